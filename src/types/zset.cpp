#include "dunlin/types/zset.h"

#include <algorithm>
#include <cassert>
#include <cmath>
#include <tuple>
#include <utility>
#include <vector>

#include "dunlin/containers/dict_survey.h"
#include "dunlin/types/sampling.h"

namespace dunlin {
namespace {

using Outcome = ZSet::Outcome;

/// What adding a member with `score` does, given the score that it has.
ZSet::AddResult judge(std::optional<double> current, double score, ZSet::AddRules rules) {
  if (!current) return {rules.only_existing ? Outcome::kHeldBack : Outcome::kAdded, score};
  if (rules.only_new) return {Outcome::kHeldBack};
  if (rules.increment) score += *current;
  if (std::isnan(score)) return {Outcome::kNotANumber};
  if ((rules.only_greater && score <= *current) || (rules.only_less && score >= *current)) {
    return {Outcome::kHeldBack};
  }
  return {score == *current ? Outcome::kSameScore : Outcome::kUpdated, score};
}

template <class Set>
std::optional<double> score_if_found(const Set& set, std::optional<typename Set::Handle> found) {
  return found ? std::optional(set.score_at(*found)) : std::nullopt;
}

bool is_sorted(const ZSet& set) {
  std::optional<std::pair<double, Element>> last;
  bool sorted = true;
  set.for_each([&](Element member, double score) {
    NumberText scratch;
    NumberText last_scratch;
    if (last &&
        std::pair(score, member.text(scratch)) < std::pair(last->first, last->second.text(last_scratch))) {
      sorted = false;
    }
    last = {score, member};
  });
  return sorted;
}

}  // namespace

ZSet::Builder::Builder(size_t expected_size)
    : set_(std::make_unique<IndexedZSet>()), loader_(*set_, expected_size) {}

bool ZSet::Builder::add(Element member, double score) {
  NumberText scratch;
  const std::string_view text = member.text(scratch);
  longest_member_ = std::max(longest_member_, text.size());
  member_bytes_ += text.size();
  return loader_.add(text, score);
}

ZSet ZSet::Builder::finish(PackedLimits limits) && {
  ZSet built(std::move(set_));
  if (std::cmp_greater(built.size(), limits.max_entries) ||
      std::cmp_greater(longest_member_, limits.max_value) || member_bytes_ > ZipList::kMaxBytes) {
    return built;
  }
  PackedZSet small;
  built.for_each([&](Element member, double score) { small.append(member, score); });
  return ZSet(std::move(small));
}

template <class Action>
auto ZSet::read(Action action) const {
  return packed() ? action(*packed()) : action(indexed());
}

std::optional<ZSet> ZSet::from_ziplist(ZipList pairs, PackedLimits limits) {
  ZSet adopted(PackedZSet(std::move(pairs)));
  if (!adopted.packed()->is_well_formed()) return std::nullopt;
  if (std::cmp_less_equal(adopted.size(), limits.max_entries) && is_sorted(adopted)) return adopted;
  Builder builder(adopted.size());
  adopted.for_each([&](Element member, double score) { builder.add(member, score); });
  return std::move(builder).finish(limits);
}

ZSet ZSet::clone() const {
  return packed() ? ZSet(PackedZSet(ziplist()->clone())) : ZSet(indexed_copy(size()));
}

size_t ZSet::size() const {
  return read([](const auto& set) { return set.size(); });
}

void ZSet::prefetch_member(MemberHint& hint) const {
  if (packed()) {
    hint.fetch_from(packed()->pairs());
  } else {
    indexed().prefetch_member(hint);
  }
}

std::vector<TableSurvey> ZSet::survey() const {
  return packed() ? std::vector<TableSurvey>() : survey_tables(indexed().by_member());
}

bool ZSet::is_untidy() const { return !packed() && indexed().by_member().is_untidy(); }

bool ZSet::tidy(size_t buckets) { return !packed() && indexed().tidy(buckets); }

uint64_t ZSet::compact(Compactor& compactor, uint64_t cursor) {
  if (!packed()) return indexed().compact(compactor, cursor);
  packed()->compact(compactor);
  return 0;
}

size_t ZSet::memory_usage(size_t samples) const {
  return packed() ? ziplist()->memory_usage() : indexed().memory_usage(samples);
}

std::optional<double> ZSet::score(std::string_view member) const {
  return read([&](const auto& set) { return score_if_found(set, set.find(member)); });
}

std::optional<RankedScore> ZSet::rank(std::string_view member) const {
  return read([&](const auto& set) -> std::optional<RankedScore> {
    const auto found = set.find(member);
    if (!found) return std::nullopt;
    return RankedScore{.rank = set.rank_at(*found), .score = set.score_at(*found)};
  });
}

RankRange ZSet::ranks_of(const ScoreRange& range, NeededRanks needed) const {
  return read([&](const auto& set) { return set.ranks_of(range, needed); });
}

RankRange ZSet::ranks_of(const LexRange& range, NeededRanks needed) const {
  return read([&](const auto& set) { return set.ranks_of(range, needed); });
}

void ZSet::visit(RankRange ranks, Order order, ScoredVisitor visit) const {
  assert(ranks.count == 0 || ranks.first + ranks.count <= size());
  read([&](const auto& set) { set.visit(ranks, order, visit); });
}

void ZSet::visit_while(RankRange ranks, StoppingScoredVisitor visit) const {
  if (ranks.count > 0) read([&](const auto& set) { set.visit_while(ranks, visit); });
}

uint64_t ZSet::scan(uint64_t cursor, ScoredVisitor visit) const {
  if (!packed()) return indexed().scan(cursor, visit);
  for_each(visit);
  return 0;
}

void ZSet::sample(size_t count, Random& random, ScoredVisitor visitor) const {
  assert(count <= size());
  if (packed() && count == 1) {
    visit({.first = random.below(size()), .count = 1}, Order::kAscending, visitor);
  } else if (const PackedZSet* small = packed()) {
    Selection selection(count, size(), random);
    for (auto at = small->pairs().begin(); !selection.is_complete(); at = small->next_pair(at)) {
      if (selection.takes_next()) visitor(small->pairs().at(at), small->score_at(at));
    }
  } else if (favours_one_pass(count, size())) {
    Selection selection(count, size(), random);
    for_each([&](Element member, double score) {
      if (selection.takes_next()) visitor(member, score);
    });
  } else {
    indexed().sample(count, random, visitor);
  }
}

void ZSet::draw(Random& random, FunctionRef<bool(Element, double)> visit) const {
  assert(!empty());
  const PackedZSet* small = packed();
  std::vector<PackedZSet::Handle> places(small ? size() : 0);  // spares each draw a walk through the ZipList
  for (size_t rank = 0; small && rank < places.size(); ++rank)
    places[rank] = rank == 0 ? small->pairs().begin() : small->next_pair(places[rank - 1]);
  const auto next = [&]() -> std::pair<Element, double> {
    if (small) {
      const PackedZSet::Handle at = places[random.below(places.size())];
      return {small->pairs().at(at), small->score_at(at)};
    }
    const IndexedZSet::Node& node = indexed().random_node(random);
    return {node.key(), node.score()};
  };
  while (std::apply(visit, next())) {
  }
}

void ZSet::reserve(size_t count, PackedLimits limits) {
  if (packed() && std::cmp_greater(count, limits.max_entries)) encoding_ = indexed_copy(count);
}

ZSet::AddResult ZSet::add(std::string_view member, double score, AddRules rules, PackedLimits limits) {
  if (PackedZSet* small = packed()) {
    const auto found = small->find(member);
    const AddResult result = judge(score_if_found(*small, found), score, rules);
    if (result.outcome == Outcome::kUpdated) small->set_score(*found, member, result.score);
    if (result.outcome != Outcome::kAdded) return result;
    if (small->has_room_for(member, limits)) {
      small->insert(member, result.score);
      return result;
    }
    encoding_ = indexed_copy(size() + 1);
  }

  IndexedZSet& large = indexed();
  const HashedKey key(member);
  const auto found = large.find(key);
  const AddResult result = judge(score_if_found(large, found), score, rules);
  if (result.outcome == Outcome::kUpdated) large.set_score(*found, result.score);
  if (result.outcome == Outcome::kAdded) large.insert(key, result.score);
  return result;
}

bool ZSet::erase(std::string_view member) {
  if (!packed()) return indexed().erase(member);
  const auto found = packed()->find(member);
  if (found) packed()->erase(*found);
  return found.has_value();
}

void ZSet::erase(RankRange ranks) {
  assert(ranks.count == 0 || ranks.first + ranks.count <= size());
  if (ranks.count == 0) return;
  if (packed()) {
    packed()->erase(ranks);
  } else {
    indexed().erase(ranks);
  }
}

std::unique_ptr<IndexedZSet> ZSet::indexed_copy(size_t capacity) const {
  auto copy = std::make_unique<IndexedZSet>();
  IndexedZSet::Loader loader(*copy, std::max(capacity, size()));
  for_each([&](Element member, double score) {
    NumberText scratch;
    loader.add(member.text(scratch), score);
  });
  return copy;
}

}  // namespace dunlin
