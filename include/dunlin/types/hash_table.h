#pragma once

#include <algorithm>
#include <memory>

#include "dunlin/containers/dict.h"
#include "dunlin/containers/pair_heap.h"
#include "dunlin/types/hash.h"
#include "dunlin/types/member_hint.h"

namespace dunlin {

/// The fields of a table that were not due at some time, and those written since.
struct LiveIndex {
  using Nodes = Dict<PairNode, KeepNode>;

  void add(PairNode& node, uint64_t hash, UnixMillis deadline) {
    nodes.insert(Nodes::Owned(&node), hash);
    earliest = std::min(earliest, deadline);
  }

  Nodes nodes;
  UnixMillis made_at = 0;
  /// No field in it has an earlier deadline.
  UnixMillis earliest = kNever;
};

/// The encoding of a large hash. Only the fields that have a deadline have a slot, and a place in the heap.
/// Wherever `node` is a pointer, it is the field's present node, or null.
class Hash::Table : private Dict<PairNode> {
 public:
  static std::unique_ptr<Table> copy_of(const Hash& hash, size_t capacity);

  void prefetch_member(MemberHint& hint) const { hint.fetch_from_dict<Dict>(*this); }

  const Dict<PairNode>& nodes() const { return *this; }
  using Dict::random_node;
  using Dict::tidy;
  void draw_distinct(size_t count, Random& random, FunctionRef<void(const PairNode&)> visit);
  /// Null until a field gets a deadline.
  const PairHeap* deadlines() const { return deadlines_.get(); }
  UnixMillis deadline_of(const PairNode* node) const {
    return is_timed(node) ? deadlines_->deadline_of(*node) : kNever;
  }
  size_t memory_usage(size_t samples) const;
  uint64_t compact(Compactor& compactor, uint64_t cursor);

  /// Null unless there is one that has every field which is not due `now`.
  LiveIndex* live_index(UnixMillis now) const {
    return index() && index()->made_at <= now ? index() : nullptr;
  }
  /// Makes one of just those fields, which lasts until the others are gone. Requires deadlines().
  LiveIndex& index_live(UnixMillis now);

  void put(HashedKey field, PairNode* node, Element value, UnixMillis deadline);
  /// Requires that the field is there.
  void set_deadline(HashedKey field, UnixMillis deadline);
  bool remove(HashedKey field);

 private:
  struct Deadlines : PairHeap {
    std::unique_ptr<LiveIndex> index;
  };

  LiveIndex* index() const { return deadlines_ ? deadlines_->index.get() : nullptr; }
  void drop_needless_index();
  bool is_timed(const PairNode* node) const { return deadlines_ && node != nullptr && node->has_slot(); }
  PairNode* renew(HashedKey field, const PairNode* node, std::string_view value, bool with_slot);
  void schedule(PairNode& node, UnixMillis deadline);

  std::unique_ptr<Deadlines> deadlines_;
};

}  // namespace dunlin
