#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include "dunlin/sketches/heap_array.h"

namespace dunlin::sketches {

/// A filter that can also delete. An item is a one-byte fingerprint in one of two buckets. Either bucket
/// follows from the other and the fingerprint, so a fingerprint can be moved without its item. When moving
/// makes no room, the filter adds a table.
class CuckooFilter {
 public:
  static constexpr uint64_t kMaxBucketSize = UINT8_MAX;
  static constexpr uint64_t kMaxKicks = UINT16_MAX;
  static constexpr uint64_t kMaxGrowth = 32768;
  static constexpr uint64_t kMaxTables = UINT16_MAX;

  struct Shape {
    /// Rounds the buckets and the growth up to powers of two.
    static Shape for_capacity(uint64_t capacity, uint64_t bucket_size, uint64_t max_kicks, uint64_t growth);
    bool is_valid() const;
    /// Empty if there can be no such table. Requires is_valid().
    std::optional<uint64_t> buckets_of_table(uint64_t index) const;

    /// Of the first table.
    uint64_t buckets = 0;
    uint64_t bucket_size = 0;
    /// How many fingerprints an add may move.
    uint64_t max_kicks = 0;
    /// How many times more buckets each table has than the last; 0 if the filter never grows.
    uint64_t growth = 0;
  };

  struct Table {
    uint64_t buckets = 0;
    /// Bucket after bucket; 0 is an empty slot.
    Bytes array;
  };

  struct Counts {
    uint64_t items = 0;
    /// Since the last consolidate().
    uint64_t deletions = 0;
  };

  enum class Outcome : uint8_t { kAdded, kFull, kCannotGrow };

  /// With `tables` empty tables. Empty if the shape is invalid, or they are too large.
  static std::optional<CuckooFilter> create(const Shape& shape, uint64_t tables, Counts counts,
                                            Allowance allowance);
  /// From a file. Empty if the parts do not agree.
  static std::optional<CuckooFilter> assemble(const Shape& shape, HeapArray<Table> tables, Counts counts);

  /// Changes nothing if it fails.
  Outcome add(std::string_view item, Allowance allowance);
  /// Removes one copy of the item's fingerprint, which may be another item's if this one was never added.
  bool remove(std::string_view item);
  bool contains(std::string_view item) const;
  uint64_t count(std::string_view item) const;
  void prefetch(std::string_view item) const;

  enum class Reach : uint8_t { kWhileTablesEmpty, kAllTables };
  /// Moves fingerprints into older tables, from the newest down, and drops newest tables that become empty.
  void consolidate(Reach reach);

  uint64_t size() const { return counts_.items; }
  uint64_t deletions() const { return counts_.deletions; }
  const Shape& shape() const { return shape_; }
  /// Oldest first. Only the contents of their arrays may be changed.
  std::span<Table> parts() { return tables_; }
  std::span<const Table> parts() const { return tables_; }

  size_t block_count() const { return tables_.size(); }
  size_t memory_usage() const { return tables_.memory_usage(&Table::array); }
  uint64_t compact(Compactor& compactor, uint64_t cursor) {
    return tables_.compact(compactor, cursor, &Table::array);
  }

 private:
  /// A fingerprint, and a number whose low bits are one of its buckets in each table.
  struct Trace {
    uint64_t other_place() const;

    uint8_t fingerprint;
    uint64_t place;
  };

  CuckooFilter(const Shape& shape, Counts counts) : shape_(shape), counts_(counts) {}

  static Trace trace_of(std::string_view item);
  size_t bucket_start(const Table& table, uint64_t place) const;
  std::optional<size_t> find_in_bucket(const Table& table, uint64_t place, uint8_t content) const;
  std::optional<size_t> find_slot(const Table& table, Trace trace, uint8_t content) const;
  bool put(Table& table, Trace trace) const;
  bool put_by_kicking(Table& table, Trace trace) const;
  bool add_table(Allowance allowance);
  bool drain(size_t table_index);

  HeapArray<Table> tables_;
  Shape shape_;
  Counts counts_;
};

}  // namespace dunlin::sketches
