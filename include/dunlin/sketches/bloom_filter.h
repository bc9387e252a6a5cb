#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include "dunlin/sketches/heap_array.h"

namespace dunlin::sketches {

/// A Bloom filter that grows by layers. An item goes into the newest layer, and is looked for in all. Each
/// layer has half the error rate of the one before, so their sum stays below twice that of the first.
class BloomFilter {
 public:
  enum Flag : uint32_t {
    /// Without it, a layer's bits are rounded up to a power of two.
    kExactSizes = 1,
    /// Without it, hashes have 32 bits. Only files from before Redis Stack lack these two.
    kWideHashes = 4,
    kNonScaling = 8,
  };
  static constexpr double kHighestErrorRate = 0.25;

  struct Shape {
    double error_rate = 0;
    uint64_t capacity = 0;
    /// By how much each layer's capacity exceeds the last's.
    uint32_t growth = 0;
    bool scales = true;
  };

  struct Layer {
    /// Whether these numbers agree with each other and with an array of `byte_count` bytes.
    bool fits(uint64_t byte_count) const;

    uint64_t capacity = 0;
    uint64_t items = 0;
    double error_rate = 0;
    double bits_per_item = 0;
    uint64_t probes = 0;
    uint64_t bit_count = 0;
    /// If not 0, probes land among 2^power bits instead.
    uint64_t power = 0;
    Bytes array;
    /// Worked out by the filter: the number of bits that probes land among, and 2^64 over that.
    uint64_t modulus = 0;
    uint64_t reciprocal = 0;
  };

  enum class Outcome : uint8_t { kAdded, kWasPresent, kFull, kCannotGrow };

  /// Empty if the first layer is too large. The error rate is in (0, 1), and the capacity is not 0.
  static std::optional<BloomFilter> create(const Shape& shape, Allowance allowance);
  /// From a file or a dump. Empty if the parts do not agree.
  static std::optional<BloomFilter> assemble(HeapArray<Layer> layers, uint64_t items, uint64_t flags,
                                             uint64_t growth);

  Outcome add(std::string_view item, Allowance allowance);
  bool contains(std::string_view item) const { return contains(hashes_of(item)); }
  /// Asks for the cache lines that add() or contains() will most likely read.
  void prefetch(std::string_view item) const;

  uint64_t size() const;
  uint64_t capacity() const;
  uint32_t flags() const { return flags_; }
  uint32_t growth() const { return growth_; }
  bool scales() const { return (flags_ & kNonScaling) == 0; }
  /// Oldest first. Only the contents of their arrays may be changed.
  std::span<Layer> parts() { return layers_; }
  std::span<const Layer> parts() const { return layers_; }

  size_t block_count() const { return layers_.size(); }
  size_t memory_usage() const { return layers_.memory_usage(&Layer::array); }
  uint64_t compact(Compactor& compactor, uint64_t cursor) {
    return layers_.compact(compactor, cursor, &Layer::array);
  }

 private:
  /// Probe i is at `start + i * stride`, modulo the layer's bits.
  struct Hashes {
    uint64_t start;
    uint64_t stride;
  };

  BloomFilter(uint32_t flags, uint32_t growth) : flags_(flags), growth_(growth) {}

  Hashes hashes_of(std::string_view item) const;
  bool contains(Hashes hashes) const;
  bool add_layer(uint64_t capacity, double error_rate, Allowance allowance);
  bool grow(Allowance allowance);

  HeapArray<Layer> layers_;
  uint32_t flags_;
  uint32_t growth_;
};

}  // namespace dunlin::sketches
