#include "dunlin/commands/zsets/zset_pops.h"

#include "dunlin/commands/tables.h"
#include "dunlin/commands/zsets/zset_ranges.h"
#include "dunlin/commands/zsets/zset_reply.h"

namespace dunlin {

void pop_scored(Writable<ZSet>& zset, Order order, size_t count, ScoredVisitor visit) {
  const RankRange ranks = slice_ranks(zset->all(), order, 0, count);
  zset->visit(ranks, order, visit);
  zset->erase(ranks);
  zset.changed(order == Order::kAscending ? "zpopmin" : "zpopmax", count);
}

Result<bool> pop_first_zset(Call& call, const MultiPop& request) {
  const Order order = request.from_back ? Order::kDescending : Order::kAscending;
  for (size_t index = request.first_key; index < request.end_key; ++index) {
    auto zset = DUNLIN_TRY(call.write<ZSet>(index));
    if (!zset.exists()) continue;

    const size_t taken = std::min(request.count, zset->size());
    Reply reply = call.reply();
    reply.array(2);
    reply.bulk(call.arg(index));
    pop_scored(zset, order, taken, ScoredReply(reply, taken, ScoredReply::Shape::kNestedPairs));
    call.propagate(
        {request.from_back ? "ZPOPMAX" : "ZPOPMIN", call.arg(index), Element(static_cast<int64_t>(taken))});
    return true;
  }
  return false;
}

namespace {

template <Order kOrder>
Status zpop(Call& call) {
  if (call.size() > 3) return errors::kSyntax;
  const bool counted = call.size() == 3;
  const auto count = DUNLIN_TRY(counted ? call.integer_between(2, 0, INT64_MAX, errors::kNotPositive) : 1);
  auto zset = DUNLIN_TRY(call.write<ZSet>(1));

  Reply reply = call.reply();
  if (!zset.exists() || count == 0) return reply.array(0);
  const size_t taken = std::min<size_t>(count, zset->size());
  const auto shape = counted ? ScoredReply::pairs_in(reply) : ScoredReply::Shape::kFlatPairs;
  pop_scored(zset, kOrder, taken, ScoredReply(reply, taken, shape));
  return {};
}

Status zmpop(Call& call) {
  const auto request = DUNLIN_TRY(MultiPop::parse(call, 1, "MIN", "MAX"));
  const auto served = DUNLIN_TRY(pop_first_zset(call, request));
  if (!served) call.reply().null_array();
  return {};
}

constexpr Command kZSetPopCommands[] = {
    {.name = "zpopmin",
     .run = zpop<Order::kAscending>,
     .arity = -2,
     .flags = kWrite | kFast,
     .keys = {key_at(1, kRw | kAccess | kDelete)},
     .syntax = "key [count]",
     .summary = "Take the members with the lowest scores."},
    {.name = "zpopmax",
     .run = zpop<Order::kDescending>,
     .arity = -2,
     .flags = kWrite | kFast,
     .keys = {key_at(1, kRw | kAccess | kDelete)},
     .syntax = "key [count]",
     .summary = "Take the members with the highest scores."},
    {.name = "zmpop",
     .run = zmpop,
     .arity = -4,
     .flags = kWrite,
     .keys = {keys_counted_at(1, kRw | kAccess | kDelete)},
     .syntax = "numkeys key [key ...] <MIN|MAX> [COUNT count]",
     .summary = "Take members from one end of the first sorted set that exists."},
};

}  // namespace

std::span<const Command> tables::zset_pops() { return kZSetPopCommands; }

}  // namespace dunlin
