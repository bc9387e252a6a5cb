#pragma once

#include "dunlin/persistence/storage.h"

namespace dunlin {

/// DUMP and RESTORE.
void add_dump_commands(Storage& storage);
/// FUNCTION DUMP and FUNCTION RESTORE. Requires the command FUNCTION, and Engine::functions.
void add_function_dump_commands(Storage& storage);

}  // namespace dunlin
