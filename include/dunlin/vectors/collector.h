#pragma once

#include <unordered_set>

#include "dunlin/vectors/store.h"

namespace dunlin::vectors {

/// Keeps the nearest documents of those that a search comes across.
class Collector {
 public:
  /// Keeps at most `capacity`, which is not 0, and none beyond `radius`. The references must outlive it.
  Collector(const Store& store, const Probe& query, const SearchOptions& search, size_t capacity,
            double radius)
      : store_(store), query_(query), search_(search), capacity_(capacity), bound_(radius) {}

  /// Nothing farther is of interest.
  double bound() const { return bound_; }
  size_t size() const { return heap_.size(); }
  bool is_full() const { return heap_.size() == capacity_; }

  /// Considers the slot's document, if the filter lets it pass. Each slot is offered once at most.
  void offer(Slot slot, double distance) {
    if (distance <= bound_) consider(slot, distance);
  }

  /// Measures every document that the filter lets pass. False if the time ran out.
  bool scan();

  /// The nearest `count`, in order.
  std::vector<Neighbor> take(size_t count);

 private:
  void consider(Slot slot, double distance);
  bool scan_among(std::span<const Document> documents);
  /// The least distance of the slot's document, given that of the slot.
  double nearest_of_siblings(Slot slot, double distance) const;
  void keep(Neighbor neighbor);
  bool is_out_of_time(size_t step) const;

  const Store& store_;
  const Probe& query_;
  const SearchOptions& search_;
  size_t capacity_;
  double bound_;
  std::vector<Neighbor> heap_;  ///< The farthest on top.
  std::unordered_set<Document> seen_with_siblings_;
};

}  // namespace dunlin::vectors
