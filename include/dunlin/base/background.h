#pragma once

#include <functional>

namespace dunlin {

/// Runs slow work off the loop. Tests supply one that runs jobs when they say so.
class Background {
 public:
  virtual ~Background() = default;

  /// Calls `work` on another thread, and later `done` (if any) on the loop's. Jobs may overlap.
  /// `work` must not log or touch what the loop uses.
  virtual void run(std::function<void()> work, std::function<void()> done) = 0;
};

}  // namespace dunlin
