#pragma once

#include "dunlin/vectors/walker.h"

namespace dunlin::vectors {

/// Chooses the links of one level of a graph.
///
/// One rule decides, that of Malkov and Yashunin's HNSW: a node needs no link to a candidate that is nearer
/// to one of its nearer links than to itself, since a search gets there through that link. So links point in
/// different directions, and some bridge the gaps between clusters.
class Linker {
 public:
  Linker(const Store& store, Graph& graph, size_t level) : store_(store), graph_(graph), level_(level) {}

  /// Links a new node, both ways, with up to `count` of `candidates`, which are sorted.
  void connect(Slot slot, std::span<const Candidate> candidates, size_t count);

  /// Drops all links of a node, and bridges the hole: each node that linked to it may get links to those that
  /// it linked to, and each of those gets a link from nearby.
  void disconnect(Slot slot);

 private:
  /// Nearest first, without `from` itself.
  std::vector<Candidate> measure(Slot from, std::span<const Slot> slots) const;
  bool is_covered(Candidate candidate, std::span<const Candidate> links) const;
  std::vector<Candidate> choose(std::span<const Candidate> candidates, size_t count) const;

  /// If `from` has no room, it chooses its links anew, and the new one may be among those that lose.
  void offer_link(Slot from, Candidate to);
  void bridge(Slot from, std::span<const Slot> targets);
  /// Links the nearest of `sources` that has room to `slot`, unless a nearer one links there already.
  void link_from_nearest(Slot slot, std::span<const Slot> sources);
  /// No search finds a node that nothing links to. This gives such a node a link from one of `sources`.
  void rescue_if_orphaned(Slot slot, std::span<const Slot> sources);

  const Store& store_;
  Graph& graph_;
  size_t level_;
};

}  // namespace dunlin::vectors
