#pragma once

#include <cstdint>
#include <limits>
#include <optional>

#include "dunlin/sketches/heap_array.h"

namespace dunlin::sketches {

/// A cluster of values. One of weight 1 is an exact value.
struct Centroid {
  double mean;
  int64_t weight;
};

/// Answers questions about ranks from centroids in rising order. Between the centres of two, values are taken
/// to be spread evenly. All members require a total weight above 0.
struct Distribution {
  /// The weight of all smaller values, and half that of equal ones.
  double rank_of(double value) const;
  /// The value that has `rank` of the weight before it.
  double value_at(double rank) const;
  /// The mean of what lies between two fractions of the weight.
  double trimmed_mean(double low, double high) const;

  std::span<const Centroid> centroids;
  int64_t weight;
  double min;
  double max;
};

/// Dunning's merging t-digest: quantiles of a stream, most exact near its ends. New values wait in a buffer,
/// and are merged into the centroids when that is full.
///
/// When a merge happens shapes all later centroids. So a query changes nothing that a replica has too: it
/// merges into a preview, which the next add() drops unless merge() has adopted it.
class TDigest {
 public:
  static constexpr int64_t kMaxCompression = (INT32_MAX - 10) / 6;
  static constexpr int64_t kMaxWeight = int64_t{1} << 62;

  struct Progress {
    uint64_t centroids = 0;
    uint64_t buffered = 0;
    int64_t merged_weight = 0;
    int64_t buffered_weight = 0;
    uint64_t merges = 0;
  };

  /// Requires 1 <= compression <= kMaxCompression.
  explicit TDigest(int64_t compression) : compression_(compression) {}
  /// From a file. Empty if the parts do not agree.
  static std::optional<TDigest> assemble(int64_t compression, HeapArray<Centroid> centroids, double min,
                                         double max, uint64_t merges);

  /// Requires a finite mean, and has_room_for() the weight.
  void add(Centroid centroid);
  /// False, with nothing changed, if the weight would be too large. `other` is not this digest.
  bool add_all(const TDigest& other);
  bool has_room_for(int64_t weight) const { return weight <= kMaxWeight - total_weight(); }
  /// Empties the buffer now.
  void merge();

  /// Valid until the next change.
  Distribution distribution() const;
  bool has_preview() const { return !preview_.empty(); }
  bool has_buffer() const { return entries_.size() > progress_.centroids; }
  /// A preview counts as a merge.
  Progress progress() const;

  uint64_t size() const { return total_weight(); }
  int64_t total_weight() const { return progress_.merged_weight + progress_.buffered_weight; }
  int64_t compression() const { return compression_; }
  /// How many centroids and buffered values it holds at most.
  static uint64_t capacity_for(int64_t compression) { return 6 * compression + 10; }
  uint64_t capacity() const { return capacity_for(compression_); }
  /// Of an empty digest, the largest double and its negative.
  double min() const { return min_; }
  double max() const { return max_; }

  static size_t block_count() { return 2; }
  size_t memory_usage() const { return entries_.memory_usage() + preview_.memory_usage(); }
  uint64_t compact(Compactor& compactor, uint64_t cursor);

  /// For its owner: how many snapshots had begun when it last changed, if that was in this process's own
  /// name.
  static constexpr uint64_t kChangedElsewhere = UINT64_MAX;
  uint64_t snapshots_seen = kChangedElsewhere;

 private:
  void merge_entries(HeapArray<Centroid>& entries) const;

  int64_t compression_;
  /// The centroids, and then the buffer.
  HeapArray<Centroid> entries_;
  mutable HeapArray<Centroid> preview_;
  Progress progress_;
  double min_ = std::numeric_limits<double>::max();
  double max_ = std::numeric_limits<double>::lowest();
};

}  // namespace dunlin::sketches
