#pragma once

#include <cstdint>

namespace dunlin {

/// Milliseconds since the Unix epoch.
using UnixMillis = int64_t;
inline constexpr UnixMillis kNever = INT64_MAX;

/// The time of day. Tests supply one that they move.
class Clock {
 public:
  virtual ~Clock() = default;
  virtual int64_t unix_micros() const = 0;
  UnixMillis unix_millis() const { return unix_micros() / 1000; }
};

class SystemClock final : public Clock {
 public:
  int64_t unix_micros() const override;
};

/// A reading of the CPU's own counter: several times cheaper than a clock, and only good for durations.
using Ticks = uint64_t;

int64_t monotonic_nanos();

inline Ticks read_ticks() {
#if defined(__x86_64__)
  return __builtin_ia32_rdtsc();
#elif defined(__aarch64__)
  Ticks ticks = 0;
  asm volatile("mrs %0, cntvct_el0" : "=r"(ticks));
  return ticks;
#else
  return monotonic_nanos();
#endif
}

/// Zero if the counter went backwards, as it may when the thread moves between CPUs.
inline Ticks ticks_between(Ticks start, Ticks end) { return end > start ? end - start : 0; }
double ticks_to_micros(Ticks ticks);
Ticks micros_to_ticks(int64_t micros);

/// Bounds a piece of work in real time.
class TimeBudget {
 public:
  explicit TimeBudget(int64_t micros) : end_(read_ticks() + micros_to_ticks(micros)) {}
  bool spent() const { return read_ticks() >= end_; }

 private:
  Ticks end_;
};

}  // namespace dunlin
