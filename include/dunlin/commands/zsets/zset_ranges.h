#pragma once

#include <variant>

#include "dunlin/commands/index_range.h"
#include "dunlin/engine/call.h"
#include "dunlin/types/zset.h"

/// The three ways in which commands name a part of a sorted set.
namespace dunlin {

enum class RangeBy : uint8_t { kRank, kScore, kLex };

class ZSetRange {
 public:
  /// Reads the arguments at `index` and `index + 1`: where the range starts and stops when walked in `order`.
  static Result<ZSetRange> parse(const Call& call, size_t index, RangeBy by, Order order = Order::kAscending);

  /// May leave out all but the first `needed`, in the order of the walk.
  RankRange ranks_in(const ZSet& zset, size_t needed = SIZE_MAX) const;
  bool is_by_rank() const { return std::holds_alternative<IndexRange>(bounds_); }
  bool is_by_lex() const { return std::holds_alternative<LexRange>(bounds_); }

 private:
  using Bounds = std::variant<IndexRange, ScoreRange, LexRange>;

  ZSetRange(Bounds bounds, Order order) : bounds_(bounds), order_(order) {}

  Bounds bounds_;
  Order order_;
};

/// What remains of `ranks`, walked in `order`, after skipping `offset` of them and taking up to `count`.
RankRange slice_ranks(RankRange ranks, Order order, uint64_t offset, uint64_t count);

}  // namespace dunlin
