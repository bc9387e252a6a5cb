#pragma once

#include <cstddef>
#include <deque>
#include <string_view>

#include "dunlin/base/result.h"
#include "dunlin/containers/quicklist_node.h"
#include "dunlin/containers/ziplist.h"
#include "dunlin/containers/ziplist_ends.h"

namespace dunlin {

/// A long sequence of strings, as ziplists of bounded size. Nodes away from the ends may be LZ4-compressed.
///
/// No node is empty, and an element too large for any node has one to itself. The nodes are held in a
/// deque, not linked: finding an index reads their sizes from consecutive memory.
/// Elements passed in must not view this list.
class QuickList {
 public:
  /// A change applies its limits to the nodes that it touches.
  struct Limits {
    size_t node_bytes;
    size_t node_entries;
    /// How many nodes at each end stay open; 0 compresses none.
    size_t compress_depth;
  };

  /// A ziplist's size must fit 32 bits.
  static constexpr size_t kMaxElementBytes = UINT32_MAX - ziplist::kEmpty.size() - ziplist::kMaxEntryOverhead;

  QuickList clone() const;

  size_t size() const { return size_; }
  const std::deque<QuickListNode>& nodes() const { return nodes_; }
  /// Estimated from `samples` nodes (0: all).
  size_t memory_usage(size_t samples) const;
  uint64_t compact(Compactor& compactor, uint64_t cursor);

  /// Visits `count` elements, at least one, after skipping `skip`; all of them exist.
  void walk(ListEnd from, size_t skip, size_t count, ListVisitor visit) const;
  /// Visits each node as an uncompressed ziplist, front to back.
  void for_each_node(FunctionRef<void(std::string_view)> visit) const;

  void push(ListEnd end, Element element, const Limits& limits);
  /// Requires `count <= size()`.
  void drop(ListEnd end, size_t count, const Limits& limits);
  /// Inserts before `index`, which is at most size().
  void insert(size_t index, Element element, const Limits& limits);
  void replace(size_t index, Element element, const Limits& limits);
  /// Removes the first `limit` elements that equal `text`, and returns how many there were.
  size_t remove(std::string_view text, ListEnd from, size_t limit, const Limits& limits);
  /// Adds the elements of `list` as one node, whatever its size.
  void append_node(const ZipList& list, const Limits& limits);

  /// For tests.
  Status check_invariants() const;

 private:
  struct Place {
    size_t node;
    size_t offset;
  };

  QuickListNode& node_at(ListEnd end) { return end == ListEnd::kFront ? nodes_.front() : nodes_.back(); }
  Place locate(size_t index) const;
  void insert_at(Place place, Element element, const Limits& limits);
  void add_node(ListEnd end, QuickListNode node, const Limits& limits);
  void rebalance(size_t first, size_t last, const Limits& limits);
  void settle(size_t node, const Limits& limits);
  void settle_ends(const Limits& limits);

  std::deque<QuickListNode> nodes_;
  size_t size_ = 0;
};

}  // namespace dunlin
