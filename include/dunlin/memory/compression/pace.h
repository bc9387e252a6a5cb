#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>

namespace dunlin {

/// How long compression rests after a round of work, as a multiple of what the round took.
///
/// Keys come in an order that has nothing to do with their values, so one round is a sample of them all. Each
/// round that saves too little for its time doubles the rest, until data that does not shrink takes a
/// two-thousandth of the time. One round that pays ends that.
class CompressionPace {
 public:
  static bool pays(double micros, size_t saved_bytes) {
    return static_cast<double>(saved_bytes) >= micros * kLeastBytesPerMicro;
  }

  /// In microseconds. `least_factor` is for a round that paid.
  int64_t rest_after(double micros, bool paid, int64_t least_factor) {
    factor_ = paid ? least_factor : std::min(std::max<int64_t>(2 * factor_, least_factor + 1), kMostFactor);
    return std::min((static_cast<int64_t>(micros) + 1) * factor_, kLongestRestMicros);
  }

 private:
  static constexpr double kLeastBytesPerMicro = 4;
  static constexpr int64_t kMostFactor = 2000;
  static constexpr int64_t kLongestRestMicros = 10'000'000;

  int64_t factor_ = 0;
};

}  // namespace dunlin
