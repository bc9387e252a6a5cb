#pragma once

#include <string>
#include <string_view>

#include "dunlin/base/result.h"
#include "dunlin/membership/topology.h"

/// A Topology as text, a node to a line: CLUSTER NODES and nodes.conf, which differ in little.
namespace dunlin::cluster {

/// A line of CLUSTER NODES, without its line break, for a client that uses TLS or not.
std::string describe_node(const Topology& topology, const Node& node, bool for_tls);

std::string format_nodes_file(const Topology& topology);

/// Reads the files of Redis from 3.0 on, and of Valkey. Before Redis 7.2 a line has one client port, which is
/// the TLS port if `bus_uses_tls`. `random` names the shards of such a file. An error names the line.
Result<Topology> parse_nodes_file(std::string_view text, bool bus_uses_tls, Random& random);

}  // namespace dunlin::cluster
