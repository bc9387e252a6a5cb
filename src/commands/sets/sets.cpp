// The members of single sets.

#include <string>
#include <vector>

#include "dunlin/commands/arguments.h"
#include "dunlin/commands/random_picks.h"
#include "dunlin/commands/scan.h"
#include "dunlin/commands/tables.h"
#include "dunlin/types/set.h"

namespace dunlin {
namespace {

Status sadd(Call& call) {
  auto set = DUNLIN_TRY(call.write_or_create<Set>(1));
  set->reserve(call.size() - 2, call.arg(2), call.limits().set);
  size_t added = 0;
  for (const std::string_view member : call.args(2)) {
    if (set->add(member, call.limits().set)) ++added;
  }
  if (added > 0) set.changed("sadd", added);
  return call.reply().integer(added);
}

Status srem(Call& call) {
  auto set = DUNLIN_TRY(call.write<Set>(1));
  if (!set.exists()) return call.reply().integer(0);
  size_t removed = 0;
  for (const std::string_view member : call.args(2)) {
    if (set->remove(member)) ++removed;
  }
  if (removed > 0) set.changed("srem", removed);
  return call.reply().integer(removed);
}

Status smove(Call& call) {
  auto source = call.write<Set>(1);
  auto destination = call.write<Set>(2);
  if (!source.exists()) return call.reply().integer(0);
  if (!source || !destination) return errors::kWrongType;
  const std::string_view member = call.arg(3);
  if (source.get() == destination.get()) return call.reply().integer(source->contains(member));
  if (!source->remove(member)) return call.reply().integer(0);
  source.changed("srem");
  if (!destination.exists()) destination.create().reserve(1, member, call.limits().set);
  if (destination->add(member, call.limits().set)) destination.changed("sadd");
  return call.reply().integer(1);
}

Replied reply_set(Reply reply, const Set* set) {
  reply.set(set ? set->size() : 0);
  if (set) set->for_each([&](Element member) { reply.bulk(member); });
  return {};
}

/// Pops fewer members than the set at 1 has. They reach the write feed as SREMs of bounded size.
void pop_part_of_set(Call& call, Writable<Set>& set, size_t count) {
  constexpr size_t kMembersPerEffect = 1024;
  Reply reply = call.reply();
  reply.set(count);
  std::vector<std::string> batch;
  size_t left = count;
  set->pop(count, thread_random(), call.limits().set, [&](Element member) {
    reply.bulk(member);
    if (!call.is_fed()) return;
    batch.push_back(member.to_string());
    if (--left > 0 && batch.size() < kMembersPerEffect) return;
    std::vector<Element> effect{"SREM", call.arg(1)};
    for (const std::string& popped : batch) effect.emplace_back(std::string_view(popped));
    call.propagate(effect);
    batch.clear();
  });
  set.changed("spop", count);
}

/// Pops all of the set at 1 by deleting its key, so that a large one can be freed lazily.
void pop_whole_set(Call& call, const Set& set) {
  reply_set(call.reply(), &set);
  const size_t count = set.size();
  call.db().erase(call.key(1));
  call.db().changed(call.arg(1), EventClass::kSet, "spop", count);
  call.db().notify(call.arg(1), EventClass::kGeneric, "del");
  propagate_deletion(call, 1, Removal::kSideEffect);
}

Status spop_with_count(Call& call) {
  if (call.size() > 3) return errors::kSyntax;
  const auto count = DUNLIN_TRY(call.integer_between(2, 0, INT64_MAX, errors::kNotPositive));
  auto set = DUNLIN_TRY(call.write<Set>(1));
  if (!set.exists() || count == 0) return call.reply().set(0);
  if (std::cmp_less(count, set->size())) {
    pop_part_of_set(call, set, count);
  } else {
    pop_whole_set(call, *set);
  }
  return {};
}

Status spop(Call& call) {
  if (call.size() > 2) return spop_with_count(call);
  auto set = DUNLIN_TRY(call.write<Set>(1));
  if (!set.exists()) return call.reply().null();
  set->pop(1, thread_random(), call.limits().set, [&](Element member) {
    call.reply().bulk(member);
    call.propagate({"SREM", call.arg(1), member});
  });
  set.changed("spop");
  return {};
}

Status sismember(Call& call) {
  const auto set = DUNLIN_TRY(call.read<Set>(1));
  return call.reply().integer(set.exists() && set->contains(call.arg(2)));
}

Status smismember(Call& call) {
  const auto set = DUNLIN_TRY(call.read<Set>(1));
  Reply reply = call.reply();
  reply.array(call.size() - 2);
  for (const std::string_view member : call.args(2)) reply.integer(set.exists() && set->contains(member));
  return {};
}

Status scard(Call& call) {
  const auto set = DUNLIN_TRY(call.read<Set>(1));
  return call.reply().integer(set.exists() ? set->size() : 0);
}

Status smembers(Call& call) {
  const auto set = DUNLIN_TRY(call.read<Set>(1));
  return reply_set(call.reply(), set.get());
}

Status pick_set_members(Call& call) {
  const auto picks = DUNLIN_TRY(RandomPicks::parse(call, ""));
  const auto set = DUNLIN_TRY(call.read<Set>(1));
  return picks.reply(call.reply(), set.get(), [](Reply reply, Element member) { reply.bulk(member); });
}

Status srandmember(Call& call) {
  if (call.size() > 2) return pick_set_members(call);
  const auto set = DUNLIN_TRY(call.read<Set>(1));
  return set.exists() ? call.reply().bulk(set->random_member(thread_random())) : call.reply().null();
}

Status sscan(Call& call) {
  return scan_collection<Set>(call, [](const Set& set, uint64_t cursor, ScanPage& page) {
    return set.scan(cursor, [&](Element member) {
      if (page.considers(member)) page.add(member);
    });
  });
}

constexpr Command kSetCommands[] = {
    {.name = "sadd",
     .run = sadd,
     .arity = -3,
     .flags = kWrite | kDenyOom | kFast,
     .keys = {key_at(1, kRw | kInsert)},
     .member = 2,
     .syntax = "key member [member ...]",
     .summary = "Add members to a set and count the new ones."},
    {.name = "srem",
     .run = srem,
     .arity = -3,
     .flags = kWrite | kFast,
     .keys = {key_at(1, kRw | kDelete)},
     .member = 2,
     .syntax = "key member [member ...]",
     .summary = "Remove members from a set."},
    {.name = "smove",
     .run = smove,
     .arity = 4,
     .flags = kWrite | kFast,
     .keys = {key_at(1, kRw | kAccess | kDelete), key_at(2, kRw | kInsert)},
     .syntax = "source destination member",
     .summary = "Take a member from one set and add it to another."},
    {.name = "spop",
     .run = spop,
     .arity = -2,
     .flags = kWrite | kFast,
     .keys = {key_at(1, kRw | kAccess | kDelete)},
     .tips = "nondeterministic_output",
     .syntax = "key [count]",
     .summary = "Remove members at random and return them."},
    {.name = "sismember",
     .run = sismember,
     .arity = 3,
     .flags = kReadOnly | kFast,
     .keys = {key_at(1, kRo)},
     .member = 2,
     .syntax = "key member",
     .summary = "Tell whether a set has a member."},
    {.name = "smismember",
     .run = smismember,
     .arity = -3,
     .flags = kReadOnly | kFast,
     .keys = {key_at(1, kRo | kAccess)},
     .syntax = "key member [member ...]",
     .summary = "Tell which of several members a set has."},
    {.name = "scard",
     .run = scard,
     .arity = 2,
     .flags = kReadOnly | kFast,
     .keys = {key_at(1, kRo)},
     .syntax = "key",
     .summary = "Count the members of a set."},
    {.name = "smembers",
     .run = smembers,
     .arity = 2,
     .flags = kReadOnly,
     .keys = {key_at(1, kRo | kAccess)},
     .tips = "nondeterministic_output_order",
     .syntax = "key",
     .summary = "Read a whole set."},
    {.name = "srandmember",
     .run = srandmember,
     .arity = -2,
     .flags = kReadOnly,
     .keys = {key_at(1, kRo | kAccess)},
     .tips = "nondeterministic_output",
     .syntax = "key [count]",
     .summary = "Pick members at random; a negative count allows repeats."},
    {.name = "sscan",
     .run = sscan,
     .arity = -3,
     .flags = kReadOnly,
     .keys = {key_at(1, kRo | kAccess)},
     .tips = "nondeterministic_output",
     .syntax = "key cursor [MATCH pattern] [COUNT count]",
     .summary = "Go through a set page by page."},
};

}  // namespace

std::span<const Command> tables::sets() { return kSetCommands; }

}  // namespace dunlin
