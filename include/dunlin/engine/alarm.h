#pragma once

#include <algorithm>

#include "dunlin/base/clock.h"

namespace dunlin {

/// When the event loop must run its next turn, if no request comes first.
class Alarm {
 public:
  /// Call it from a `turn_ending` listener, in every turn until then.
  void wake_at(UnixMillis time) { time_ = std::min(time_, time); }

 private:
  friend class Engine;

  UnixMillis time_ = kNever;
};

}  // namespace dunlin
