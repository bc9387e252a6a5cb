// The statistics of HyperLogLog: from elements to registers, and from registers to a count.

#include <bit>
#include <cmath>
#include <numbers>

#include "dunlin/base/bytes.h"
#include "dunlin/containers/hyperloglog.h"

namespace dunlin::hll {
namespace {

/// The bits of a hash that are left after the register's index.
constexpr unsigned kRankBits = 64 - kIndexBits;

/// MurmurHash64A. It and its seed are part of the format: other hashes would count stored elements again.
uint64_t murmur_hash(std::string_view bytes) {
  constexpr uint64_t kSeed = 0xadc83b19;
  constexpr uint64_t kFactor = 0xc6a4a7935bd1e995;
  const auto fold = [](uint64_t word) { return word ^ (word >> 47); };
  uint64_t hash = kSeed ^ (bytes.size() * kFactor);
  for (; bytes.size() >= sizeof hash; bytes.remove_prefix(sizeof hash))
    hash = (hash ^ (fold(load<uint64_t>(bytes.data()) * kFactor) * kFactor)) * kFactor;
  if (!bytes.empty()) {
    uint64_t tail = 0;
    std::memcpy(&tail, bytes.data(), bytes.size());
    hash = (hash ^ tail) * kFactor;
  }
  return fold(fold(hash) * kFactor);
}

/// x + the sum over k >= 1 of x^(2^k) 2^(k-1), which stands in for the registers that are still zero.
double sigma(double x) {
  if (x == 1) return HUGE_VAL;
  double sum = x;
  double weight = 1;
  for (double before = -1; sum != before; weight *= 2) {
    before = sum;
    x *= x;
    sum += x * weight;
  }
  return sum;
}

/// (1 - x - the sum over k >= 1 of (1 - x^(2^-k))^2 2^-k) / 3, which stands in for those that are full.
double tau(double x) {
  if (x == 0 || x == 1) return 0;
  double sum = 1 - x;
  double weight = 0.5;
  for (double before = -1; sum != before; weight /= 2) {
    before = sum;
    x = std::sqrt(x);
    sum -= (1 - x) * (1 - x) * weight;
  }
  return sum / 3;
}

/// Most registers hold one of a few values, so in a single table each count would wait for the one before.
Histogram histogram_of(const Registers& registers) {
  std::array<Histogram, 4> parts{};
  uint32_t skipped_zeros = 0;
  for (size_t index = 0; index < kRegisterCount; index += sizeof(uint64_t)) {
    const uint8_t* const eight = &registers[index];
    if (load<uint64_t>(eight) == 0) {
      skipped_zeros += sizeof(uint64_t);
      continue;
    }
#pragma GCC unroll 8
    for (size_t i = 0; i < sizeof(uint64_t); ++i) ++parts[i % parts.size()][eight[i]];
  }
  parts[0][0] += skipped_zeros;
  Histogram total;
  for (size_t value = 0; value < total.size(); ++value)
    total[value] = parts[0][value] + parts[1][value] + parts[2][value] + parts[3][value];
  return total;
}

}  // namespace

Observation observe(std::string_view element) {
  const uint64_t hash = murmur_hash(element);
  const int zeros = std::countr_zero(hash >> kIndexBits | uint64_t{1} << kRankBits);
  return {.index = hash % kRegisterCount, .value = static_cast<uint8_t>(zeros + 1)};
}

// The improved raw estimator of "New cardinality estimation algorithms for HyperLogLog sketches"
// (arXiv:1702.01284), which needs no table of biases.
int64_t estimate(const Histogram& histogram) {
  constexpr double kCount = kRegisterCount;
  constexpr double kAlpha = 0.5 / std::numbers::ln2;

  double sum = kCount * tau(1 - histogram[kRankBits + 1] / kCount);
  for (unsigned value = kRankBits; value > 0; --value) sum = (sum + histogram[value]) / 2;
  sum += kCount * sigma(histogram[0] / kCount);
  constexpr double kScale = kAlpha * kCount * kCount;
  return sum > kScale / 0x1p63 ? std::llround(kScale / sum) : INT64_MAX;
}

int64_t estimate(const Registers& registers) { return estimate(histogram_of(registers)); }

}  // namespace dunlin::hll
