#include "dunlin/net/event_loop.h"

#include <fmt/core.h>
#include <uv.h>

#include <array>
#include <atomic>
#include <cerrno>
#include <csignal>
#include <stdexcept>
#include <utility>

#include "dunlin/base/fork.h"
#include "dunlin/base/memory.h"

namespace dunlin {

struct Handle {
  Handle() = default;
  Handle(const Handle&) = delete;
  Handle& operator=(const Handle&) = delete;
  virtual ~Handle() = default;
  virtual uv_handle_t* base() = 0;
};

namespace {

template <class Native, class Callback>
struct HandleOf final : Handle {
  explicit HandleOf(Callback function) : callback(std::move(function)) {
    native.data = static_cast<Handle*>(this);
  }
  uv_handle_t* base() override { return reinterpret_cast<uv_handle_t*>(&native); }

  static HandleOf& of(const HandlePtr& handle) { return static_cast<HandleOf&>(*handle); }
  static HandleOf& of(Native* handle) { return static_cast<HandleOf&>(*static_cast<Handle*>(handle->data)); }

  Native native{};
  Callback callback;
  int events = 0;
};

using PollHandle = HandleOf<uv_poll_t, Poller::Callback>;
using TimerHandle = HandleOf<uv_timer_t, std::function<void()>>;
using AsyncHandle = HandleOf<uv_async_t, std::function<void()>>;

/// libuv's own signal handles tell nothing until the loop turns.
struct WatchedSignal {
  std::atomic<bool> has_come;
  std::atomic<uv_async_t*> alarm;
};
std::array<WatchedSignal, NSIG> watched_signals;

void note_signal(int signal) {
  const int interrupted_errno = errno;
  watched_signals[signal].has_come = true;
  uv_async_send(watched_signals[signal].alarm);
  errno = interrupted_errno;
}

struct Job {
  uv_work_t request{};
  std::function<void()> work;
  std::function<void()> done;
};

/// These calls fail only on a fault of ours, or when the process cannot start at all.
void require(int code, const char* action) {
  if (code < 0) throw std::runtime_error(fmt::format("{}: {}", action, uv_strerror(code)));
}

void on_poll(uv_poll_t* native, int status, int events) {
  PollHandle& handle = PollHandle::of(native);
  if (status < 0) uv_poll_start(native, handle.events, on_poll);  // libuv stops watching after an error
  handle.callback(status < 0 || (events & UV_READABLE) != 0, status < 0 || (events & UV_WRITABLE) != 0);
}

}  // namespace

void CloseHandle::operator()(Handle* handle) const {
  uv_close(handle->base(), [](uv_handle_t* closed) { delete static_cast<Handle*>(closed->data); });
}

EventLoop::EventLoop() : loop_(std::make_unique<uv_loop_t>()) {
  require(uv_loop_init(native()), "Starting the loop");
}

EventLoop::~EventLoop() {
  uv_run(native(), UV_RUN_NOWAIT);
  uv_loop_close(native());
}

void EventLoop::resume_after_fork() const { require(uv_loop_fork(native()), "Restarting the loop"); }

// The turn runs in a prepare handle, the last step before libuv waits: it sees what the previous wait and the
// timers noted, and an idle handle or a timer that it starts still shortens the coming wait.
void EventLoop::run_turns(const std::function<int64_t()>& turn) {
  uv_idle_t no_wait{};
  uv_idle_init(native(), &no_wait);
  Timer alarm(*this, [] {});
  std::function<void()> before_wait = [&] {
    const int64_t wait = turn();
    if (wait == 0) {
      uv_idle_start(&no_wait, [](uv_idle_t* /*idle*/) {});
      return;
    }
    uv_idle_stop(&no_wait);
    if (wait > 0) alarm.start(wait);
  };
  uv_prepare_t prepare{};
  uv_prepare_init(native(), &prepare);
  prepare.data = &before_wait;
  uv_prepare_start(&prepare,
                   [](uv_prepare_t* handle) { (*static_cast<std::function<void()>*>(handle->data))(); });
  while (true) uv_run(native(), UV_RUN_DEFAULT);
}

void EventLoop::run(std::function<void()> work, std::function<void()> done) {
  if (is_forked_child()) return;  // the loop and its threads stayed with the parent
  auto* job = new Job{.work = std::move(work), .done = std::move(done)};
  job->request.data = job;
  const auto on_pool = [](uv_work_t* request) {
    static_cast<Job*>(request->data)->work();
    publish_thread_memory();
  };
  const auto on_loop = [](uv_work_t* request, int /*status*/) {
    const std::unique_ptr<Job> finished(static_cast<Job*>(request->data));
    if (finished->done) finished->done();
  };
  uv_queue_work(native(), &job->request, on_pool, on_loop);
}

Poller::Poller(EventLoop& loop, int fd, Callback callback) {
  auto handle = std::make_unique<PollHandle>(std::move(callback));
  require(uv_poll_init(loop.native(), &handle->native, fd), "Watching a descriptor");
  handle_.reset(handle.release());
}

void Poller::want(bool readable, bool writable) {
  PollHandle& handle = PollHandle::of(handle_);
  const int events = (readable ? UV_READABLE : 0) | (writable ? UV_WRITABLE : 0);
  if (std::exchange(handle.events, events) != events) uv_poll_start(&handle.native, events, on_poll);
}

Timer::Timer(EventLoop& loop, std::function<void()> callback)
    : handle_(new TimerHandle(std::move(callback))) {
  uv_timer_init(loop.native(), &TimerHandle::of(handle_).native);
}

void Timer::start(int64_t millis) {
  uv_timer_start(
      &TimerHandle::of(handle_).native, [](uv_timer_t* native) { TimerHandle::of(native).callback(); },
      millis, 0);
}

SignalWatcher::SignalWatcher(EventLoop& loop, int signal, std::function<void()> callback)
    : signal_(signal), callback_(std::move(callback)), handle_(new AsyncHandle([this] { poll(); })) {
  uv_async_t* native = &AsyncHandle::of(handle_).native;
  uv_async_init(loop.native(), native, [](uv_async_t* alarm) { AsyncHandle::of(alarm).callback(); });
  watched_signals[signal].alarm = native;
  std::ignore = std::signal(signal, note_signal);
}

SignalWatcher::~SignalWatcher() { std::ignore = std::signal(signal_, SIG_DFL); }

void SignalWatcher::poll() const {
  if (watched_signals[signal_].has_come.exchange(false)) callback_();
}

}  // namespace dunlin
