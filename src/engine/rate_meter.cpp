#include "dunlin/engine/rate_meter.h"

namespace dunlin {

void RateMeter::sample(UnixMillis now, uint64_t total) {
  constexpr int64_t kWindowMillis = 1600;
  if (!samples_.empty() && (now < samples_.back().time || total < samples_.back().total)) reset();
  samples_.push_back({.time = now, .total = total});
  while (samples_.size() > 2 && now - samples_.front().time > kWindowMillis) samples_.pop_front();
}

double RateMeter::per_second() const {
  if (samples_.empty() || samples_.front().time == samples_.back().time) return 0;
  return static_cast<double>(samples_.back().total - samples_.front().total) * 1000 /
         static_cast<double>(samples_.back().time - samples_.front().time);
}

}  // namespace dunlin
