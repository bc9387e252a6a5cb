#pragma once

#include <memory>

#include "dunlin/cluster/bus.h"
#include "dunlin/cluster/local_shard.h"
#include "dunlin/cluster/router.h"
#include "dunlin/cluster/settings.h"
#include "dunlin/cluster/slot_stats.h"
#include "dunlin/engine/alarm.h"
#include "dunlin/engine/debug_actions.h"
#include "dunlin/engine/engine.h"
#include "dunlin/engine/info.h"

namespace dunlin {
class Network;
}

namespace dunlin::cluster {

/// Cluster mode: joins Membership to the bus, the clock and this server. Without `cluster-enabled` it has
/// settings and commands, and listens to nothing.
class Cluster {
 public:
  using Parts = UsesAll<Uses<Alarm, CallStack, Clock, CommandTable, Config, DebugActions, Engine,
                             EngineEvents, InfoSources, Keyspace, ServerState>,
                        Bus::Parts, LocalShard::Parts, Router::Parts, SlotStats::Parts>;

  Cluster(const Parts& parts, Roles& roles, PubSub& pubsub);
  ~Cluster();

  /// Gives it a bus. Call it before start-up; both must outlive this object.
  void attach(EventLoop& loop, Network& network);

  bool is_enabled() const { return running_ != nullptr; }
  bool is_loading() const { return parts_.state.loading; }
  const Settings& settings() const { return settings_; }
  Bus& bus() { return bus_; }
  const SlotStats& slot_stats() const { return slot_stats_; }
  /// These require is_enabled().
  Membership& membership();
  const Topology& topology() { return membership().topology(); }
  LocalShard& shard();
  Router& router();
  /// Lets a change take effect. What would pull the data from under a load or a script waits until that ends.
  void settle();

  /// The HELP that the CommandTable made, which is refused outside cluster mode like the rest.
  Handler usual_help = nullptr;

 private:
  struct Running;

  Status start();
  Status listen();
  void add_listeners();
  void complete_policy();
  int64_t bus_port() const;
  bool replicates_with_tls() const;
  void end_turn();

  Parts parts_;
  Roles& roles_;
  PubSub& pubsub_;
  Network* network_ = nullptr;
  Settings settings_;
  Bus bus_;
  SlotStats slot_stats_;
  /// Null outside cluster mode.
  std::unique_ptr<Running> running_;
  Listeners listeners_;
};

/// CLUSTER with its subcommands that only tell, and ASKING, READONLY and READWRITE; those that change the
/// cluster; and the actions of DEBUG.
void add_report_commands(CommandTable& commands, Cluster& cluster);
void add_order_commands(CommandTable& commands, Cluster& cluster);
void add_debug_actions(DebugActions& actions, Cluster& cluster);

inline constexpr ErrorText kClusterDisabled{"ERR This instance has cluster support disabled"};

/// A Handler that is refused outside cluster mode.
template <Status (*kHandler)(Cluster&, Call&)>
Status in_cluster(Call& call) {
  Cluster& cluster = *static_cast<Cluster*>(call.feature());
  if (!cluster.is_enabled()) return kClusterDisabled;
  return kHandler(cluster, call);
}

}  // namespace dunlin::cluster
