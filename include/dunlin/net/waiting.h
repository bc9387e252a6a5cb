#pragma once

#include <cstdint>

#include "dunlin/base/clock.h"
#include "dunlin/base/signal.h"
#include "dunlin/engine/events.h"
#include "dunlin/engine/info.h"
#include "dunlin/engine/parts.h"
#include "dunlin/net/gathering.h"

namespace dunlin {

/// How the loop waits for its next requests. As a rule it sleeps until one comes. It may first nap, so that
/// several gather; or spin, so that nobody has to wake it.
class Waiting {
 public:
  using Parts = Uses<Config, EngineEvents, InfoSources>;

  explicit Waiting(const Parts& parts);

  /// Call it after each turn. It may nap, unless work is left. False if the loop must not sleep.
  bool after_turn(Ticks start, Ticks end, Gathering::Served served, bool has_work_left);

 private:
  void nap(int64_t micros);

  bool may_gather_ = true;
  int64_t spin_micros_ = 0;
  Gathering gathering_;
  Ticks last_served_ = 0;
  bool has_exact_timers_ = false;
  uint64_t naps_ = 0;
  Listeners listeners_;
};

}  // namespace dunlin
