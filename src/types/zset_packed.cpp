#include "dunlin/types/zset_packed.h"

#include <algorithm>
#include <array>
#include <cassert>
#include <cmath>

#include "dunlin/types/packing.h"

namespace dunlin {
namespace {

double to_score(Element stored) {
  return stored.is_integer() ? static_cast<double>(stored.integer()) : *parse_double(stored.bytes());
}

/// A text is kept in `scratch`.
Element to_element(double score, NumberText& scratch) {
  if (std::fabs(score) <= 0x1p62) {
    const auto whole = static_cast<int64_t>(score);
    if (static_cast<double>(whole) == score) return Element(whole);
  }
  scratch = NumberText(score);
  return scratch.view();
}

/// Reading a score may mean parsing it, which costs as much as stepping over several pairs.
constexpr size_t kScoreStride = 8;

/// Goes through the pairs from one end.
class PairWalk {
 public:
  using Handle = PackedZSet::Handle;

  PairWalk(const ZipList& pairs, Order order)
      : pairs_(pairs),
        ascending_(order == Order::kAscending),
        boundary_(ascending_ ? pairs.begin() : pairs.end()),
        left_(pairs.size() / 2) {}

  /// Between the pairs that have been passed and the rest.
  Handle boundary() const { return boundary_; }

  /// Passes up to `most` pairs while `holds`, and returns how many. It asks only about every `stride`th pair
  /// until one fails, so with a stride above 1, `holds` must fail for all pairs after the first that it fails
  /// for.
  template <class Holds>
  size_t pass_while(size_t most, size_t stride, Holds holds) {
    most = std::min(most, left_);
    size_t passed = 0;
    for (size_t step = 1; passed < most; step = std::min(stride, most - passed)) {
      Handle beyond = boundary_;
      Handle last = beyond;
      for (size_t i = 0; i < step; ++i) last = step_over(beyond);
      if (holds(last)) {
        boundary_ = beyond;
        passed += step;
      } else if (step == 1) {
        break;
      } else {
        stride = 1;
      }
    }
    left_ -= passed;
    return passed;
  }

 private:
  /// Returns the pair that `boundary` moves over.
  Handle step_over(Handle& boundary) const {
    if (ascending_) return std::exchange(boundary, pairs_.next(pairs_.next(boundary)));
    return boundary = pairs_.previous(pairs_.previous(boundary));
  }

  const ZipList& pairs_;
  bool ascending_;
  Handle boundary_;
  size_t left_;
};

template <class Range, class KeyAt>
RankRange find_packed_ranks(const ZipList& pairs, const Range& range, NeededRanks needed, size_t stride,
                            KeyAt key_at) {
  const bool ascending = needed.order == Order::kAscending;
  const auto passes = [&](bool min, PackedZSet::Handle at) {
    return min ? range.reaches_min(key_at(at)) : range.within_max(key_at(at));
  };
  PairWalk walk(pairs, needed.order);
  const size_t skipped = walk.pass_while(SIZE_MAX, stride, [&](auto at) { return !passes(ascending, at); });
  const size_t count = walk.pass_while(needed.count, stride, [&](auto at) { return passes(!ascending, at); });
  return {.first = ascending ? skipped : pairs.size() / 2 - skipped - count, .count = count};
}

}  // namespace

bool PackedZSet::is_well_formed() const {
  if (!has_distinct_keys(pairs_, 2)) return false;
  for (Handle at = pairs_.begin(); at != pairs_.end(); at = next_pair(at)) {
    const Element score = pairs_.at(pairs_.next(at));
    if (!score.is_integer() && !parse_double(score.bytes())) return false;
  }
  return true;
}

bool PackedZSet::has_room_for(std::string_view member, PackedLimits limits) const {
  return std::cmp_less(size(), limits.max_entries) && std::cmp_less_equal(member.size(), limits.max_value) &&
         has_room(pairs_, member.size());
}

std::optional<PackedZSet::Handle> PackedZSet::find(std::string_view member) const {
  const Handle at = pairs_.find(member, 2);
  if (at == pairs_.end()) return std::nullopt;
  return at;
}

double PackedZSet::score_at(Handle at) const { return to_score(pairs_.at(pairs_.next(at))); }

size_t PackedZSet::rank_at(Handle at) const {
  const Handle end = pairs_.end();
  const bool is_near_front = at < end / 2;
  size_t between = 0;
  for (Handle from = is_near_front ? pairs_.begin() : at, to = is_near_front ? at : end; from != to;
       ++between)
    from = next_pair(from);
  return is_near_front ? between : size() - between;
}

RankRange PackedZSet::ranks_of(const ScoreRange& range, NeededRanks needed) const {
  return find_packed_ranks(pairs_, range, needed, kScoreStride, [this](Handle at) { return score_at(at); });
}

RankRange PackedZSet::ranks_of(const LexRange& range, NeededRanks needed) const {
  NumberText scratch;
  return find_packed_ranks(pairs_, range, needed, 1, [&](Handle at) { return pairs_.at(at).text(scratch); });
}

void PackedZSet::visit(RankRange ranks, Order order, ScoredVisitor visit) const {
  const bool ascending = order == Order::kAscending;
  Handle at = pairs_.position_of((ascending ? ranks.first : ranks.first + ranks.count) * 2);
  for (size_t left = ranks.count; left > 0; --left) {
    const Handle score = ascending ? pairs_.next(at) : pairs_.previous(at);
    const Handle member = ascending ? at : pairs_.previous(score);
    visit(pairs_.at(member), to_score(pairs_.at(score)));
    at = ascending ? pairs_.next(score) : member;
  }
}

void PackedZSet::visit_while(RankRange ranks, StoppingScoredVisitor visit) const {
  Handle at = pairs_.position_of(ranks.first * 2);
  for (size_t left = ranks.count; left > 0 && visit(pairs_.at(at), score_at(at)); --left) at = next_pair(at);
}

void PackedZSet::insert(std::string_view member, double score) {
  assert(!find(member));
  insert_at(place_for(member, score), member, score);
}

void PackedZSet::append(Element member, double score) {
  assert(size() == 0 || score_at(pairs_.previous(pairs_.previous(pairs_.end()))) <= score);
  insert_at(pairs_.end(), member, score);
}

void PackedZSet::set_score(Handle at, std::string_view member, double score) {
  const Handle place = place_for(member, score);
  if (place == at || place == next_pair(at)) {
    NumberText scratch;
    pairs_.replace(pairs_.next(at), to_element(score, scratch));
  } else if (place < at) {
    erase(at);
    insert_at(place, member, score);
  } else {
    insert_at(place, member, score);
    erase(at);
  }
}

PackedZSet::Handle PackedZSet::place_for(std::string_view member, double score) const {
  NumberText scratch;
  const auto precedes = [&](Handle at) {
    const double other = score_at(at);
    return other < score || (other == score && pairs_.at(at).text(scratch) < member);
  };
  // Timestamps and other growing scores land at the back.
  if (pairs_.empty() || precedes(pairs_.previous(pairs_.previous(pairs_.end())))) return pairs_.end();
  PairWalk walk(pairs_, Order::kAscending);
  walk.pass_while(SIZE_MAX, kScoreStride, precedes);
  return walk.boundary();
}

void PackedZSet::insert_at(Handle at, Element member, double score) {
  NumberText scratch;
  pairs_.insert(at, std::array{member, to_element(score, scratch)});
}

}  // namespace dunlin
