#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string>

namespace dunlin {

/// A fast generator (SplitMix64) for sampling. Not for secrets.
class Random {
 public:
  explicit Random(uint64_t seed) : state_(seed) {}

  uint64_t next() {
    uint64_t mixed = state_ += 0x9e3779b97f4a7c15;
    mixed = (mixed ^ (mixed >> 30)) * 0xbf58476d1ce4e5b9;
    mixed = (mixed ^ (mixed >> 27)) * 0x94d049bb133111eb;
    return mixed ^ (mixed >> 31);
  }

  /// Uniform in [0, bound).
  uint64_t below(uint64_t bound) {
    return static_cast<uint64_t>((static_cast<__uint128_t>(next()) * bound) >> 64);
  }

 private:
  uint64_t state_;
};

/// This thread's generator, seeded by the system.
Random& thread_random();

/// From the system's secure source.
void fill_secure_random(std::span<std::byte> bytes);
std::string secure_random_hex(size_t digits);

}  // namespace dunlin
