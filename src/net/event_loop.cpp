#include "dunlin/net/event_loop.h"

#include <fmt/format.h>
#include <uv.h>

#include <array>
#include <atomic>
#include <cerrno>
#include <csignal>
#include <stdexcept>
#include <tuple>
#include <utility>

#include "dunlin/base/fork.h"
#include "dunlin/base/process_signals.h"
#include "dunlin/base/workers.h"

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

/// Safe in any thread and in a signal handler. libuv has no error to return here: it aborts instead.
void ring_alarm(uv_async_t* alarm) { std::ignore = uv_async_send(alarm); }

void note_signal(int signal) {
  const int interrupted_errno = errno;
  watched_signals[signal].has_come = true;
  ring_alarm(watched_signals[signal].alarm);
  errno = interrupted_errno;
}

/// These calls fail only on a fault of ours, or when the process cannot start at all.
void require(int code, const char* action) {
  if (code < 0) throw std::runtime_error(fmt::format("{}: {}", action, uv_strerror(code)));
}

void on_poll(uv_poll_t* native, int status, int events) {
  PollHandle& handle = PollHandle::of(native);
  // libuv stops watching after an error.
  if (status < 0) require(uv_poll_start(native, handle.events, on_poll), "Watching a descriptor");
  handle.callback(status < 0 || (events & UV_READABLE) != 0, status < 0 || (events & UV_WRITABLE) != 0);
}

HandlePtr make_alarm(uv_loop_t* loop, std::function<void()> callback) {
  auto handle = std::make_unique<AsyncHandle>(std::move(callback));
  require(uv_async_init(loop, &handle->native, [](uv_async_t* alarm) { AsyncHandle::of(alarm).callback(); }),
          "Making an alarm for the loop");
  return HandlePtr(handle.release());
}

}  // namespace

void CloseHandle::operator()(Handle* handle) const {
  uv_close(handle->base(), [](uv_handle_t* closed) { delete static_cast<Handle*>(closed->data); });
}

EventLoop::EventLoop() : loop_(std::make_unique<uv_loop_t>()) {
  require(uv_loop_init(native()), "Starting the loop");
  jobs_ended_ = make_alarm(native(), [this] { workers_->deliver(); });
  workers_ = std::make_unique<Workers>([alarm = &AsyncHandle::of(jobs_ended_).native] { ring_alarm(alarm); });
}

EventLoop::~EventLoop() {
  workers_.reset();
  jobs_ended_.reset();
  // This frees the closed handles. Both results only tell whether a watcher has outlived the loop.
  std::ignore = uv_run(native(), UV_RUN_NOWAIT);
  std::ignore = uv_loop_close(native());
}

void EventLoop::resume_after_fork() const { require(uv_loop_fork(native()), "Restarting the loop"); }

// The turn runs in a prepare handle, the last step before libuv waits: it sees what the previous wait and the
// timers noted, and an idle handle or a timer that it starts still shortens the coming wait.
void EventLoop::run_turns(const std::function<int64_t()>& turn) {
  uv_idle_t no_wait{};
  require(uv_idle_init(native(), &no_wait), "Starting the loop");
  Timer alarm(*this, [] {});
  std::function<void()> before_wait = [&] {
    const int64_t wait = turn();
    if (wait == 0) {
      require(uv_idle_start(&no_wait, [](uv_idle_t* /*idle*/) {}), "Turning the loop");
      return;
    }
    require(uv_idle_stop(&no_wait), "Turning the loop");
    if (wait > 0) alarm.start(wait);
  };
  uv_prepare_t prepare{};
  require(uv_prepare_init(native(), &prepare), "Starting the loop");
  prepare.data = &before_wait;
  const auto on_prepare = [](uv_prepare_t* handle) {
    (*static_cast<std::function<void()>*>(handle->data))();
  };
  require(uv_prepare_start(&prepare, on_prepare), "Starting the loop");
  while (true) std::ignore = uv_run(native(), UV_RUN_DEFAULT);  // it tells whether handles are left
}

Status EventLoop::start_threads() { return workers_->start(); }

void EventLoop::run_in(Lane lane, std::function<void()> work, std::function<void()> done) {
  if (is_forked_child()) return;  // the loop and its threads stayed with the parent
  workers_->add(lane, std::move(work), std::move(done));
}

void EventLoop::run_soon(std::function<void()> task) { workers_->add_finished(std::move(task)); }

Poller::Poller(EventLoop& loop, int fd, Callback callback) {
  auto handle = std::make_unique<PollHandle>(std::move(callback));
  require(uv_poll_init(loop.native(), &handle->native, fd), "Watching a descriptor");
  handle_.reset(handle.release());
}

void Poller::want(bool readable, bool writable) {
  PollHandle& handle = PollHandle::of(handle_);
  const int events = (readable ? UV_READABLE : 0) | (writable ? UV_WRITABLE : 0);
  if (std::exchange(handle.events, events) != events)
    require(uv_poll_start(&handle.native, events, on_poll), "Watching a descriptor");
}

Timer::Timer(EventLoop& loop, std::function<void()> callback)
    : handle_(new TimerHandle(std::move(callback))) {
  require(uv_timer_init(loop.native(), &TimerHandle::of(handle_).native), "Making a timer");
}

void Timer::start(int64_t millis) {
  const auto on_time = [](uv_timer_t* native) { TimerHandle::of(native).callback(); };
  require(uv_timer_start(&TimerHandle::of(handle_).native, on_time, millis, 0), "Starting a timer");
}

SignalWatcher::SignalWatcher(EventLoop& loop, int signal, std::function<void()> callback)
    : signal_(signal),
      callback_(std::move(callback)),
      handle_(make_alarm(loop.native(), [this] { poll(); })) {
  watched_signals[signal].alarm = &AsyncHandle::of(handle_).native;
  set_signal_handler(signal, note_signal);
}

SignalWatcher::~SignalWatcher() { set_signal_handler(signal_, SIG_DFL); }

void SignalWatcher::poll() const {
  if (watched_signals[signal_].has_come.exchange(false)) callback_();
}

}  // namespace dunlin
