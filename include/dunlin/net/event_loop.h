#pragma once

#include <cstdint>
#include <functional>
#include <memory>

#include "dunlin/base/background.h"
#include "dunlin/base/result.h"

struct uv_loop_s;

namespace dunlin {

class Workers;

/// Closes a libuv handle, which frees itself once the loop lets go of it.
struct CloseHandle {
  void operator()(struct Handle* handle) const;
};
using HandlePtr = std::unique_ptr<Handle, CloseHandle>;

/// The libuv loop and the background threads. It must outlive the watchers below.
///
/// libuv's own pool (uv_queue_work, uv_fs_*, uv_getaddrinfo) is not to be used: all work there shares one
/// queue, and it aborts the process if it cannot make its threads at the first job.
class EventLoop final : public Background {
 public:
  EventLoop();
  ~EventLoop() override;

  /// Calls `turn` before each wait for events, for ever. It returns how many milliseconds the wait may take;
  /// negative for no limit.
  [[noreturn]] void run_turns(const std::function<int64_t()>& turn);

  /// See Workers::start().
  Status start_threads();
  void run_in(Lane lane, std::function<void()> work, std::function<void()> done) override;
  /// Calls `task` from the loop, after the caller has returned.
  void run_soon(std::function<void()> task);

  /// For a forked process that goes on using the loop. It must come before start_threads().
  void resume_after_fork() const;

  uv_loop_s* native() const { return loop_.get(); }

 private:
  std::unique_ptr<uv_loop_s> loop_;
  HandlePtr jobs_ended_;
  std::unique_ptr<Workers> workers_;
};

/// Tells when a descriptor is ready, for as long as it stays so. Destroy it before closing the descriptor.
/// A watcher may be destroyed from inside its own callback.
class Poller {
 public:
  /// An error or a hang-up is reported as both.
  using Callback = std::function<void(bool readable, bool writable)>;

  Poller(EventLoop& loop, int fd, Callback callback);
  void want(bool readable, bool writable);

 private:
  HandlePtr handle_;
};

class Timer {
 public:
  Timer(EventLoop& loop, std::function<void()> callback);
  /// Once, replacing any earlier start.
  void start(int64_t millis);

 private:
  HandlePtr handle_;
};

/// Calls back on the loop after the process got a signal. There may be one for each signal.
class SignalWatcher {
 public:
  SignalWatcher(EventLoop& loop, int signal, std::function<void()> callback);
  SignalWatcher(const SignalWatcher&) = delete;
  SignalWatcher& operator=(const SignalWatcher&) = delete;
  ~SignalWatcher();

  /// Calls back now if the signal has come, for a long job that holds the loop.
  void poll() const;

 private:
  int signal_;
  std::function<void()> callback_;
  HandlePtr handle_;
};

}  // namespace dunlin
