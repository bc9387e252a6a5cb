#pragma once

#include <functional>

#include "dunlin/engine/engine.h"

namespace dunlin {

/// SHUTDOWN, and stopping on a signal.
class Shutdown {
 public:
  /// `stop` ends the process once every feature has agreed.
  Shutdown(Engine& engine, std::function<void()> stop);

  void on_signal(int signal);

 private:
  Status shutdown(Call& call);
  Status stop(const StopOptions& options);

  Engine& engine_;
  std::function<void()> stop_;
  StopOptions on_interrupt_;
  StopOptions on_terminate_;
};

}  // namespace dunlin
