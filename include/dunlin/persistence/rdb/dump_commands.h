#pragma once

#include "dunlin/persistence/storage.h"

namespace dunlin {

/// DUMP and RESTORE.
void add_dump_commands(CommandTable& commands, Storage& storage);
/// FUNCTION DUMP and FUNCTION RESTORE. Requires the command FUNCTION.
void add_function_dump_commands(CommandTable& commands, Storage& storage);

}  // namespace dunlin
