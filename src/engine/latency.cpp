#include "dunlin/engine/latency.h"

#include <cmath>
#include <numeric>

namespace dunlin {

Ticks DurationHistogram::end_of(size_t bucket) {
  const size_t shift = std::max<size_t>(bucket / kSteps, 1) - 1;
  return ((bucket - shift * kSteps + 1) << shift) - 1;
}

uint64_t DurationHistogram::count() const {
  return std::accumulate(counts_.begin(), counts_.end(), uint64_t{0});
}

Ticks DurationHistogram::percentile(double percent) const {
  const auto rank = std::max<uint64_t>(std::llround(static_cast<double>(count()) * percent / 100), 1);
  uint64_t seen = 0;
  for (size_t bucket = 0; bucket < counts_.size(); ++bucket) {
    seen += counts_[bucket];
    if (seen >= rank) return end_of(bucket);
  }
  return 0;
}

std::vector<uint64_t> DurationHistogram::counts_up_to_powers() const {
  std::vector<uint64_t> totals = {0};
  for (size_t bucket = 0; bucket < counts_.size(); ++bucket) {
    if (counts_[bucket] == 0) continue;
    while (end_of(bucket) > micros_to_ticks(int64_t{1} << (totals.size() - 1)))
      totals.push_back(totals.back());
    totals.back() += counts_[bucket];
  }
  return totals;
}

void Latency::set_spike_threshold(Ticks threshold) {
  spike_threshold_ = threshold;
  slow_call_threshold_ = std::min(spike_threshold_, slow_log_threshold_);
}

void Latency::set_slow_log_threshold(Ticks threshold) {
  slow_log_threshold_ = threshold;
  slow_call_threshold_ = std::min(spike_threshold_, slow_log_threshold_);
}

LatencyTimer::~LatencyTimer() {
  const Ticks duration = ticks_between(start_, read_ticks());
  if (total_) *total_ += duration;
  latency_.report(event_, duration);
}

}  // namespace dunlin
