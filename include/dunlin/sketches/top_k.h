#pragma once

#include <cstdint>
#include <optional>
#include <string_view>
#include <vector>

#include "dunlin/sketches/heap_array.h"

namespace dunlin::sketches {

/// The k most frequent items of a stream, by the HeavyKeeper method. An item has one cell in each row. It
/// counts in the cells that it owns, and wears down those of others with a chance that falls as their count
/// grows. So frequent items keep their cells, and a min-heap holds the k highest estimates.
///
/// The chances are drawn from a counter that is saved with the sketch, so copies that get the same items
/// stay the same.
class TopK {
 public:
  struct Shape {
    bool is_valid() const;
    uint64_t cell_count() const { return width * depth; }

    uint64_t k = 0;
    uint64_t width = 8;
    uint64_t depth = 7;
    double decay = 0.9;
  };

  struct Cell {
    uint32_t fingerprint;
    uint32_t count;
  };

  /// A place in the heap. All zero while it is unused.
  struct Place {
    std::string_view item() const { return text.bytes(); }
    bool is_used() const;

    uint32_t fingerprint = 0;
    uint32_t count = 0;
    HeapArray<char> text;
  };

  /// Empty if it is too large. Requires a valid shape.
  static std::optional<TopK> create(const Shape& shape, Allowance allowance);
  /// From a file. Empty if the parts do not agree.
  static std::optional<TopK> assemble(const Shape& shape, HeapArray<Cell> cells, HeapArray<Place> heap,
                                      uint32_t draws);

  /// Returns the place that the item took from another, which is unused if none left the list.
  Place add(std::string_view item, uint32_t amount);
  bool contains(std::string_view item) const;
  uint32_t estimate(std::string_view item) const;
  /// The items that have a count, highest first.
  std::vector<const Place*> ranking() const;

  uint64_t size() const { return shape_.k; }
  const Shape& shape() const { return shape_; }
  std::string_view cell_bytes() const { return cells_.bytes(); }
  std::span<const Place> heap() const { return heap_; }
  uint32_t draws() const { return draws_; }

  size_t block_count() const { return heap_.size(); }
  size_t memory_usage() const { return cells_.memory_usage() + heap_.memory_usage(&Place::text); }
  uint64_t compact(Compactor& compactor, uint64_t cursor) {
    if (cursor == 0) cells_.compact(compactor);
    return heap_.compact(compactor, cursor, &Place::text);
  }

 private:
  TopK(const Shape& shape, HeapArray<Cell> cells, HeapArray<Place> heap, uint32_t draws)
      : shape_(shape), cells_(std::move(cells)), heap_(std::move(heap)), draws_(draws) {}

  size_t index_of(std::string_view item, uint64_t row) const;
  std::optional<size_t> find(std::string_view item, uint32_t fingerprint) const;
  uint32_t wear_down(Cell& cell, uint32_t units);
  void sift_down(size_t index);

  Shape shape_;
  HeapArray<Cell> cells_;
  HeapArray<Place> heap_;
  uint32_t draws_;
};

}  // namespace dunlin::sketches
