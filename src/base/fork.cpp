#include "dunlin/base/fork.h"

#include <sys/prctl.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <csignal>
#include <cstdint>
#include <cstdlib>
#include <tuple>

#include "dunlin/base/log.h"
#include "dunlin/base/process_signals.h"

namespace dunlin {
namespace {

bool came_from_fork = false;
uint64_t children_made = 0;

void close_descriptors(unsigned first, unsigned last) {
  if (first > last || close_range(first, last, 0) == 0) return;
  const int64_t end = std::min<int64_t>(int64_t{last} + 1, sysconf(_SC_OPEN_MAX));  // before Linux 5.9
  for (int64_t fd = first; fd < end; ++fd) close(static_cast<int>(fd));             // most are not open
}

void detach_from_parent(pid_t parent, std::vector<int> kept) {
  came_from_fork = true;
  // Only a sandbox refuses this. The child then finishes its job even if the server dies.
  std::ignore = prctl(PR_SET_PDEATHSIG, SIGKILL);
  if (getppid() != parent) _exit(EXIT_FAILURE);
  std::ranges::sort(kept);
  unsigned first = STDERR_FILENO + 1;
  for (const int fd : kept) {
    close_descriptors(first, fd - 1);
    first = fd + 1;
  }
  close_descriptors(first, UINT32_MAX);
  for (const int signal : {SIGTERM, SIGINT, SIGUSR1}) set_signal_handler(signal, SIG_DFL);
  log::set_role('C');
}

}  // namespace

Result<pid_t> fork_detached(std::vector<int> kept) {
  // No signal may reach the child while it still has the parent's handlers.
  const BlockedSignals blocked;
  const pid_t parent = getpid();
  const pid_t pid = fork();
  if (pid < 0) return Error::from_errno("fork", errno);
  if (pid == 0) detach_from_parent(parent, std::move(kept));
  ++children_made;
  return pid;
}

bool is_forked_child() { return came_from_fork; }

uint64_t fork_count() { return children_made; }

}  // namespace dunlin
