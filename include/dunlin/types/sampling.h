#pragma once

#include <cstddef>

#include "dunlin/base/random.h"
#include "dunlin/containers/dict.h"

namespace dunlin {

/// Picks `wanted` of `total` items as they go by, so that every subset is equally likely.
class Selection {
 public:
  Selection(size_t wanted, size_t total, Random& random) : wanted_(wanted), left_(total), random_(&random) {}

  /// Call it once for each item.
  bool takes_next() {
    const bool taken = random_->below(left_--) < wanted_;
    if (taken) --wanted_;
    return taken;
  }
  bool is_complete() const { return wanted_ == 0; }

 private:
  size_t wanted_;
  size_t left_;
  Random* random_;
};

/// Whether one pass over all `total` nodes finds `wanted` distinct ones sooner than random draws do.
constexpr bool favours_one_pass(size_t wanted, size_t total) { return wanted > total / 8; }

/// Visits `count` distinct random nodes. Draws that repeat are made again, so `count` should be small.
template <class Node, class Deleter, class Visit>
void draw_distinct_nodes(Dict<Node, Deleter>& dict, size_t count, Random& random, Visit visit) {
  using Seen = Dict<Node, KeepNode>;
  Seen seen;
  seen.reserve(count);
  while (seen.size() < count) {
    Node& node = dict.random_node(random);
    const HashedKey key(node.key());
    if (!seen.find(key)) visit(seen.insert(typename Seen::Owned(&node), key.hash));
  }
}

/// The heap bytes of all nodes, estimated from about `samples` of them (0: all).
template <class Node, class Deleter>
size_t estimate_node_bytes(const Dict<Node, Deleter>& dict, size_t samples) {
  size_t measured = 0;
  size_t bytes = 0;
  uint64_t cursor = 0;
  do {
    cursor = dict.scan(cursor, [&](const Node& node) {
      ++measured;
      bytes += usable_size(&node);
    });
  } while (cursor != 0 && (samples == 0 || measured < samples));
  return measured == 0 ? 0 : static_cast<size_t>(static_cast<__uint128_t>(bytes) * dict.size() / measured);
}

}  // namespace dunlin
