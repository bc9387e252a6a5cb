#pragma once

#include "dunlin/vectors/store.h"

namespace dunlin::vectors {

/// Measures every vector, and so is exact.
class FlatIndex : public Index {
 public:
  explicit FlatIndex(const IndexOptions& options) : options_(options), store_(options.space) {}

  const IndexOptions& options() const final { return options_; }
  Status add(Document document, std::string_view blob) final;
  void remove(Document document) final;
  void renumber(Document from, Document to) final { store_.renumber(from, to); }
  bool contains(Document document) const final { return store_.find(document) != kNoSlot; }
  bool holds(Document document, std::string_view blob) const final;
  size_t size() const final { return store_.size(); }
  size_t memory_usage() const override { return sizeof *this + store_.memory_usage(); }
  Result<Found> nearest(std::string_view query, size_t k, const SearchOptions& search) const final;
  Result<Found> within(std::string_view query, double radius, const SearchOptions& search) const final;

 protected:
  /// The `count` nearest documents within `radius`. One of the two sets no limit.
  struct Wanted {
    size_t count = SIZE_MAX;
    double radius = kInfinity;
  };

  const Store& store() const { return store_; }

  /// The store has just appended `slot`.
  virtual void added(Slot /*slot*/) {}
  /// The store is about to remove `slot`.
  virtual void removing(Slot /*slot*/) {}
  virtual Found find(const Probe& query, Wanted wanted, const SearchOptions& search) const;

 private:
  Result<Found> check_and_find(std::string_view query, Wanted wanted, const SearchOptions& search) const;

  IndexOptions options_;
  Store store_;
};

}  // namespace dunlin::vectors
