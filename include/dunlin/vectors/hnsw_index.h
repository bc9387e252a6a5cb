#pragma once

#include "dunlin/base/random.h"
#include "dunlin/vectors/flat_index.h"
#include "dunlin/vectors/walker.h"

namespace dunlin::vectors {

/// A hierarchical navigable small world: graphs of near neighbours, each level over one in M of the nodes
/// below. A search descends greedily to the lowest level, and there keeps `ef` candidates.
///
/// It scans like a FlatIndex where that is cheaper: in a small index, under a filter that passes few
/// documents, and when a walk turns out longer than the scan would be or finds too few.
class HnswIndex final : public FlatIndex {
 public:
  explicit HnswIndex(const IndexOptions& options) : FlatIndex(options), graph_(options.m) {}

  size_t memory_usage() const override;
  const Graph& graph() const { return graph_; }

 private:
  void added(Slot slot) override;
  void removing(Slot slot) override;
  Found find(const Probe& query, Wanted wanted, const SearchOptions& search) const override;

  size_t draw_levels();
  /// The node at which a walk of `level` should start.
  Candidate descend_to(size_t level, const Probe& query) const;
  Slot find_twin(Slot slot, std::span<const Candidate> candidates) const;
  Slot next_entry() const;

  Graph graph_;
  mutable Walker walker_{store(), graph_};
  Slot entry_ = kNoSlot;
  /// A fixed seed gives a replica that gets the same writes the same graph.
  Random random_{1};
};

}  // namespace dunlin::vectors
