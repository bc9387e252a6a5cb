#pragma once

#include "dunlin/engine/command_table.h"

namespace dunlin {

/// CLUSTER, READONLY, READWRITE and ASKING, which clients send to learn that this is no cluster.
void add_cluster_commands(CommandTable& table);

}  // namespace dunlin
