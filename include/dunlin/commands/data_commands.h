#pragma once

#include "dunlin/engine/parts.h"

namespace dunlin {

using DataCommandParts = Uses<Authority, Blocking, ClientList, CommandTable, Engine, ServerState, Watches>;

/// Adds the commands that need nothing but a Call.
void add_data_commands(const DataCommandParts& parts);

}  // namespace dunlin
