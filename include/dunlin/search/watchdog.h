#pragma once

#include <cstdint>
#include <optional>

#include "dunlin/base/clock.h"

namespace dunlin::search {

/// Ends a query whose time is up. Inner loops may ask at every step, since it seldom reads the clock.
class Watchdog {
 public:
  /// 0 for no limit.
  explicit Watchdog(int64_t millis = 0) {
    if (millis > 0) budget_.emplace(millis * 1000);
  }

  /// Counts `steps` of work. Once true, it stays true.
  bool is_up(uint64_t steps = 1) {
    steps_ += steps;
    if (steps_ < kStepsPerLook) return has_fired_;
    steps_ = 0;
    return has_fired_ = has_fired_ || (budget_ && budget_->spent());
  }
  bool has_fired() const { return has_fired_; }
  /// For work that watched the budget by itself.
  void fire() { has_fired_ = true; }
  const TimeBudget* budget() const { return budget_ ? &*budget_ : nullptr; }

 private:
  static constexpr uint64_t kStepsPerLook = 256;

  std::optional<TimeBudget> budget_;
  uint64_t steps_ = 0;
  bool has_fired_ = false;
};

}  // namespace dunlin::search
