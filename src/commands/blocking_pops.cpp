// The pops of lists and sorted sets that wait for a key to fill. A wait ends by running the request again.

#include "dunlin/commands/arguments.h"
#include "dunlin/commands/lists/list_keys.h"
#include "dunlin/commands/tables.h"
#include "dunlin/commands/zsets/zset_pops.h"
#include "dunlin/engine/blocking.h"

namespace dunlin {
namespace {

Replied await_keys(Call& call, Args keys, ValueType type, UnixMillis deadline) {
  if (!call.may_block()) return call.reply().null_array();
  return call.block({.keys = keys, .type = type, .deadline = deadline});
}

/// For `command key [key ...] timeout`. `pop` gets the first key that exists.
template <class T, class Pop>
Status pop_first_or_wait(Call& call, Pop pop) {
  const size_t timeout_at = call.size() - 1;
  const auto deadline = DUNLIN_TRY(parse_timeout_seconds(call, timeout_at));
  for (size_t i = 1; i < timeout_at; ++i) {
    auto value = DUNLIN_TRY(call.write<T>(i));
    if (value.exists()) return pop(value);
  }
  return await_keys(call, call.args(1).first(timeout_at - 1), T::kType, deadline);
}

template <ListEnd kEnd>
Status blocking_list_pop(Call& call) {
  return pop_first_or_wait<List>(call, [&](Writable<List>& list) {
    call.reply().array(2);
    call.reply().bulk(list.key().text);
    return pop_one(call, list, kEnd);
  });
}

template <Order kOrder>
Status blocking_zset_pop(Call& call) {
  return pop_first_or_wait<ZSet>(call, [&](Writable<ZSet>& zset) {
    Reply reply = call.reply();
    reply.array(3);
    reply.bulk(zset.key().text);
    pop_scored(zset, kOrder, 1, [&](Element member, double score) {
      reply.bulk(member);
      reply.real(score);
    });
    call.propagate({kOrder == Order::kAscending ? "ZPOPMIN" : "ZPOPMAX", zset.key().text});
    return Replied();
  });
}

/// For `command timeout numkeys key [key ...] ...`.
Status multi_pop_or_wait(Call& call, const Result<MultiPop>& request, ValueType type,
                         Result<bool> (*pop_first)(Call&, const MultiPop&)) {
  if (!request) return request.error();
  const auto deadline = DUNLIN_TRY(parse_timeout_seconds(call, 1));
  const auto popped = DUNLIN_TRY(pop_first(call, *request));
  if (popped) return {};
  const Args keys = call.args(request->first_key).first(request->end_key - request->first_key);
  return await_keys(call, keys, type, deadline);
}

Status blmpop(Call& call) {
  return multi_pop_or_wait(call, MultiPop::parse(call, 2, "LEFT", "RIGHT"), List::kType, pop_first_list);
}

Status bzmpop(Call& call) {
  return multi_pop_or_wait(call, MultiPop::parse(call, 2, "MIN", "MAX"), ZSet::kType, pop_first_zset);
}

/// The effect of a move is the same request without its timeout, under the name of the form that never waits.
Status propagate_move(Call& call) {
  if (call.name() == "blmove") {
    call.propagate({"LMOVE", call.arg(1), call.arg(2), call.arg(3), call.arg(4)});
  } else {
    call.propagate({"RPOPLPUSH", call.arg(1), call.arg(2)});
  }
  return {};
}

Status move_or_wait(Call& call, ListEnd from, ListEnd to) {
  const auto deadline = DUNLIN_TRY(parse_timeout_seconds(call, call.size() - 1));
  const auto moved = DUNLIN_TRY(move_element(call, from, to));
  if (moved) return propagate_move(call);
  // Unlike a timeout, which is a null array.
  if (!call.may_block()) return call.reply().null();
  return await_keys(call, call.args(1).first(1), List::kType, deadline);
}

Status blmove(Call& call) {
  const auto from = parse_list_end(call, 3);
  const auto to = parse_list_end(call, 4);
  if (!from || !to) return errors::kSyntax;
  return move_or_wait(call, *from, *to);
}

Status brpoplpush(Call& call) { return move_or_wait(call, ListEnd::kBack, ListEnd::kFront); }

constexpr KeySpecs kKeysBeforeTimeout = {keys_from(1, kRw | kAccess | kDelete, -2)};
constexpr KeySpecs kKeysAfterTimeout = {keys_counted_at(2, kRw | kAccess | kDelete)};
constexpr KeySpecs kKeysOfMove = {key_at(1, kRw | kAccess | kDelete), key_at(2, kRw | kInsert)};

constexpr Command kBlockingListCommands[] = {
    {.name = "blpop",
     .run = blocking_list_pop<ListEnd::kFront>,
     .arity = -3,
     .flags = kWrite | kBlocking,
     .keys = kKeysBeforeTimeout,
     .syntax = "key [key ...] timeout",
     .summary = "Take the head of the first list that has one, waiting if none has."},
    {.name = "brpop",
     .run = blocking_list_pop<ListEnd::kBack>,
     .arity = -3,
     .flags = kWrite | kBlocking,
     .keys = kKeysBeforeTimeout,
     .syntax = "key [key ...] timeout",
     .summary = "Take the tail of the first list that has one, waiting if none has."},
    {.name = "blmpop",
     .run = blmpop,
     .arity = -5,
     .flags = kWrite | kBlocking,
     .keys = kKeysAfterTimeout,
     .syntax = "timeout numkeys key [key ...] <LEFT|RIGHT> [COUNT count]",
     .summary = "Take elements from the first list that has any, waiting if none has."},
    {.name = "blmove",
     .run = blmove,
     .arity = 6,
     .flags = kWrite | kDenyOom | kBlocking,
     .keys = kKeysOfMove,
     .syntax = "source destination <LEFT|RIGHT> <LEFT|RIGHT> timeout",
     .summary = "Move an element from one list to another, waiting if there is none."},
    {.name = "brpoplpush",
     .run = brpoplpush,
     .arity = 4,
     .flags = kWrite | kDenyOom | kBlocking,
     .keys = kKeysOfMove,
     .syntax = "source destination timeout",
     .summary = "Move the tail of one list to the head of another, waiting if there is none."},
};

constexpr Command kBlockingZSetCommands[] = {
    {.name = "bzpopmin",
     .run = blocking_zset_pop<Order::kAscending>,
     .arity = -3,
     .flags = kWrite | kBlocking | kFast,
     .keys = kKeysBeforeTimeout,
     .syntax = "key [key ...] timeout",
     .summary = "Take the lowest member of the first sorted set that exists, waiting if none does."},
    {.name = "bzpopmax",
     .run = blocking_zset_pop<Order::kDescending>,
     .arity = -3,
     .flags = kWrite | kBlocking | kFast,
     .keys = kKeysBeforeTimeout,
     .syntax = "key [key ...] timeout",
     .summary = "Take the highest member of the first sorted set that exists, waiting if none does."},
    {.name = "bzmpop",
     .run = bzmpop,
     .arity = -5,
     .flags = kWrite | kBlocking,
     .keys = kKeysAfterTimeout,
     .syntax = "timeout numkeys key [key ...] <MIN|MAX> [COUNT count]",
     .summary = "Take members from one end of the first sorted set that exists, waiting if none does."},
};

}  // namespace

std::span<const Command> tables::blocking_list_pops() { return kBlockingListCommands; }

std::span<const Command> tables::blocking_zset_pops() { return kBlockingZSetCommands; }

}  // namespace dunlin
