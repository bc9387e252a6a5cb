#include "dunlin/base/workers.h"

#include <pthread.h>

#include <system_error>
#include <tuple>

#include "dunlin/base/memory.h"
#include "dunlin/base/process_signals.h"

namespace dunlin {

Workers::~Workers() {
  {
    const std::scoped_lock lock(mutex_);
    is_stopping_ = true;
  }
  for (Worker& worker : workers_) {
    worker.has_news.notify_one();
    if (worker.thread.joinable()) worker.thread.join();
  }
}

Status Workers::start() {
  const BlockedSignals inherited_by_the_threads;
  for (size_t lane = 0; lane < workers_.size(); ++lane) {
    Worker& worker = workers_[lane];
    try {
      worker.thread = std::thread([this, &worker] { serve(worker); });
    } catch (const std::system_error& failure) {
      return Error::format(
          "Can't start the {} background threads: {}. Raise the limit on processes ('ulimit -u', TasksMax, "
          "pids.max) or on address space ('ulimit -v').",
          workers_.size(), failure.code().message());
    }
    std::ignore = pthread_setname_np(worker.thread.native_handle(), kThreadNames[lane]);  // it needs /proc
  }
  // So that waking it never takes the CPU from the event loop. If that is refused, it runs like the others.
  const sched_param no_priority{};
  std::ignore = pthread_setschedparam(
      workers_[static_cast<size_t>(Lane::kCompressing)].thread.native_handle(), SCHED_BATCH, &no_priority);
  return {};
}

void Workers::add(Lane lane, std::function<void()> work, std::function<void()> done) {
  Worker& worker = workers_.at(static_cast<size_t>(lane));
  {
    const std::scoped_lock lock(mutex_);
    worker.waiting.push_back({std::move(work), std::move(done)});
  }
  worker.has_news.notify_one();
}

void Workers::add_finished(std::function<void()> done) {
  {
    const std::scoped_lock lock(mutex_);
    finished_.push_back({.done = std::move(done)});
  }
  wake_();
}

void Workers::deliver() {
  Jobs ended;
  {
    const std::scoped_lock lock(mutex_);
    ended.swap(finished_);
  }
  for (; !ended.empty(); ended.pop_front()) {
    if (ended.front().done) ended.front().done();
  }
}

void Workers::serve(Worker& worker) {
  std::unique_lock lock(mutex_);
  while (true) {
    worker.has_news.wait(lock, [&] { return is_stopping_ || !worker.waiting.empty(); });
    if (is_stopping_) return;
    const Job& job = worker.waiting.front();
    lock.unlock();
    job.work();
    publish_thread_memory();
    lock.lock();
    finished_.splice(finished_.end(), worker.waiting, worker.waiting.begin());
    lock.unlock();
    wake_();
    lock.lock();
  }
}

}  // namespace dunlin
