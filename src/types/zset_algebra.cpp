#include "dunlin/types/zset_algebra.h"

#include <algorithm>
#include <cmath>
#include <map>

namespace dunlin {
namespace {

using Operands = ZSetCombination::Operands;

/// Infinities that cancel, or meet a weight of 0, give 0.
double zero_if_nan(double score) { return std::isnan(score) ? 0 : score; }

double weighed(double score, const ZSetOperand& operand, Aggregate aggregate) {
  return aggregate == Aggregate::kCount ? operand.weight : score * operand.weight;
}

double aggregated(double so_far, double score, Aggregate aggregate) {
  if (aggregate == Aggregate::kSum || aggregate == Aggregate::kCount) return zero_if_nan(so_far + score);
  return aggregate == Aggregate::kMin ? std::min(so_far, score) : std::max(so_far, score);
}

/// Sums are rounded in this order, which is Redis's. Ties keep their order.
void sort_smallest_first(Operands operands) {
  if (std::ranges::is_sorted(operands, {}, &ZSetOperand::size)) return;
  std::multimap<size_t, ZSetOperand> by_size;
  for (const ZSetOperand& operand : operands) by_size.emplace(operand.size(), operand);
  std::ranges::transform(by_size, operands.begin(), [](const auto& sized) { return sized.second; });
}

/// The score in the intersection of a member that has `first_score` in the first operand.
std::optional<double> common_score(Operands operands, Element member, double first_score,
                                   Aggregate aggregate) {
  NumberText scratch;
  const std::string_view text = member.text(scratch);
  double combined = zero_if_nan(weighed(first_score, operands[0], aggregate));
  for (const ZSetOperand& other : operands.subspan(1)) {
    const auto score = other.score(text);
    if (!score) return std::nullopt;
    combined = aggregated(combined, weighed(*score, other, aggregate), aggregate);
  }
  return combined;
}

/// Whether one table of all `others` is cheaper than asking each of them about `members` members.
bool favours_merging(size_t members, Operands others) {
  size_t merged = 0;
  for (const ZSetOperand& other : others) merged += other.size();
  return merged + members < members * others.size() / 2;
}

}  // namespace

std::optional<double> ZSetOperand::score(std::string_view member) const {
  if (zset_) return zset_->score(member);
  return set_ && set_->contains(member) ? std::optional(1.0) : std::nullopt;
}

void ZSetOperand::for_each(ScoredVisitor visit) const {
  if (zset_) zset_->for_each(visit);
  if (set_) set_->for_each([&](Element member) { visit(member, 1); });
}

void ZSetOperand::for_each_while(StoppingScoredVisitor visit) const {
  if (zset_) zset_->visit_while(zset_->all(), visit);
  if (set_) set_->for_each_while([&](Element member) { return visit(member, 1); });
}

ZSetCombination ZSetCombination::unite(Operands operands, Aggregate aggregate) {
  ZSetCombination result;
  result.merge(operands, aggregate);
  result.sort();
  return result;
}

ZSetCombination ZSetCombination::intersect(Operands operands, Aggregate aggregate) {
  sort_smallest_first(operands);
  ZSetCombination result;
  operands[0].for_each([&](Element member, double score) {
    if (const auto combined = common_score(operands, member, score, aggregate)) result.add(member, *combined);
  });
  result.sort();
  return result;
}

ZSetCombination ZSetCombination::subtract(Operands operands) {
  const Operands others = operands.subspan(1);
  const bool merges = favours_merging(operands[0].size(), others);
  ZSetCombination unwanted;
  const Index merged = merges ? unwanted.merge(others, Aggregate::kMin) : Index();
  const auto is_unwanted = [&](std::string_view member) {
    if (merges) return merged.find(member) != nullptr;
    return std::ranges::any_of(others,
                               [&](const ZSetOperand& other) { return other.score(member).has_value(); });
  };

  ZSetCombination result;
  operands[0].for_each([&](Element member, double score) {
    NumberText scratch;
    if (!is_unwanted(member.text(scratch))) result.add(member, score);
  });
  result.sort();
  return result;
}

size_t ZSetCombination::count_common(Operands operands, size_t limit) {
  sort_smallest_first(operands);
  size_t count = 0;
  operands[0].for_each_while([&](Element member, double score) {
    return !common_score(operands, member, score, Aggregate::kMin) || ++count < limit;
  });
  return count;
}

void ZSetCombination::for_each(ScoredVisitor visit) const {
  for (const Pair& pair : pairs_) visit(pair.member, pair.score);
}

ZSet ZSetCombination::to_zset(PackedLimits limits) const {
  ZSet::Builder builder(size());
  for (const Pair& pair : pairs_) builder.add(pair.member, pair.score);
  return std::move(builder).finish(limits);
}

ZSetCombination::Pair& ZSetCombination::add(Element member, double score) {
  const std::string_view text =
      member.is_integer() ? integer_texts_.emplace_back(member.integer()).view() : member.bytes();
  return pairs_.emplace_back(Pair{score, text});
}

/// Adds the union of `operands`, and returns an index of it that is valid until the next sort().
ZSetCombination::Index ZSetCombination::merge(Operands operands, Aggregate aggregate) {
  sort_smallest_first(operands);
  Index index;
  index.reserve(operands.back().size());
  for (const ZSetOperand& operand : operands) {
    operand.for_each([&](Element member, double score) {
      NumberText scratch;
      const HashedKey key(member.text(scratch));
      const double weighted = zero_if_nan(weighed(score, operand, aggregate));
      if (Pair* known = index.find(key)) {
        known->score = aggregated(known->score, weighted, aggregate);
      } else {
        index.insert(Index::Owned(&add(member, weighted)), key.hash);
      }
    });
  }
  return index;
}

void ZSetCombination::sort() {
  const auto precedes = [](const Pair& a, const Pair& b) {
    return a.score < b.score || (a.score == b.score && a.member < b.member);
  };
  if (!std::ranges::is_sorted(pairs_, precedes)) std::ranges::sort(pairs_, precedes);
}

}  // namespace dunlin
