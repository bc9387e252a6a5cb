#pragma once

#include "dunlin/commands/multi_pop.h"
#include "dunlin/engine/call.h"
#include "dunlin/types/zset.h"

/// Taking members from the ends of sorted sets. An Order of kAscending takes the lowest scores first.
namespace dunlin {

/// Visits and removes `count` members, from 1 up to all that `zset` has, and announces the change.
void pop_scored(Writable<ZSet>& zset, Order order, size_t count, ScoredVisitor visit);

/// Pops from the first key that exists, replies with its name and pairs, and names the effect. False, with no
/// reply, if none does.
Result<bool> pop_first_zset(Call& call, const MultiPop& request);

}  // namespace dunlin
