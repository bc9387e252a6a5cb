#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>

#include "dunlin/base/element.h"
#include "dunlin/base/function_ref.h"

namespace dunlin {

enum class Order : uint8_t { kAscending, kDescending };

/// The ranks [first, first + count), counted from the lowest score.
struct RankRange {
  size_t first = 0;
  size_t count = 0;
};

/// The part of a range that a caller will use: its first `count` ranks in `order`. A search may leave out the
/// others, if that saves time.
struct NeededRanks {
  Order order = Order::kAscending;
  size_t count = SIZE_MAX;
};

struct ScoreBound {
  double score = 0;
  bool exclusive = false;
};

struct ScoreRange {
  ScoreBound min;
  ScoreBound max;

  bool reaches_min(double score) const { return min.exclusive ? score > min.score : score >= min.score; }
  bool within_max(double score) const { return max.exclusive ? score < max.score : score <= max.score; }
};

struct LexBound {
  enum class Kind : uint8_t { kInclusive, kExclusive, kBelowAll, kAboveAll };

  Kind kind = Kind::kInclusive;
  std::string_view member;

  /// Negative, zero or positive as `other` is below, at or above the bound.
  int side_of(std::string_view other) const {
    if (kind == Kind::kBelowAll) return 1;
    return kind == Kind::kAboveAll ? -1 : other.compare(member);
  }
};

/// Meaningful in a sorted set whose scores are all equal.
struct LexRange {
  LexBound min;
  LexBound max;

  bool reaches_min(std::string_view member) const {
    return min.side_of(member) >= (min.kind == LexBound::Kind::kExclusive ? 1 : 0);
  }
  bool within_max(std::string_view member) const {
    return max.side_of(member) <= (max.kind == LexBound::Kind::kExclusive ? -1 : 0);
  }
};

struct RankedScore {
  size_t rank;
  double score;
};

/// Is shown the members of a sorted set, which it must not change.
using ScoredVisitor = FunctionRef<void(Element member, double score)>;
/// The same, and returns whether to go on.
using StoppingScoredVisitor = FunctionRef<bool(Element member, double score)>;

}  // namespace dunlin
