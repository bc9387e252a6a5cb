#pragma once

#include <cassert>
#include <cstddef>
#include <vector>

#include "dunlin/base/clock.h"
#include "dunlin/base/result.h"
#include "dunlin/containers/string_nodes.h"

namespace dunlin {

/// Deadlines for PairNodes that something else owns: a binary heap, whose nodes keep their place in their
/// slot.
class PairHeap {
 public:
  bool empty() const { return items_.empty(); }
  size_t memory_usage() const { return usable_size(items_.data()); }

  UnixMillis earliest() const { return empty() ? kNever : items_[0].deadline; }
  /// Requires !empty().
  const PairNode& earliest_node() const {
    assert(!empty());
    return *items_[0].node;
  }
  /// Takes time for those that it counts only.
  size_t count_before(UnixMillis time) const { return count_from(0, time); }

  /// Requires `node.has_slot()`.
  void insert(PairNode& node, UnixMillis deadline);
  /// These require that `node` was inserted.
  UnixMillis deadline_of(const PairNode& node) const {
    assert(holds(node));
    return items_[node.slot()].deadline;
  }
  void erase(const PairNode& node);
  /// For the copy of a node that is moving.
  void follow(PairNode& node) { items_[node.slot()].node = &node; }

  /// For tests.
  Status check_invariants() const;

 private:
  struct Item {
    UnixMillis deadline;
    PairNode* node;
  };

  bool holds(const PairNode& node) const {
    return node.slot() < items_.size() && items_[node.slot()].node == &node;
  }
  size_t count_from(size_t slot, UnixMillis time) const;
  void settle(Item item, size_t hole);
  void place(Item item, size_t slot);

  std::vector<Item> items_;
};

}  // namespace dunlin
