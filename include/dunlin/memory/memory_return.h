#pragma once

#include <cstddef>

#include "dunlin/base/signal.h"
#include "dunlin/config/config.h"
#include "dunlin/engine/events.h"
#include "dunlin/engine/parts.h"

namespace dunlin {

/// Sees to it that freed memory goes back to the system, also while the server is idle.
class MemoryReturn {
 public:
  using Parts = Uses<Config, EngineEvents>;

  explicit MemoryReturn(const Parts& parts);

 private:
  void tick();

  bool in_background_ = true;
  /// The most that was in use since the loop's thread last gave up its cached blocks.
  size_t high_mark_ = 0;
  Listeners listeners_;
};

}  // namespace dunlin
