#pragma once

#include <array>
#include <condition_variable>
#include <functional>
#include <list>
#include <mutex>
#include <thread>

#include "dunlin/base/background.h"
#include "dunlin/base/result.h"

namespace dunlin {

/// The threads behind a Background: one for each lane. All calls are for the thread that owns the object.
class Workers {
 public:
  /// `wake` is called from any thread, and must lead to a call of deliver().
  explicit Workers(std::function<void()> wake) : wake_(std::move(wake)) {}
  Workers(const Workers&) = delete;
  Workers& operator=(const Workers&) = delete;
  /// Waits for the jobs that have begun, and drops the others.
  ~Workers();

  /// Makes the threads, which inherit the caller's CPUs and get no signal but those of their own faults.
  /// Earlier jobs wait for this. A fork leaves the threads behind, so a daemon must fork first.
  Status start();

  void add(Lane lane, std::function<void()> work, std::function<void()> done);
  /// As a job with no work, in no lane.
  void add_finished(std::function<void()> done);
  /// Calls `done` of each job that has ended.
  void deliver();

 private:
  struct Job {
    std::function<void()> work;
    std::function<void()> done;
  };
  /// Jobs move between lists by splicing, so that the threads allocate nothing.
  using Jobs = std::list<Job>;

  struct Worker {
    Jobs waiting;
    std::condition_variable has_news;
    std::thread thread;
  };

  /// By Lane, as `top -H` shows them.
  static constexpr std::array kThreadNames{"dunlin-sync", "dunlin-free", "dunlin-close", "dunlin-resolve",
                                           "dunlin-compress"};

  void serve(Worker& worker);

  std::function<void()> wake_;
  /// Guards the lists and `is_stopping_`. It is never held during a job.
  std::mutex mutex_;
  std::array<Worker, kThreadNames.size()> workers_;
  Jobs finished_;
  bool is_stopping_ = false;
};

}  // namespace dunlin
