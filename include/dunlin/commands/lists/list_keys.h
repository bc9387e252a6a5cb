#pragma once

#include "dunlin/commands/multi_pop.h"
#include "dunlin/engine/call.h"
#include "dunlin/types/list.h"

/// What the commands on lists share. The pops name their effects, so a blocking form can call them as is.
namespace dunlin {

/// LEFT or RIGHT.
Result<ListEnd> parse_list_end(const Call& call, size_t index);

/// Fails if one of `texts` is too long for a list, which only a raised proto-max-bulk-len lets happen.
Status check_list_elements(Args texts);

constexpr std::string_view push_event(ListEnd end) { return end == ListEnd::kFront ? "lpush" : "rpush"; }
constexpr std::string_view pop_event(ListEnd end) { return end == ListEnd::kFront ? "lpop" : "rpop"; }

/// Writes up to `count` elements, after skipping `skip`, as bulk strings without an array's header.
void reply_elements(Reply reply, const List& list, ListEnd from, size_t skip, size_t count);

/// These pop from a list that exists, and reply with a bulk string and with an array.
Replied pop_one(Call& call, Writable<List>& list, ListEnd end);
Replied pop_many(Call& call, Writable<List>& list, ListEnd end, size_t count);

/// Pops from the first key that exists, and replies with its name and an array. False, with no reply, if
/// none does.
Result<bool> pop_first_list(Call& call, const MultiPop& request);

/// Moves an element from the list at 1 to that at 2, and replies with it. False, with no reply, if there is
/// no list at 1.
Result<bool> move_element(Call& call, ListEnd from, ListEnd to);

}  // namespace dunlin
