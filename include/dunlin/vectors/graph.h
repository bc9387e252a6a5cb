#pragma once

#include <deque>
#include <span>

#include "dunlin/vectors/rows.h"

namespace dunlin::vectors {

/// The links of an HNSW index: a directed graph on each level, over the slots of a Store. It knows no
/// distances. Each node also lists the links that lead to it, so that it can be removed or moved at once.
///
/// Nodes with equal vectors are *twins*. Only one of them is on any level; the others hang on it in a ring.
/// Were they all linked, they would use up each other's links and trap a search.
class Graph {
 public:
  /// A node has at most `m` links on a level, and twice as many on level 0.
  explicit Graph(size_t m) : m_(m), lowest_((1 + 2 * m) * sizeof(Slot)) {}

  size_t size() const { return nodes_.size(); }
  size_t memory_usage() const;
  size_t max_links(size_t level) const { return level == 0 ? 2 * m_ : m_; }

  /// Appends a node without links, on the levels from 0 to `levels` - 1.
  void add(size_t levels);
  /// Appends a node that is on no level.
  void add_twin(Slot original);
  /// Drops the node and its links; if it has a twin, that takes them over. The last node moves into `slot`.
  void remove(Slot slot);

  size_t levels(Slot slot) const { return nodes_[slot].incoming.size(); }
  /// In a circle: a node without twins is its own.
  Slot twin(Slot slot) const { return nodes_[slot].twins.next; }

  /// Both are in no order, and valid until the graph changes.
  std::span<const Slot> links(Slot slot, size_t level) const {
    const Slot* list = counted_links(slot, level);
    return {list + 1, list[0]};
  }
  std::span<const Slot> incoming(Slot slot, size_t level) const { return nodes_[slot].incoming[level]; }

  bool has_room(Slot slot, size_t level) const { return links(slot, level).size() < max_links(level); }
  bool has_link(Slot from, Slot to, size_t level) const;
  /// Requires room, and that there is no such link.
  void link(Slot from, Slot to, size_t level);
  void unlink(Slot from, Slot to, size_t level);
  /// Drops all links from and to the node on that level.
  void isolate(Slot slot, size_t level);

  void prefetch_links(Slot slot) const;

 private:
  struct Node {
    size_t heap_size() const;

    std::unique_ptr<Slot[]> upper;            ///< The counted links of each level above 0.
    std::vector<std::vector<Slot>> incoming;  ///< By level.
    Ring twins;
  };

  /// A count, and then room for max_links().
  Slot* counted_links(Slot slot, size_t level) const {
    return level == 0 ? lowest_.as<Slot>(slot) : &nodes_[slot].upper[(level - 1) * (1 + m_)];
  }
  std::span<Slot> writable_links(Slot slot, size_t level) const;
  auto twins_of() {
    return [this](Slot slot) -> Ring& { return nodes_[slot].twins; };
  }
  /// `to`, which has no links, takes the levels and links of `from`.
  void move_links(Slot from, Slot to);

  size_t m_;
  Rows lowest_;  ///< The links of level 0, apart from the rest since a search reads little else.
  std::deque<Node> nodes_;
  size_t heap_size_ = 0;  ///< Of all nodes.
};

}  // namespace dunlin::vectors
