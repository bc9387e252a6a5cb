#include "dunlin/types/zset_packed.h"

#include <array>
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
  size_t rank = 0;
  for (Handle passed = pairs_.begin(); passed != at; passed = next_pair(passed)) ++rank;
  return rank;
}

template <class Range, class KeyAt>
RankRange PackedZSet::find_ranks(const Range& range, KeyAt key_at) const {
  RankRange ranks;
  const Handle end = pairs_.end();
  Handle at = pairs_.begin();
  for (; at != end && !range.reaches_min(key_at(at)); at = next_pair(at)) ++ranks.first;
  for (; at != end && range.within_max(key_at(at)); at = next_pair(at)) ++ranks.count;
  return ranks;
}

RankRange PackedZSet::ranks_of(const ScoreRange& range) const {
  return find_ranks(range, [this](Handle at) { return score_at(at); });
}

RankRange PackedZSet::ranks_of(const LexRange& range) const {
  NumberText scratch;
  return find_ranks(range, [&](Handle at) { return pairs_.at(at).text(scratch); });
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

void PackedZSet::insert(std::string_view member, double score) {
  insert_at(place_for(member, score), member, score);
}

void PackedZSet::append(Element member, double score) { insert_at(pairs_.end(), member, score); }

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

/// Searches from the back, where timestamps and other growing scores land.
PackedZSet::Handle PackedZSet::place_for(std::string_view member, double score) const {
  NumberText scratch;
  Handle place = pairs_.end();
  while (place != pairs_.begin()) {
    const Handle score_before = pairs_.previous(place);
    const Handle before = pairs_.previous(score_before);
    const double other = to_score(pairs_.at(score_before));
    if (other < score || (other == score && pairs_.at(before).text(scratch) < member)) break;
    place = before;
  }
  return place;
}

void PackedZSet::insert_at(Handle at, Element member, double score) {
  NumberText scratch;
  pairs_.insert(at, std::array{member, to_element(score, scratch)});
}

}  // namespace dunlin
