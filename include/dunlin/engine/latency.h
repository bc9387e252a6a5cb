#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <memory>
#include <string_view>
#include <vector>

#include "dunlin/base/clock.h"
#include "dunlin/base/signal.h"

namespace dunlin {

class Call;

/// Counts durations in buckets that are at most a sixteenth of their value wide.
class DurationHistogram {
 public:
  void add(Ticks duration) {
    duration = std::min(duration, kLongest);
    const int shift = std::countl_zero(kSteps) - std::countl_zero(duration | kSteps);
    ++counts_[shift * kSteps + (duration >> shift)];
  }

  uint64_t count() const;
  /// The duration that `percent` of them do not exceed, rounded up to its bucket's end.
  Ticks percentile(double percent) const;
  /// How many took up to 1, 2, 4, ... microseconds, as far as the first power that covers them all.
  std::vector<uint64_t> counts_up_to_powers() const;

 private:
  static constexpr int kStepBits = 4;
  static constexpr int kLongestBits = 40;
  static constexpr Ticks kSteps = Ticks{1} << kStepBits;
  static constexpr Ticks kLongest = (Ticks{1} << kLongestBits) - 1;

  static Ticks end_of(size_t bucket);

  std::array<uint64_t, (kLongestBits - kStepBits + 1) * kSteps> counts_{};
};

/// Where durations are reported. One that is under its threshold costs a comparison.
class Latency {
 public:
  static constexpr Ticks kOff = UINT64_MAX;

  /// For LATENCY LATEST. `event` is a constant, and has Redis's name where there is one.
  void report(std::string_view event, Ticks duration) const {
    if (duration >= spike_threshold_) spike(event, duration);
  }
  bool is_slow_call(Ticks duration) const { return duration >= slow_call_threshold_; }
  /// A command's histogram is made at its first call.
  void count(std::unique_ptr<DurationHistogram>& histogram, Ticks duration) const {
    if (!tracks_commands) return;
    if (!histogram) [[unlikely]]
      histogram = std::make_unique<DurationHistogram>();
    histogram->add(duration);
  }

  void set_spike_threshold(Ticks threshold);
  void set_slow_log_threshold(Ticks threshold);
  Ticks slow_log_threshold() const { return slow_log_threshold_; }

  bool tracks_commands = true;
  Signal<void(std::string_view event, Ticks)> spike;
  /// A call reached the lower of the two thresholds.
  Signal<void(Call&, Ticks)> slow_call;

 private:
  Ticks slow_call_threshold_ = kOff;
  Ticks spike_threshold_ = kOff;
  Ticks slow_log_threshold_ = kOff;
};

/// Reports its own lifetime as an event, and adds it to `*total` if that is given.
class LatencyTimer {
 public:
  LatencyTimer(const Latency& latency, std::string_view event, Ticks* total = nullptr)
      : latency_(latency), event_(event), total_(total) {}
  LatencyTimer(const LatencyTimer&) = delete;
  LatencyTimer& operator=(const LatencyTimer&) = delete;
  ~LatencyTimer();

 private:
  const Latency& latency_;
  std::string_view event_;
  Ticks* total_;
  Ticks start_ = read_ticks();
};

}  // namespace dunlin
