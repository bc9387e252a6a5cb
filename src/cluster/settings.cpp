#include "dunlin/cluster/settings.h"

#include <climits>

#include "dunlin/config/config.h"

namespace dunlin::cluster {

Settings::Settings(Config& config) {
  add_node_settings(config);
  add_announcements(config);
  add_availability_settings(config);
}

Status Settings::check() const {
  if (policy.address.ip.size() > kLongestIp)
    return Error("The announced IP address must be less than 46 characters");
  if (policy.hostname.size() > kLongestName) return Error("Hostnames must be less than 256 characters");
  if (!is_valid_ip_text(policy.address.ip) || !is_valid_hostname(policy.hostname))
    return Error("Hostnames may only contain alphanumeric characters, hyphens or dots");
  if (!is_valid_human_name(policy.human_name))
    return Error("Announced human node name contained invalid character");
  if (!bus_requires_tls || policy.bus_uses_tls) return {};
  return Error(
      "'cluster-bus-port-protected-mode' allows no cluster bus without authentication. Set 'tls-cluster "
      "yes', "
      "or keep strangers from the bus port by other means and turn that setting off.");
}

void Settings::add_node_settings(Config& config) {
  config.add({.name = "cluster-enabled",
              .value = bind_flag(is_enabled),
              .flags = kImmutable,
              .summary = "Run as a node of a cluster."});
  config.add(
      {.name = "cluster-config-file",
       .value = bind_text(file),
       .flags = kImmutable,
       .summary = "Where the node keeps its picture of the cluster. Each node needs a file of its own."});
  config.add({.name = "cluster-port",
              .value = bind_integer(bus_port, 0, UINT16_MAX),
              .flags = kImmutable,
              .summary = "The port of the cluster bus; 0 for the client port plus 10,000."});
  config.add({.name = "cluster-bus-port-protected-mode",
              .value = bind_flag(bus_requires_tls),
              .on_change = [this] { return tell_of_change(); },
              .summary = "Refuse to run a cluster node without `tls-cluster`."});
  config.add({.name = "cluster-link-sendbuf-limit",
              .value = bind_bytes(link_output_limit),
              .summary = "Close a link of the bus when this much waits to be sent on it; 0 for 1 GiB."});
  config.add({.name = "cluster-ping-interval",
              .value = bind_integer(policy.ping_interval_millis, 0),
              .flags = kHidden,
              .summary = "The most milliseconds between pings of a node; 0 for half the node timeout."});
}

void Settings::add_announcements(Config& config) {
  const auto add = [&](std::string_view name, Binding value, std::string_view summary) {
    config.add({.name = name,
                .value = std::move(value),
                .on_change = [this] { return tell_of_change(); },
                .summary = summary});
  };
  add("cluster-announce-ip", bind_text(policy.address.ip),
      "The address at which nodes and clients reach this node, if not the one that they see.");
  add("cluster-announce-port", bind_integer(announced_tcp_port, 0, UINT16_MAX),
      "The port at which others reach `port`; 0 if it is the same.");
  add("cluster-announce-tls-port", bind_integer(announced_tls_port, 0, UINT16_MAX),
      "The port at which others reach `tls-port`; 0 if it is the same.");
  add("cluster-announce-bus-port", bind_integer(announced_bus_port, 0, UINT16_MAX),
      "The port at which nodes reach the cluster bus; 0 if it is the same.");
  add("cluster-announce-hostname", bind_text(policy.hostname), "A host name of this node, for clients.");
  add("cluster-announce-human-nodename", bind_text(policy.human_name),
      "A name for this node in the logs of the others.");
  config.add({.name = "cluster-preferred-endpoint-type",
              .value = bind_enum(endpoint, {"ip", "hostname", "unknown-endpoint"}),
              .summary = "How redirections and CLUSTER SLOTS name a node."});
}

void Settings::add_availability_settings(Config& config) {
  config.add({.name = "cluster-node-timeout",
              .value = bind_integer(policy.node_timeout_millis, 0),
              .summary = "Milliseconds without an answer after which a node counts as unreachable."});
  config.add(
      {.name = "cluster-replica-validity-factor",
       .alias = "cluster-slave-validity-factor",
       .value = bind_integer(policy.validity_factor, 0, INT_MAX),
       .summary =
           "A replica that has been cut off for more node timeouts does not take over; 0 for no limit."});
  config.add({.name = "cluster-replica-no-failover",
              .alias = "cluster-slave-no-failover",
              .value = bind_flag(policy.never_fails_over),
              .on_change = [this] { return tell_of_change(); },
              .summary = "Take over from a failed primary only when told to."});
  config.add(
      {.name = "cluster-allow-replica-migration",
       .value = bind_flag(policy.allows_replica_migration),
       .summary =
           "Move to a primary that has no replica, and follow the node that takes this shard's last slot."});
  config.add({.name = "cluster-migration-barrier",
              .value = bind_integer(policy.migration_barrier, 0, INT_MAX),
              .summary = "How many replicas a primary must keep when one moves away."});
  config.add({.name = "cluster-require-full-coverage",
              .value = bind_flag(policy.requires_full_coverage),
              .summary = "The whole cluster is down while any slot has no working primary."});
  config.add({.name = "cluster-allow-reads-when-down",
              .value = bind_flag(allows_reads_when_down),
              .summary = "Serve reads of this node's slots while the cluster is down."});
  config.add({.name = "cluster-allow-pubsubshard-when-down",
              .value = bind_flag(allows_shard_channels_when_down),
              .summary = "Serve the shard channels of this node's slots while the cluster is down."});
}

}  // namespace dunlin::cluster
