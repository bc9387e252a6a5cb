#include "dunlin/base/clock.h"

#include <algorithm>
#include <ctime>
#include <tuple>

namespace dunlin {
namespace {

int64_t read_nanos(clockid_t clock) {
  timespec now{};
  std::ignore = clock_gettime(clock, &now);  // it fails only for a clock that does not exist
  return now.tv_sec * 1'000'000'000 + now.tv_nsec;
}

/// The median of three short samples, since the thread may be preempted in one.
double measure_ticks_per_micro() {
  constexpr int64_t kSampleNanos = 100'000;
  double samples[3];
  for (double& sample : samples) {
    const int64_t began = monotonic_nanos();
    const Ticks first = read_ticks();
    int64_t elapsed = 0;
    while (elapsed < kSampleNanos) elapsed = monotonic_nanos() - began;
    sample = static_cast<double>(read_ticks() - first) * 1000 / static_cast<double>(elapsed);
  }
  std::ranges::sort(samples);
  return samples[1];
}

double ticks_per_micro() {
  static const double rate = measure_ticks_per_micro();
  return rate;
}

}  // namespace

int64_t SystemClock::unix_micros() const { return read_nanos(CLOCK_REALTIME) / 1000; }

int64_t monotonic_nanos() { return read_nanos(CLOCK_MONOTONIC); }

double ticks_to_micros(Ticks ticks) { return static_cast<double>(ticks) / ticks_per_micro(); }

Ticks micros_to_ticks(int64_t micros) {
  return static_cast<Ticks>(std::clamp(static_cast<double>(micros) * ticks_per_micro(), 0.0, 0x1p62));
}

}  // namespace dunlin
