#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "dunlin/engine/engine.h"

namespace dunlin {

/// SHUTDOWN, and stopping on a signal. Replicas that are behind get some time to catch up first.
class Shutdown {
 public:
  /// `stop` ends the process once every feature has agreed.
  Shutdown(Engine& engine, std::function<void()> stop);

  void on_signal(int signal);
  /// No tick comes then. A signal ends a load at once, but waits for a script.
  void during_long_job();

 private:
  Status shutdown(Call& call);
  Status abort();
  /// Tells whether it waits for replicas, and has not stopped yet.
  Result<bool> begin(const StopOptions& options, bool may_wait);
  void act_on_signal();
  void await_replicas();
  void end_wait();
  Status stop(const StopOptions& options);

  Engine& engine_;
  std::function<void()> stop_;
  StopOptions on_interrupt_;
  StopOptions on_terminate_;
  int64_t timeout_seconds_ = 10;
  /// Of the signal that the next tick acts on, or of the stop that waits.
  StopOptions options_;
  UnixMillis deadline_ = 0;
  /// The senders of SHUTDOWN, who hear only of a failure.
  std::vector<ClientId> waiting_;
  Listener<void()> on_tick_;
  Listener<void()> on_turn_ending_;
  Listeners listeners_;
};

}  // namespace dunlin
