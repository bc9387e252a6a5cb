#pragma once

#include <optional>
#include <string_view>

#include "dunlin/containers/dict.h"
#include "dunlin/containers/skiplist.h"
#include "dunlin/types/member_hint.h"
#include "dunlin/types/zset_range.h"

namespace dunlin {

/// The large encoding of a ZSet: a SkipList owns the nodes, and a Dict finds them by member.
class IndexedZSet {
 public:
  using Node = SkipList::Node;
  /// Where a member is, until it is erased.
  using Handle = Node*;

  /// Fills an IndexedZSet, fastest from sorted input. Nothing else may change the set meanwhile.
  class Loader {
   public:
    Loader(IndexedZSet& set, size_t expected_size);
    /// False if `member` is already there.
    bool add(std::string_view member, double score);

   private:
    IndexedZSet* set_;
    SkipList::Loader order_;
  };

  size_t size() const { return order_.size(); }
  size_t memory_usage(size_t samples) const;
  uint64_t compact(Compactor& compactor, uint64_t cursor);
  const Dict<Node, KeepNode>& by_member() const { return index_; }
  bool tidy(size_t buckets) { return index_.tidy(buckets); }
  void reserve(size_t count) { index_.reserve(count); }

  std::optional<Handle> find(HashedKey member) const {
    Node* const node = index_.find(member);
    return node ? std::optional(node) : std::nullopt;
  }
  void prefetch_member(MemberHint& hint) const { hint.fetch_from_dict(index_); }
  static double score_at(Handle node) { return node->score(); }
  size_t rank_at(Handle node) const { return order_.rank_of(*node); }
  RankRange ranks_of(const ScoreRange& range, NeededRanks needed) const;
  RankRange ranks_of(const LexRange& range, NeededRanks needed) const;
  void visit(RankRange ranks, Order order, ScoredVisitor visit) const;
  void visit_while(RankRange ranks, StoppingScoredVisitor visit) const;
  uint64_t scan(uint64_t cursor, ScoredVisitor visit) const;
  /// For a `count` well below size().
  void sample(size_t count, Random& random, ScoredVisitor visit);
  const Node& random_node(Random& random) { return index_.random_node(random); }

  /// Requires that `member` is absent.
  void insert(HashedKey member, double score) { index(order_.insert(score, member.text), member.hash); }
  void set_score(Handle node, double score) { order_.set_score(*node, score); }
  bool erase(HashedKey member);
  void erase(RankRange ranks);

 private:
  using Index = Dict<Node, KeepNode>;

  void index(Node& node, uint64_t hash) { index_.insert(Index::Owned(&node), hash); }
  template <class Range, class KeyOf>
  RankRange find_ranks(const Range& range, NeededRanks needed, KeyOf key_of) const;

  SkipList order_;
  Index index_;
};

}  // namespace dunlin
