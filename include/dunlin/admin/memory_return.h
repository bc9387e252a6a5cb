#pragma once

#include <cstddef>

#include "dunlin/base/signal.h"

namespace dunlin {

class Engine;

/// Sees to it that freed memory goes back to the system, also while the server is idle.
class MemoryReturn {
 public:
  explicit MemoryReturn(Engine& engine);

 private:
  void tick();

  bool in_background_ = true;
  /// The most that was in use since the loop's thread last gave up its cached blocks.
  size_t high_mark_ = 0;
  Listeners listeners_;
};

}  // namespace dunlin
