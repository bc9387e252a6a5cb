#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include "dunlin/sketches/heap_array.h"

namespace dunlin::sketches {

/// A count-min sketch. An item has one counter in each row, which it shares with others, so the smallest of
/// them is never below its true count.
class CountMin {
 public:
  /// A counter stays here once it gets here.
  static constexpr uint32_t kMaxCount = UINT32_MAX;

  struct Shape {
    /// Estimates then exceed the truth by more than `error` times the total with at most that `probability`.
    /// Both are in (0, 1). Empty if no sketch has that shape.
    static std::optional<Shape> for_error(double error, double probability);
    /// Empty if that is 0 or overflows.
    std::optional<uint64_t> cell_count() const;
    bool operator==(const Shape&) const = default;

    uint64_t width = 0;
    uint64_t depth = 0;
  };

  struct Term {
    const CountMin* sketch = nullptr;
    int64_t weight = 1;
  };

  /// Empty if it is too large.
  static std::optional<CountMin> create(Shape shape, Allowance allowance);
  /// From a file. Empty unless `counters` has the size that `shape` asks for.
  static std::optional<CountMin> assemble(Shape shape, uint64_t total, std::string_view counters);

  /// Returns the new estimate.
  uint32_t add(std::string_view item, uint64_t amount);
  uint32_t estimate(std::string_view item) const;
  void prefetch(std::string_view item) const;
  /// Becomes the weighted sum of `terms`, which have its shape and may include itself. False, with nothing
  /// changed, if a counter or the total would be negative or too large.
  bool assign_sum(std::span<const Term> terms);

  /// The total of all amounts.
  uint64_t size() const { return total_; }
  Shape shape() const { return shape_; }
  std::string_view counter_bytes() const { return counters_.bytes(); }

  static size_t block_count() { return 1; }
  size_t memory_usage() const { return counters_.memory_usage(); }
  uint64_t compact(Compactor& compactor, uint64_t /*cursor*/) {
    counters_.compact(compactor);
    return 0;
  }

 private:
  CountMin(Shape shape, uint64_t total, HeapArray<uint32_t> counters)
      : shape_(shape), total_(total), counters_(std::move(counters)) {}

  size_t index_of(std::string_view item, uint64_t row) const;

  Shape shape_;
  uint64_t total_;
  HeapArray<uint32_t> counters_;
};

}  // namespace dunlin::sketches
