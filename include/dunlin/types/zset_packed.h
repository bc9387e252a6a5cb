#pragma once

#include <optional>
#include <string_view>
#include <utility>

#include "dunlin/containers/ziplist.h"
#include "dunlin/types/encoding_limits.h"
#include "dunlin/types/zset_range.h"

namespace dunlin {

/// The small encoding of a ZSet: member, score, member, score, ... in ascending order. A whole score is kept
/// as an integer, so -0 becomes 0, and any other as its shortest text.
class PackedZSet {
 public:
  /// Where a member is, until the next change.
  using Handle = ZipList::Position;

  PackedZSet() = default;
  explicit PackedZSet(ZipList pairs) : pairs_(std::move(pairs)) {}

  /// Whether the members are distinct and each has a score. Nothing else may be asked of a list that fails.
  bool is_well_formed() const;
  const ZipList& pairs() const { return pairs_; }
  void compact(Compactor& compactor) { pairs_.compact(compactor); }
  size_t size() const { return pairs_.size() / 2; }
  bool has_room_for(std::string_view member, PackedLimits limits) const;

  std::optional<Handle> find(std::string_view member) const;
  Handle next_pair(Handle at) const { return pairs_.next(pairs_.next(at)); }
  double score_at(Handle at) const;
  size_t rank_at(Handle at) const;
  RankRange ranks_of(const ScoreRange& range, NeededRanks needed) const;
  RankRange ranks_of(const LexRange& range, NeededRanks needed) const;
  void visit(RankRange ranks, Order order, ScoredVisitor visit) const;
  void visit_while(RankRange ranks, StoppingScoredVisitor visit) const;

  /// Requires that `member` is absent.
  void insert(std::string_view member, double score);
  /// Requires that the pair sorts after all others.
  void append(Element member, double score);
  void set_score(Handle at, std::string_view member, double score);
  void erase(Handle at) { pairs_.erase(at, 2); }
  void erase(RankRange ranks) { pairs_.erase(pairs_.position_of(ranks.first * 2), ranks.count * 2); }

 private:
  Handle place_for(std::string_view member, double score) const;
  void insert_at(Handle at, Element member, double score);

  ZipList pairs_;
};

}  // namespace dunlin
