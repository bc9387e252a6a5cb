// Intersections, unions and differences of sets.

#include <algorithm>
#include <utility>
#include <vector>

#include "dunlin/commands/tables.h"
#include "dunlin/containers/hyperloglog.h"
#include "dunlin/engine/call.h"
#include "dunlin/engine/options.h"
#include "dunlin/types/set.h"

namespace dunlin {
namespace {

/// Never empty. Missing keys are there as an empty set.
using SetOperands = std::vector<const Set*>;
using Sets = std::span<const Set* const>;

/// The keys from `first` up to `end`.
Result<SetOperands> read_sets(const Call& call, size_t first, size_t end) {
  static const Set kEmpty;
  SetOperands sets;
  sets.reserve(end - first);
  for (size_t i = first; i < end; ++i) {
    const auto set = DUNLIN_TRY(call.read<Set>(i));
    sets.push_back(set.exists() ? set.get() : &kEmpty);
  }
  return sets;
}

/// The smallest set has the fewest candidates, and the next smallest most likely turns one down.
void sort_for_intersection(SetOperands& sets) { std::ranges::sort(sets, {}, &Set::size); }

/// Takes a member of the first set.
bool is_in_all_others(const SetOperands& sets, Element member) {
  return std::ranges::all_of(Sets(sets).subspan(1),
                             [&](const Set* other) { return other == sets[0] || other->contains(member); });
}

void visit_common(SetOperands& sets, const SetLimits& /*limits*/, Set::Visitor visit) {
  sort_for_intersection(sets);
  sets[0]->for_each([&](Element member) {
    if (is_in_all_others(sets, member)) visit(member);
  });
}

/// Counts no further than `limit`.
uint64_t count_common(SetOperands& sets, uint64_t limit) {
  sort_for_intersection(sets);
  uint64_t count = 0;
  const auto tally = [&](Element member) { return !is_in_all_others(sets, member) || ++count < limit; };
  if (limit < sets[0]->size()) {
    sets[0]->for_each_while(tally);
  } else {
    sets[0]->for_each([&](Element member) { tally(member); });
  }
  return count;
}

Set intersection_of(SetOperands& sets, const SetLimits& limits) {
  Set result;
  visit_common(sets, limits, [&](Element member) {
    // Leading integers must not decide the encoding for strings that may follow.
    if (result.empty() && !sets[0]->integers()) result = Set::make_packed();
    result.add(member, limits);
  });
  result.pack_integers(limits);
  return result;
}

Set merged(Sets sets, const SetLimits& limits) {
  // A table that is too large for any other encoding is copied whole, which needs no searches and no
  // resizing.
  const Set* largest = std::ranges::max(sets, {}, &Set::size);
  const bool is_copied =
      std::cmp_greater(largest->size(), std::max(limits.max_intset_entries, limits.packed.max_entries)) &&
      !largest->integers() && !largest->packed();
  Set result = is_copied ? largest->clone() : Set();
  for (const Set* set : sets) {
    if (!is_copied || set != largest) set->for_each([&](Element member) { result.add(member, limits); });
  }
  return result;
}

Set union_of(SetOperands& sets, const SetLimits& limits) { return merged(sets, limits); }

void visit_all(SetOperands& sets, const SetLimits& limits, Set::Visitor visit) {
  merged(sets, limits).for_each(visit);
}

/// With `may_stop`, which takes a slower walk, it ends when `visit` returns false.
void walk_only_in_first(SetOperands& sets, const SetLimits& limits, FunctionRef<bool(Element)> visit,
                        bool may_stop) {
  const Set& first = *sets[0];
  std::vector<const Set*> others(sets.begin() + 1, sets.end());
  std::erase_if(others, [](const Set* set) { return set->empty(); });
  if (std::ranges::find(others, &first) != others.end()) return;

  // Merging many small sets once costs less than asking each of them about every member.
  size_t total = first.size();
  for (const Set* set : others) total += set->size();
  Set excluded;
  if (first.size() * others.size() / 2 > total) {
    excluded = merged(others, limits);
    others = {&excluded};
  }
  std::ranges::sort(others, std::greater(), &Set::size);
  const auto offer = [&](Element member) {
    return std::ranges::any_of(others, [&](const Set* other) { return other->contains(member); }) ||
           visit(member);
  };
  may_stop ? first.for_each_while(offer) : first.for_each([&](Element member) { offer(member); });
}

void visit_only_in_first(SetOperands& sets, const SetLimits& limits, Set::Visitor visit) {
  const auto go_on = [&](Element member) {
    visit(member);
    return true;
  };
  walk_only_in_first(sets, limits, go_on, false);
}

/// The other counts, which also go no further than `limit`.
uint64_t count_only_in_first(SetOperands& sets, const SetLimits& limits, uint64_t limit) {
  uint64_t count = 0;
  const auto tally = [&](Element /*member*/) { return ++count < limit; };
  walk_only_in_first(sets, limits, tally, limit < sets[0]->size());
  return count;
}

/// The largest set is only asked, never copied.
uint64_t count_all(SetOperands& sets, const SetLimits& limits, uint64_t limit) {
  const Set* const largest = std::ranges::max(sets, {}, &Set::size);
  Set rest;
  const auto is_short = [&] { return largest->size() + rest.size() < limit; };
  for (const Set* set : sets) {
    if (set == largest || !is_short()) continue;
    set->for_each_while([&](Element member) {
      if (!largest->contains(member)) rest.add(member, limits);
      return is_short();
    });
  }
  return std::min<uint64_t>(largest->size() + rest.size(), limit);
}

/// With a HyperLogLog, in memory that does not depend on the sets.
uint64_t estimate_all(const SetOperands& sets, uint64_t limit) {
  hll::Registers registers{};
  uint64_t estimate = 0;
  for (const Set* set : sets) {
    if (estimate >= limit || set->size() >= limit) return limit;
    set->for_each([&](Element member) {
      NumberText scratch;
      const hll::Observation seen = hll::observe(member.text(scratch));
      registers[seen.index] = std::max(registers[seen.index], seen.value);
    });
    // An estimate costs as much as some hundred members do.
    if (set->size() > hll::kRegisterCount) estimate = hll::estimate(registers);
  }
  return std::min<uint64_t>(hll::estimate(registers), limit);
}

Set difference_of(SetOperands& sets, const SetLimits& limits) {
  Set result;
  visit_only_in_first(sets, limits, [&](Element member) { result.add(member, limits); });
  return result;
}

template <void (*kVisitResult)(SetOperands&, const SetLimits&, Set::Visitor)>
Status reply_set_result(Call& call) {
  auto sets = DUNLIN_TRY(read_sets(call, 1, call.size()));
  Reply reply = call.reply();
  const Reply::Mark start = reply.mark();
  size_t count = 0;
  kVisitResult(sets, call.limits().set, [&](Element member) {
    reply.bulk(member);
    ++count;
  });
  return reply.set_at(start, count);
}

template <Set (*kMakeResult)(SetOperands&, const SetLimits&)>
Status store_set_result(Call& call) {
  auto sets = DUNLIN_TRY(read_sets(call, 2, call.size()));
  Set result = kMakeResult(sets, call.limits().set);
  const size_t size = result.size();
  call.store(1, std::move(result), call.name());
  return call.reply().integer(size);
}

/// `numkeys key [key ...] [APPROX] [LIMIT limit]`, with the keys looked up.
struct CountRequest {
  SetOperands sets;
  uint64_t limit = UINT64_MAX;
  bool estimates = false;
};

Result<CountRequest> parse_count_request(const Call& call, bool may_estimate) {
  const auto key_count =
      DUNLIN_TRY(call.integer_between(1, 1, INT64_MAX, {"ERR numkeys should be greater than 0"}));
  if (std::cmp_greater(key_count, call.size() - 2)) {
    return Error("ERR Number of keys can't be greater than number of args");
  }
  const size_t keys_end = 2 + key_count;
  CountRequest request;
  Options options(call, keys_end);
  while (options.next()) {
    if (may_estimate) options.flag("APPROX", request.estimates);
    if (!options.take("LIMIT", 1)) continue;
    const int64_t given = DUNLIN_TRY(options.integer_between(0, INT64_MAX, {"ERR LIMIT can't be negative"}));
    request.limit = given == 0 ? UINT64_MAX : given;
  }
  DUNLIN_TRY(options.finish());
  request.sets = DUNLIN_TRY(read_sets(call, 2, keys_end));
  return request;
}

Status sintercard(Call& call) {
  auto request = DUNLIN_TRY(parse_count_request(call, false));
  return call.reply().integer(count_common(request.sets, request.limit));
}

Status sdiffcard(Call& call) {
  auto request = DUNLIN_TRY(parse_count_request(call, false));
  return call.reply().integer(count_only_in_first(request.sets, call.limits().set, request.limit));
}

Status sunioncard(Call& call) {
  auto request = DUNLIN_TRY(parse_count_request(call, true));
  return call.reply().integer(request.estimates ? estimate_all(request.sets, request.limit)
                                                : count_all(request.sets, call.limits().set, request.limit));
}

constexpr Command kSetAlgebraCommands[] = {
    {.name = "sinter",
     .run = reply_set_result<visit_common>,
     .arity = -2,
     .flags = kReadOnly,
     .keys = {keys_from(1, kRo | kAccess)},
     .tips = "nondeterministic_output_order",
     .syntax = "key [key ...]",
     .summary = "List the members that all the sets have."},
    {.name = "sintercard",
     .run = sintercard,
     .arity = -3,
     .flags = kReadOnly,
     .keys = {keys_counted_at(1, kRo | kAccess)},
     .syntax = "numkeys key [key ...] [LIMIT limit]",
     .summary = "Count the members that all the sets have."},
    {.name = "sunioncard",
     .run = sunioncard,
     .arity = -3,
     .flags = kReadOnly,
     .keys = {keys_counted_at(1, kRo | kAccess)},
     .syntax = "numkeys key [key ...] [APPROX] [LIMIT limit]",
     .summary = "Count or estimate the members that any of the sets has."},
    {.name = "sdiffcard",
     .run = sdiffcard,
     .arity = -3,
     .flags = kReadOnly,
     .keys = {keys_counted_at(1, kRo | kAccess)},
     .syntax = "numkeys key [key ...] [LIMIT limit]",
     .summary = "Count the members that only the first set has."},
    {.name = "sinterstore",
     .run = store_set_result<intersection_of>,
     .arity = -3,
     .flags = kWrite | kDenyOom,
     .keys = {key_at(1, kOw | kUpdate), keys_from(2, kRo | kAccess)},
     .syntax = "destination key [key ...]",
     .summary = "Store the members that all the sets have."},
    {.name = "sunion",
     .run = reply_set_result<visit_all>,
     .arity = -2,
     .flags = kReadOnly,
     .keys = {keys_from(1, kRo | kAccess)},
     .tips = "nondeterministic_output_order",
     .syntax = "key [key ...]",
     .summary = "List the members that any of the sets has."},
    {.name = "sunionstore",
     .run = store_set_result<union_of>,
     .arity = -3,
     .flags = kWrite | kDenyOom,
     .keys = {key_at(1, kOw | kUpdate), keys_from(2, kRo | kAccess)},
     .syntax = "destination key [key ...]",
     .summary = "Store the members that any of the sets has."},
    {.name = "sdiff",
     .run = reply_set_result<visit_only_in_first>,
     .arity = -2,
     .flags = kReadOnly,
     .keys = {keys_from(1, kRo | kAccess)},
     .tips = "nondeterministic_output_order",
     .syntax = "key [key ...]",
     .summary = "List the members that only the first set has."},
    {.name = "sdiffstore",
     .run = store_set_result<difference_of>,
     .arity = -3,
     .flags = kWrite | kDenyOom,
     .keys = {key_at(1, kOw | kUpdate), keys_from(2, kRo | kAccess)},
     .syntax = "destination key [key ...]",
     .summary = "Store the members that only the first set has."},
};

}  // namespace

std::span<const Command> tables::set_algebra() { return kSetAlgebraCommands; }

}  // namespace dunlin
