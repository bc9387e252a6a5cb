#pragma once

#include <deque>
#include <optional>
#include <span>
#include <string_view>

#include "dunlin/types/set.h"
#include "dunlin/types/zset.h"

/// Union, intersection and difference of sorted sets.
namespace dunlin {

/// A view of a sorted set, of a plain set whose members all score 1, or of nothing.
class ZSetOperand {
 public:
  ZSetOperand() = default;
  explicit ZSetOperand(const ZSet& zset) : zset_(&zset), size_(zset.size()) {}
  explicit ZSetOperand(const Set& set) : set_(&set), size_(set.size()) {}

  size_t size() const { return size_; }
  /// These three tell scores without the weight.
  std::optional<double> score(std::string_view member) const;
  void for_each(ScoredVisitor visit) const;
  void for_each_while(StoppingScoredVisitor visit) const;

  double weight = 1;

 private:
  const ZSet* zset_ = nullptr;
  const Set* set_ = nullptr;
  size_t size_ = 0;
};

/// kCount sums as if every score were 1.
enum class Aggregate : uint8_t { kSum, kMin, kMax, kCount };

/// The outcome of an operation, in ascending order. It views the operands' members, so they must not change.
/// Every operation takes at least one operand, and may reorder them.
class ZSetCombination {
 public:
  using Operands = std::span<ZSetOperand>;

  static ZSetCombination unite(Operands operands, Aggregate aggregate);
  static ZSetCombination intersect(Operands operands, Aggregate aggregate);
  /// The members of the first operand that no other has.
  static ZSetCombination subtract(Operands operands);
  /// The size of the intersection, but at most `limit`, which is not 0.
  static size_t count_common(Operands operands, size_t limit);

  ZSetCombination(ZSetCombination&&) noexcept = default;

  size_t size() const { return pairs_.size(); }
  void for_each(ScoredVisitor visit) const;
  ZSet to_zset(PackedLimits limits) const;

 private:
  struct Pair {
    double score;
    std::string_view member;

    std::string_view key() const { return member; }
  };
  using Index = Dict<Pair, KeepNode>;

  ZSetCombination() = default;

  Pair& add(Element member, double score);
  Index merge(Operands operands, Aggregate aggregate);
  void sort();

  /// Deques, since what they hold never moves.
  std::deque<Pair> pairs_;
  std::deque<NumberText> integer_texts_;
};

}  // namespace dunlin
