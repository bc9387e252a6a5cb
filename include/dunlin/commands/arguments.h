#pragma once

#include "dunlin/engine/call.h"

/// Kinds of argument that several command families take.
namespace dunlin {

/// The database whose number is at `index`.
Result<Database*> parse_database(const Call& call, size_t index);

/// The deadline for a timeout at `index` in seconds, with decimals, or in whole milliseconds. 0 gives kNever.
Result<UnixMillis> parse_timeout_seconds(const Call& call, size_t index);
Result<UnixMillis> parse_timeout_millis(const Call& call, size_t index);

/// Tells the write feed that the key at `index` was deleted, as UNLINK if `why` freed it lazily.
void propagate_deletion(Call& call, size_t index, Removal why);

}  // namespace dunlin
