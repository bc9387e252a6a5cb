#pragma once

namespace dunlin {

class Engine;

/// CLUSTER, READONLY, READWRITE and ASKING, which clients send to learn that this is no cluster.
void add_cluster_commands(Engine& engine);

}  // namespace dunlin
