#pragma once

#include <csignal>

/// The system's signals. These calls fail only for a number that is no signal, or one that cannot be caught.
/// That is a fault of ours, and aborts the process.
namespace dunlin {

/// Both return the action that was in force. `handler` may be SIG_DFL or SIG_IGN.
struct sigaction set_signal_action(int signal, const struct sigaction& action);
struct sigaction set_signal_handler(int signal, void (*handler)(int));

/// While it lives, the calling thread gets no signal but those of its own faults.
class BlockedSignals {
 public:
  BlockedSignals();
  BlockedSignals(const BlockedSignals&) = delete;
  BlockedSignals& operator=(const BlockedSignals&) = delete;
  ~BlockedSignals();

 private:
  sigset_t usual_{};
};

}  // namespace dunlin
