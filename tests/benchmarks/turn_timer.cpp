// A library to preload into any server that waits in epoll. It keeps the longest turn of the main thread's
// loop, in nanoseconds of that thread's CPU time, in the first eight bytes of the file that TURN_TIMER_FILE
// names. CPU time leaves out the stalls of a shared machine. Write zeros to the file to start anew.

#include <dlfcn.h>
#include <fcntl.h>
#include <sys/epoll.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <cstdint>
#include <cstdlib>
#include <ctime>

namespace {

int64_t thread_nanos() {
  timespec now{};
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
  return now.tv_sec * 1'000'000'000 + now.tv_nsec;
}

int64_t* map_longest_turn() {
  const char* path = std::getenv("TURN_TIMER_FILE");
  const int file = open(path ? path : "", O_RDWR | O_CLOEXEC);
  void* address = mmap(nullptr, sizeof(int64_t), PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
  if (address == MAP_FAILED) std::abort();
  close(file);
  return static_cast<int64_t*>(address);
}

}  // namespace

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): the C library's names are reserved
extern "C" int epoll_pwait(int poller, epoll_event* events, int capacity, int timeout, const sigset_t* mask) {
  static const auto wait = reinterpret_cast<decltype(&epoll_pwait)>(dlsym(RTLD_NEXT, "epoll_pwait"));
  static int64_t* const longest = map_longest_turn();
  static int64_t turn_start = thread_nanos();
  *longest = std::max(*longest, thread_nanos() - turn_start);
  const int ready = wait(poller, events, capacity, timeout, mask);
  turn_start = thread_nanos();
  return ready;
}

extern "C" int epoll_wait(int poller, epoll_event* events, int capacity, int timeout) {
  return epoll_pwait(poller, events, capacity, timeout, nullptr);
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name)
