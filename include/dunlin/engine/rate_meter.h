#pragma once

#include <cstdint>
#include <deque>

#include "dunlin/base/clock.h"

namespace dunlin {

/// How fast a counter grew over the last second or two, for the `instantaneous_` fields of INFO.
class RateMeter {
 public:
  /// Call it every tick. A counter or a clock that went back starts it over.
  void sample(UnixMillis now, uint64_t total);
  void reset() { samples_.clear(); }
  double per_second() const;

 private:
  struct Sample {
    UnixMillis time;
    uint64_t total;
  };

  std::deque<Sample> samples_;
};

}  // namespace dunlin
