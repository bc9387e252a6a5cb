#pragma once

#include "dunlin/engine/call.h"

namespace dunlin {

/// Names as a call's effect the whole string or sorted set that it has just stored under the key at `index`,
/// or that key's deletion. It is for the options that Redis 7.4 or one of its successors could not replay.
void propagate_as_older_commands(Call& call, size_t index);

}  // namespace dunlin
