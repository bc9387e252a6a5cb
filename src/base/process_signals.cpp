#include "dunlin/base/process_signals.h"

#include <cstdlib>
#include <initializer_list>

namespace dunlin {
namespace {

void require_valid_signal(int outcome) {
  if (outcome != 0) std::abort();
}

}  // namespace

struct sigaction set_signal_action(int signal, const struct sigaction& action) {
  struct sigaction before{};
  require_valid_signal(sigaction(signal, &action, &before));
  return before;
}

struct sigaction set_signal_handler(int signal, void (*handler)(int)) {
  struct sigaction action{};
  action.sa_handler = handler;
  action.sa_flags = SA_RESTART;
  return set_signal_action(signal, action);
}

BlockedSignals::BlockedSignals() {
  sigset_t blocked;
  require_valid_signal(sigfillset(&blocked));
  // A fault whose signal is blocked kills the process without a crash report.
  for (const int fault : {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGABRT})
    require_valid_signal(sigdelset(&blocked, fault));
  require_valid_signal(pthread_sigmask(SIG_BLOCK, &blocked, &usual_));
}

BlockedSignals::~BlockedSignals() { require_valid_signal(pthread_sigmask(SIG_SETMASK, &usual_, nullptr)); }

}  // namespace dunlin
