#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "dunlin/base/siphash.h"

namespace dunlin {

/// Finds the keys with the largest sums of weights in an endless stream, in fixed memory.
///
/// A key's hash chooses one of many buckets, each with a few counters. A key that has a counter adds its
/// weight there. Any other wears down the bucket's smallest counter instead, and takes it over with the
/// weight that is left when that reaches zero. Light keys thus cancel each other out in one counter, while
/// the heavy ones keep the rest. A sum is never too high, and is too low by at most the weight of the other
/// keys in its bucket, which on average is a thousandth of the whole. Only the leaders have their names kept.
class HeavyKeys {
 public:
  static constexpr size_t kLongestName = 4096;

  struct Leader {
    uint64_t hash;
    uint64_t weight;
    /// Cut to kLongestName.
    std::string name;
  };

  /// Requires `leader_count > 0`.
  explicit HeavyKeys(size_t leader_count);

  void add(HashedKey key, uint64_t weight);
  /// The heaviest first.
  const std::vector<Leader>& leaders() const { return leaders_; }

 private:
  static constexpr size_t kBuckets = 1024;

  struct Counter {
    uint64_t hash = 0;
    uint64_t weight = 0;
  };
  using Bucket = std::array<Counter, 8>;

  uint64_t count(uint64_t hash, uint64_t weight);
  void promote(HashedKey key, uint64_t weight);

  size_t leader_count_;
  std::vector<Bucket> buckets_{kBuckets};
  std::vector<Leader> leaders_;
};

}  // namespace dunlin
