#pragma once

#include "dunlin/engine/call.h"

/// Kinds of argument that several command families take.
namespace dunlin {

/// The database whose number is at `index`.
Result<Database*> parse_database(const Call& call, size_t index);

/// Tells the write feed that the key at `index` was deleted, as UNLINK if `why` freed it lazily.
void propagate_deletion(Call& call, size_t index, Removal why);

}  // namespace dunlin
