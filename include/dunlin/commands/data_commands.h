#pragma once

#include "dunlin/engine/parts.h"

namespace dunlin {

using DataCommandParts =
    Uses<Authority, Blocking, ClientList, CommandTable, Config, Engine, Modules, ServerState, Watches>;

/// Adds the commands that keep no state of their own: those on keys, connections and transactions.
void add_data_commands(const DataCommandParts& parts);

}  // namespace dunlin
