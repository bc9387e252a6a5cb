// The subcommands of CLUSTER with which an operator changes the cluster.

#include "dunlin/cluster/arguments.h"
#include "dunlin/cluster/cluster.h"

namespace dunlin::cluster {
namespace {

/// A Handler whose order takes effect before the next request runs.
template <Status (*kHandler)(Cluster&, Call&)>
Status settled(Cluster& cluster, Call& call) {
  DUNLIN_TRY(kHandler(cluster, call));
  cluster.settle();
  return {};
}

template <Status (*kHandler)(Cluster&, Call&)>
constexpr Handler kOrder = in_cluster<settled<kHandler>>;

bool has_keys(const Call& call) { return !call.db().table().empty(); }

/// The arguments are single slots, or pairs for ranges. Each must have an owner, or each none.
Result<SlotSet> slots_argument(const Topology& topology, const Call& call, bool as_ranges, bool are_owned) {
  const size_t step = as_ranges ? 2 : 1;
  if (call.size() % step != 0) return errors::wrong_arity(call.name());
  for (size_t index = 2; index < call.size(); ++index) DUNLIN_TRY(slot_argument(call, index));
  SlotSet slots;
  for (size_t index = 2; index < call.size(); index += step) {
    const Slot first = *slot_argument(call, index);
    const Slot last = *slot_argument(call, index + step - 1);
    if (first > last)
      return Error::format("ERR start slot number {} is greater than end slot number {}", first, last);
    for (Slot slot = first; slot <= last; ++slot) {
      if ((topology.owner(slot) != nullptr) != are_owned)
        return Error::format("ERR Slot {} is already {}", slot, are_owned ? "unassigned" : "busy");
      if (slots.contains(slot)) return Error::format("ERR Slot {} specified multiple times", slot);
      slots.add(slot);
    }
  }
  return slots;
}

template <bool kAsRanges>
Status addslots(Cluster& cluster, Call& call) {
  Topology& topology = cluster.membership().edit();
  const SlotSet slots = DUNLIN_TRY(slots_argument(topology, call, kAsRanges, false));
  if (!topology.myself().is_primary()) return Error("ERR A replica cannot be given slots");
  for (const Slot slot : slots) {
    topology.end_move(slot);
    topology.assign(slot, &topology.myself());
  }
  return call.reply().ok();
}

template <bool kAsRanges>
Status delslots(Cluster& cluster, Call& call) {
  Topology& topology = cluster.membership().edit();
  const SlotSet slots = DUNLIN_TRY(slots_argument(topology, call, kAsRanges, true));
  for (const Slot slot : slots) {
    topology.end_move(slot);
    topology.assign(slot, nullptr);
  }
  return call.reply().ok();
}

Status flushslots(Cluster& cluster, Call& call) {
  if (has_keys(call)) return Error("ERR DB must be empty to perform CLUSTER FLUSHSLOTS.");
  Topology& topology = cluster.membership().edit();
  topology.release_slots(topology.myself());
  return call.reply().ok();
}

Result<Node*> primary_argument(const Topology& topology, const Call& call, std::string_view unknown) {
  Node* node = DUNLIN_TRY(node_argument(topology, call, 4, unknown));
  if (!node->is_primary()) return Error("ERR Target node is not a master");
  return node;
}

Status start_moving(Topology& topology, const Call& call, Slot slot, SlotMove::Direction direction) {
  const bool is_own = topology.owner(slot) == &topology.myself();
  if (is_own != (direction == SlotMove::Direction::kMigrating))
    return Error::format("ERR I'm {} the owner of hash slot {}", is_own ? "already" : "not", slot);
  Node* peer = DUNLIN_TRY(primary_argument(topology, call, "ERR I don't know about node"));
  if (topology.is_myself(*peer)) return Error("ERR A slot cannot move between a node and itself");
  topology.start_move(slot, {direction, peer});
  return {};
}

Status give_slot(Membership& membership, const Call& call, Slot slot) {
  const Topology& topology = membership.topology();
  Node* owner = DUNLIN_TRY(primary_argument(topology, call, "ERR Unknown node"));
  if (topology.owner(slot) == &topology.myself() && !topology.is_myself(*owner) &&
      call.db().table().size_of(slot) > 0)
    return Error::format(
        "ERR Can't assign hashslot {} to a different node while I still hold keys for this hash slot.", slot);
  membership.hand_over(slot, *owner);
  return {};
}

Status setslot(Cluster& cluster, Call& call) {
  Topology& topology = cluster.membership().edit();
  // Valkey passes it on to its replicas. They learn a slot's new owner from the bus in any case.
  if (call.client().role == ClientRole::kPrimary) return call.reply().ok();
  if (!topology.myself().is_primary()) return Error("ERR Please use SETSLOT only with masters.");
  const Slot slot = DUNLIN_TRY(slot_argument(call, 2));
  if (call.size() == 4 && call.is(3, "STABLE")) {
    topology.end_move(slot);
  } else if (call.size() == 5 && call.is(3, "MIGRATING")) {
    DUNLIN_TRY(start_moving(topology, call, slot, SlotMove::Direction::kMigrating));
  } else if (call.size() == 5 && call.is(3, "IMPORTING")) {
    DUNLIN_TRY(start_moving(topology, call, slot, SlotMove::Direction::kImporting));
  } else if (call.size() == 5 && call.is(3, "NODE")) {
    DUNLIN_TRY(give_slot(cluster.membership(), call, slot));
  } else {
    return Error("ERR Invalid CLUSTER SETSLOT action or number of arguments. Try CLUSTER HELP");
  }
  return call.reply().ok();
}

Status meet(Cluster& cluster, Call& call) {
  if (call.size() > 5) return errors::bad_subcommand(call.arg(0), call.arg(1));
  const auto port = parse_integer(call.arg(3));
  if (!port) return Error::format("ERR Invalid base port specified: {}", call.arg(3));
  const auto bus_port =
      call.size() == 5 ? parse_integer(call.arg(4)) : checked_add(*port, kBusPortDistance).value_or(0);
  if (!bus_port) return Error::format("ERR Invalid bus port specified: {}", call.arg(4));
  const auto ip = canonical_ip(call.arg(2));
  if (!ip || std::min(*port, *bus_port) <= 0 || std::max(*port, *bus_port) > UINT16_MAX)
    return Error::format("ERR Invalid node address specified: {}:{}", call.arg(2), call.arg(3));
  Address address{.ip = *ip, .bus_port = static_cast<uint16_t>(*bus_port)};
  (cluster.settings().policy.bus_uses_tls ? address.tls_port : address.tcp_port) =
      static_cast<uint16_t>(*port);
  cluster.membership().meet(address);
  return call.reply().ok();
}

Status forget(Cluster& cluster, Call& call) {
  const Topology& topology = cluster.topology();
  // The news may have come by the bus first, and tools send this to every node.
  if (const auto id = NodeId::parse(call.arg(2));
      id && !topology.find(*id) && cluster.membership().is_banned(*id))
    return call.reply().ok();
  Node& node = *DUNLIN_TRY(node_argument(topology, call, 2));
  if (topology.is_myself(node)) return Error("ERR I tried hard but I can't forget myself...");
  if (topology.myself().primary == &node) return Error("ERR Can't forget my master!");
  cluster.membership().forget(node);
  return call.reply().ok();
}

Status replicate(Cluster& cluster, Call& call) {
  const Node& myself = cluster.topology().myself();
  Node& primary = *DUNLIN_TRY(node_argument(cluster.topology(), call, 2));
  if (&primary == &myself) return Error("ERR Can't replicate myself");
  if (!primary.is_primary()) return Error("ERR I can only replicate a master, not a replica.");
  if (myself.is_primary() && (myself.votes() || has_keys(call)))
    return Error("ERR To set a master the node must be empty and without assigned slots.");
  if (myself.primary != &primary) cluster.membership().replicate(primary);
  return call.reply().ok();
}

Status failover(Cluster& cluster, Call& call) {
  using How = Membership::Failover;
  if (call.size() > 3) return errors::bad_subcommand(call.arg(0), call.arg(1));
  How how = How::kOrderly;
  if (call.size() == 3) {
    if (!call.is(2, "FORCE") && !call.is(2, "TAKEOVER")) return errors::kSyntax;
    how = call.is(2, "FORCE") ? How::kForced : How::kWithoutVotes;
  }
  const Node& myself = cluster.topology().myself();
  if (myself.is_primary()) return Error("ERR You should send CLUSTER FAILOVER to a replica");
  if (!myself.primary) return Error("ERR I'm a replica but my master is unknown to me");
  if (how == How::kOrderly &&
      (myself.primary->health == Health::kFailed || myself.primary->outbound == kNoLink))
    return Error("ERR Master is down or failed, please use CLUSTER FAILOVER FORCE");
  cluster.membership().fail_over(how);
  return call.reply().ok();
}

Status bumpepoch(Cluster& cluster, Call& call) {
  const bool has_bumped = cluster.membership().bump_epoch();
  return call.reply().simple(
      fmt::format("{} {}", has_bumped ? "BUMPED" : "STILL", cluster.topology().myself().config_epoch));
}

Status set_config_epoch(Cluster& cluster, Call& call) {
  Topology& topology = cluster.membership().edit();
  const int64_t epoch = DUNLIN_TRY(call.integer(2));
  if (epoch < 0 || std::cmp_greater(epoch, kLastGivenEpoch))
    return Error::format("ERR Invalid config epoch specified: {}", epoch);
  if (!topology.peers().empty())
    return Error("ERR The user can assign a config epoch only when the node does not know any other node.");
  if (topology.myself().config_epoch != 0) return Error("ERR Node config epoch is already non-zero");
  topology.set_config_epoch(topology.myself(), epoch);
  return call.reply().ok();
}

Status saveconfig(Cluster& cluster, Call& call) {
  if (const Status saved = cluster.shard().save_now(cluster.topology()); !saved)
    return Error::format("ERR error saving the cluster node config: {}", saved.error().message());
  return call.reply().ok();
}

Status reset(Cluster& cluster, Call& call) {
  if (call.size() > 3) return errors::bad_subcommand(call.arg(0), call.arg(1));
  if (call.size() == 3 && !call.is(2, "HARD") && !call.is(2, "SOFT")) return errors::kSyntax;
  if (cluster.is_loading()) return Error("LOADING Redis is loading the dataset in memory");
  const bool was_replica = cluster.topology().myself().is_replica();
  if (!was_replica && has_keys(call))
    return Error("ERR CLUSTER RESET can't be called with master nodes containing keys");
  cluster.membership().reset(call.size() == 3 && call.is(2, "HARD"));
  if (was_replica) {
    cluster.settle();  // a replica's writes would reach no stream
    call.keyspace().flush(nullptr, true);
    call.propagate({"FLUSHALL"});
  }
  return call.reply().ok();
}

constexpr uint32_t kChangesCluster = kAdmin | kStale | kNoAsyncLoading | kReachesOut;

constexpr Command kOrderCommands[] = {
    {.name = "cluster|addslots",
     .run = kOrder<addslots<false>>,
     .arity = -3,
     .flags = kChangesCluster,
     .syntax = "slot [slot ...]",
     .summary = "Serve slots that have no owner."},
    {.name = "cluster|addslotsrange",
     .run = kOrder<addslots<true>>,
     .arity = -4,
     .flags = kChangesCluster,
     .syntax = "<start-slot end-slot> [<start-slot end-slot> ...]",
     .summary = "Serve ranges of slots that have no owner."},
    {.name = "cluster|bumpepoch",
     .run = kOrder<bumpepoch>,
     .arity = 2,
     .flags = kChangesCluster,
     .tips = "nondeterministic_output",
     .summary = "Take the latest epoch, so that this node's claims win."},
    {.name = "cluster|delslots",
     .run = kOrder<delslots<false>>,
     .arity = -3,
     .flags = kChangesCluster,
     .syntax = "slot [slot ...]",
     .summary = "Make this node forget who serves slots."},
    {.name = "cluster|delslotsrange",
     .run = kOrder<delslots<true>>,
     .arity = -4,
     .flags = kChangesCluster,
     .syntax = "<start-slot end-slot> [<start-slot end-slot> ...]",
     .summary = "Make this node forget who serves ranges of slots."},
    {.name = "cluster|failover",
     .run = kOrder<failover>,
     .arity = -2,
     .flags = kChangesCluster,
     .syntax = "[FORCE|TAKEOVER]",
     .summary = "Make this replica take its primary's place."},
    {.name = "cluster|flushslots",
     .run = kOrder<flushslots>,
     .arity = 2,
     .flags = kChangesCluster,
     .summary = "Give up all slots of this empty node."},
    {.name = "cluster|forget",
     .run = kOrder<forget>,
     .arity = 3,
     .flags = kChangesCluster,
     .syntax = "node-id",
     .summary = "Remove a node from the cluster."},
    {.name = "cluster|meet",
     .run = kOrder<meet>,
     .arity = -4,
     .flags = kChangesCluster,
     .syntax = "ip port [cluster-bus-port]",
     .summary = "Join another node's cluster with this one."},
    {.name = "cluster|replicate",
     .run = kOrder<replicate>,
     .arity = 3,
     .flags = kChangesCluster,
     .syntax = "node-id",
     .summary = "Become a replica of a primary."},
    {.name = "cluster|reset",
     .run = kOrder<reset>,
     .arity = -2,
     .flags = kAdmin | kNoScript | kStale,
     .syntax = "[HARD|SOFT]",
     .summary = "Leave the cluster. A replica drops its keys; HARD also takes a new ID."},
    {.name = "cluster|saveconfig",
     .run = kOrder<saveconfig>,
     .arity = 2,
     .flags = kChangesCluster,
     .summary = "Write `cluster-config-file` now."},
    {.name = "cluster|set-config-epoch",
     .run = kOrder<set_config_epoch>,
     .arity = 3,
     .flags = kChangesCluster,
     .syntax = "config-epoch",
     .summary = "Give a new node its epoch."},
    {.name = "cluster|setslot",
     .run = kOrder<setslot>,
     .arity = -4,
     .flags = kChangesCluster,
     .syntax = "slot <IMPORTING node-id|MIGRATING node-id|NODE node-id|STABLE>",
     .summary = "Start, finish or call off the move of a slot."},
};

Status kill_links(Cluster& cluster, Call& call) {
  if (!cluster.is_enabled()) return Error("ERR Debug option only available for cluster mode enabled setup!");
  if (!call.is(2, "KILL")) return errors::kSyntax;
  const bool kills_outbound = call.is(3, "TO") || call.is(3, "ALL");
  const bool kills_inbound = call.is(3, "FROM") || call.is(3, "ALL");
  if (!kills_outbound && !kills_inbound) return Error::format("ERR Unknown direction {}", call.arg(3));
  const Node* only = call.is(4, "ALL") ? nullptr : DUNLIN_TRY(node_argument(cluster.topology(), call, 4));
  for (const Node* node : cluster.topology().peers()) {
    if (only && node != only) continue;
    if (kills_outbound) cluster.membership().close_link(node->outbound);
    if (kills_inbound) cluster.membership().close_link(node->inbound);
  }
  return call.reply().ok();
}

}  // namespace

void add_order_commands(CommandTable& commands, Cluster& cluster) {
  commands.add(Group::kCluster, kOrderCommands, &cluster);
}

void add_debug_actions(DebugActions& actions, Cluster& cluster) {
  actions.push_back({.name = "clusterlink",
                     .arity = 5,
                     .run = [&cluster](Call& call) { return kill_links(cluster, call); },
                     .syntax = "KILL <TO|FROM|ALL> <node-id|ALL>",
                     .summary = "Close links of the cluster bus."});
  actions.push_back({.name = "drop-cluster-packet-filter",
                     .arity = 3,
                     .run = [&cluster](Call& call) -> Status {
                       cluster.bus().dropped_type = DUNLIN_TRY(call.integer(2));
                       return call.reply().ok();
                     },
                     .syntax = "type",
                     .summary = "Ignore the bus packets of one type; -1 for none."});
}

}  // namespace dunlin::cluster
