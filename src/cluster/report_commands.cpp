// The commands of cluster mode that change nothing but the connection.

#include <algorithm>
#include <map>

#include "dunlin/cluster/arguments.h"
#include "dunlin/cluster/cluster.h"
#include "dunlin/membership/nodes_text.h"

namespace dunlin::cluster {
namespace {

Status asking(Cluster& cluster, Call& call) {
  cluster.router().note_asking(call.requester());
  return call.reply().ok();
}

template <bool kReadsFromReplica>
Status set_read_mode(Cluster& cluster, Call& call) {
  // Outside a cluster it matters only to a client that replicas would redirect.
  if (!cluster.is_enabled() && !call.client().follows_redirects) return kClusterDisabled;
  call.requester().reads_from_replica = kReadsFromReplica;
  return call.reply().ok();
}

Status myid(Cluster& cluster, Call& call) { return call.reply().bulk(cluster.topology().myself().id.view()); }

Status myshardid(Cluster& cluster, Call& call) {
  return call.reply().bulk(cluster.topology().myself().head().shard.view());
}

Status keyslot(Cluster& /*cluster*/, Call& call) { return call.reply().integer(key_slot(call.arg(2))); }

Status countkeysinslot(Cluster& /*cluster*/, Call& call) {
  const int64_t slot = DUNLIN_TRY(call.integer(2));
  if (slot < 0 || std::cmp_greater_equal(slot, kSlotCount)) return Error("ERR Invalid slot");
  return call.reply().integer(call.db().table().size_of(static_cast<Slot>(slot)));
}

Status getkeysinslot(Cluster& cluster, Call& call) {
  const int64_t number = DUNLIN_TRY(call.integer(2));
  const int64_t most = DUNLIN_TRY(call.integer(3));
  if (number < 0 || std::cmp_greater_equal(number, kSlotCount) || most < 0)
    return Error("ERR Invalid slot or number of keys");
  return call.reply().bulk_array(cluster.shard().keys_in(static_cast<Slot>(number), most));
}

Status slot_stats(Cluster& cluster, Call& call) {
  return cluster.slot_stats().reply(call, cluster.topology().myself().head().slots());
}

void add_message_counts(InfoWriter& out, std::span<const uint64_t> counts, std::string_view direction) {
  uint64_t total = 0;
  for (size_t type = 0; type < counts.size(); ++type) {
    if (counts[type] != 0)
      out.add(fmt::format("cluster_stats_messages_{}_{}", kMessageTypeNames[type], direction), counts[type]);
    total += counts[type];
  }
  out.add(fmt::format("cluster_stats_messages_{}", direction), total);
}

Status info(Cluster& cluster, Call& call) {
  const Topology& topology = cluster.topology();
  std::map<Health, size_t> slots;
  for (const Node* node : topology.nodes()) slots[node->health] += node->slot_count;
  InfoWriter out;
  out.add("cluster_state", cluster.membership().is_up() ? "ok" : "fail");
  out.add("cluster_slots_assigned", slots[Health::kUp] + slots[Health::kSuspected] + slots[Health::kFailed]);
  out.add("cluster_slots_ok", slots[Health::kUp]);
  out.add("cluster_slots_pfail", slots[Health::kSuspected]);
  out.add("cluster_slots_fail", slots[Health::kFailed]);
  out.add("cluster_known_nodes", topology.nodes().size());
  out.add("cluster_size", topology.voter_count());
  out.add("cluster_current_epoch", topology.current_epoch());
  out.add("cluster_my_epoch", topology.myself().head().config_epoch);
  add_message_counts(out, cluster.membership().counts().sent, "sent");
  add_message_counts(out, cluster.membership().counts().received, "received");
  out.add("total_cluster_links_buffer_limit_exceeded", cluster.bus().links_over_limit);
  return call.reply().verbatim(out.text());
}

Status nodes(Cluster& cluster, Call& call) {
  std::string text;
  for (const Node* node : cluster.topology().nodes())
    text.append(describe_node(cluster.topology(), *node, uses_tls(call.requester()))).append("\n");
  return call.reply().verbatim(text);
}

Status replicas(Cluster& cluster, Call& call) {
  const Node& primary = *DUNLIN_TRY(node_argument(cluster.topology(), call, 2));
  if (primary.is_replica()) return Error("ERR The specified node is not a master");
  Reply reply = call.reply();
  reply.array(primary.replicas.size());
  for (const Node* replica : primary.replicas)
    reply.bulk(describe_node(cluster.topology(), *replica, uses_tls(call.requester())));
  return {};
}

Status count_failure_reports(Cluster& cluster, Call& call) {
  Node& node = *DUNLIN_TRY(node_argument(cluster.topology(), call, 2));
  return call.reply().integer(cluster.membership().count_failure_reports(node));
}

uint64_t offset_of(Cluster& cluster, const Node& node) {
  return cluster.topology().is_myself(node) ? cluster.shard().progress().offset : node.offset;
}

/// A node as CLUSTER SLOTS has it. The map holds the names other than the preferred one.
void reply_server(const Node& node, Settings::Endpoint endpoint, const Call& call) {
  Reply reply = call.reply();
  const bool adds_ip = endpoint != Settings::Endpoint::kIp;
  const bool adds_hostname = endpoint != Settings::Endpoint::kHostname && !node.hostname.empty();
  reply.array(4);
  endpoint == Settings::Endpoint::kUnknown ? reply.null() : reply.bulk(endpoint_of(node, endpoint));
  reply.integer(node.address.port_for(uses_tls(call.requester())));
  reply.bulk(node.id.view());
  reply.map((adds_ip ? 1 : 0) + (adds_hostname ? 1 : 0));
  if (adds_ip) reply.field("ip").bulk(node.address.ip);
  if (adds_hostname) reply.field("hostname").bulk(node.hostname);
}

Status slots(Cluster& cluster, Call& call) {
  std::vector<SlotRange> ranges;
  for (const Node* node : cluster.topology().nodes()) {
    if (!node->votes()) continue;
    for (const SlotRange range : node->slots().ranges()) ranges.push_back(range);
  }
  std::ranges::sort(ranges, {}, &SlotRange::first);
  Reply reply = call.reply();
  reply.array(ranges.size());
  std::vector<const Node*> servers;
  for (const auto [first, last] : ranges) {
    const Node* owner = cluster.topology().owner(first);
    servers.assign(1, owner);
    for (const Node* replica : owner->replicas) {
      if (replica->health != Health::kFailed && offset_of(cluster, *replica) != 0) servers.push_back(replica);
    }
    reply.array(2 + servers.size());
    reply.integer(first);
    reply.integer(last);
    for (const Node* server : servers) reply_server(*server, cluster.settings().endpoint, call);
  }
  return {};
}

void reply_shard_member(Cluster& cluster, const Node& node, Reply reply) {
  const uint64_t offset = offset_of(cluster, node);
  const Address& address = node.address;
  const std::string_view if_up = node.is_replica() && offset == 0 ? "loading" : "online";
  reply.map(6 + (address.tcp_port != 0 ? 1 : 0) + (address.tls_port != 0 ? 1 : 0) +
            (node.hostname.empty() ? 0 : 1));
  reply.field("id").bulk(node.id.view());
  if (address.tcp_port != 0) reply.field("port").integer(address.tcp_port);
  if (address.tls_port != 0) reply.field("tls-port").integer(address.tls_port);
  reply.field("ip").bulk(address.ip);
  reply.field("endpoint").bulk(endpoint_of(node, cluster.settings().endpoint));
  if (!node.hostname.empty()) reply.field("hostname").bulk(node.hostname);
  reply.field("role").bulk(node.is_replica() ? "replica" : "master");
  reply.field("replication-offset").integer(offset);
  reply.field("health").bulk(node.health == Health::kFailed ? "fail" : if_up);
}

Status shards(Cluster& cluster, Call& call) {
  std::map<NodeId, std::vector<const Node*>> by_shard;
  for (const Node* node : cluster.topology().nodes()) {
    if (node->in_handshake) continue;
    auto& members = by_shard[node->head().shard];
    members.insert(node->votes() ? members.begin() : members.end(), node);
  }
  Reply reply = call.reply();
  reply.array(by_shard.size());
  for (const auto& [id, members] : by_shard) {
    SlotSet served;
    for (const Node* member : members) {
      if (member->votes()) served = served | member->slots();
    }
    const std::vector<SlotRange> ranges = served.ranges();
    reply.map(2);
    reply.field("slots").array(2 * ranges.size());
    for (const auto [first, last] : ranges) {
      reply.integer(first);
      reply.integer(last);
    }
    reply.field("nodes").array(members.size());
    for (const Node* member : members) reply_shard_member(cluster, *member, reply);
  }
  return {};
}

Status links(Cluster& cluster, Call& call) {
  Reply reply = call.reply();
  const Reply::Mark mark = reply.mark();
  size_t count = 0;
  for (const Node* node : cluster.topology().peers()) {
    for (const auto& [id, direction] : {std::pair(node->outbound, "to"), std::pair(node->inbound, "from")}) {
      const BusLink* link = cluster.bus().find(id);
      if (!link) continue;
      ++count;
      reply.map(6);
      reply.field("direction").bulk(direction);
      reply.field("node").bulk(node->id.view());
      reply.field("create-time").integer(link->created);
      reply.field("events").bulk(link->awaits_room() ? "rw" : "r");
      reply.field("send-buffer-allocated").integer(link->output.memory_usage());
      reply.field("send-buffer-used").integer(link->output.size());
    }
  }
  return reply.array_at(mark, count);
}

Status help(Cluster& cluster, Call& call) { return cluster.usual_help(call); }

constexpr std::string_view kVaries = "nondeterministic_output";

constexpr Command kReportCommands[] = {
    {.name = "asking",
     .run = in_cluster<asking>,
     .arity = 1,
     .flags = kFast,
     .categories = kCatConnection,
     .summary = "Let the next request use a slot that this node is importing."},
    {.name = "readonly",
     .run = with<set_read_mode<true>>,
     .arity = 1,
     .flags = kLoading | kStale | kFast,
     .categories = kCatConnection,
     .summary = "Let this replica serve the connection's reads."},
    {.name = "readwrite",
     .run = with<set_read_mode<false>>,
     .arity = 1,
     .flags = kLoading | kStale | kFast,
     .categories = kCatConnection,
     .summary = "Undo READONLY."},
    {.name = "cluster", .arity = -2, .summary = "Inspect and manage a cluster."},
    {.name = "cluster|count-failure-reports",
     .run = in_cluster<count_failure_reports>,
     .arity = 3,
     .flags = kAdmin | kStale,
     .tips = kVaries,
     .syntax = "node-id",
     .summary = "Count the primaries that have lately said they cannot reach a node."},
    {.name = "cluster|countkeysinslot",
     .run = in_cluster<countkeysinslot>,
     .arity = 3,
     .flags = kStale,
     .syntax = "slot",
     .summary = "Count this node's keys of a slot."},
    {.name = "cluster|getkeysinslot",
     .run = in_cluster<getkeysinslot>,
     .arity = 4,
     .flags = kStale,
     .tips = kVaries,
     .syntax = "slot count",
     .summary = "List some of this node's keys of a slot."},
    {.name = "cluster|info",
     .run = in_cluster<info>,
     .arity = 2,
     .flags = kStale,
     .tips = kVaries,
     .summary = "Tell whether the cluster is up, with its epochs and message counts."},
    {.name = "cluster|keyslot",
     .run = in_cluster<keyslot>,
     .arity = 3,
     .flags = kStale,
     .syntax = "key",
     .summary = "Tell a key's slot."},
    {.name = "cluster|links",
     .run = in_cluster<links>,
     .arity = 2,
     .flags = kStale,
     .tips = kVaries,
     .summary = "List the connections of the cluster bus."},
    {.name = "cluster|myid",
     .run = in_cluster<myid>,
     .arity = 2,
     .flags = kStale,
     .summary = "Tell this node's ID."},
    {.name = "cluster|myshardid",
     .run = in_cluster<myshardid>,
     .arity = 2,
     .flags = kStale,
     .tips = kVaries,
     .summary = "Tell the ID that this node shares with its primary and replicas."},
    {.name = "cluster|nodes",
     .run = in_cluster<nodes>,
     .arity = 2,
     .flags = kStale,
     .tips = kVaries,
     .summary = "List all nodes with their roles, states and slots, as text."},
    {.name = "cluster|replicas",
     .run = in_cluster<replicas>,
     .arity = 3,
     .flags = kAdmin | kStale,
     .tips = kVaries,
     .syntax = "node-id",
     .summary = "List a primary's replicas."},
    {.name = "cluster|shards",
     .run = in_cluster<shards>,
     .arity = 2,
     .flags = kLoading | kStale,
     .tips = kVaries,
     .summary = "List the shards with their slots and nodes."},
    {.name = "cluster|slaves",
     .run = in_cluster<replicas>,
     .arity = 3,
     .flags = kAdmin | kStale,
     .tips = kVaries,
     .syntax = "node-id",
     .summary = "The old name of CLUSTER REPLICAS."},
    {.name = "cluster|slot-stats",
     .run = in_cluster<slot_stats>,
     .arity = -4,
     .flags = kLoading | kStale,
     .tips = "nondeterministic_output request_policy:all_shards",
     .syntax = "<SLOTSRANGE start-slot end-slot|ORDERBY metric [LIMIT limit] [ASC|DESC]>",
     .summary = "Tell the keys, CPU time and network bytes of this node's slots."},
    {.name = "cluster|slots",
     .run = in_cluster<slots>,
     .arity = 2,
     .flags = kLoading | kStale,
     .tips = kVaries,
     .summary = "List the ranges of slots with the nodes that serve them."},
};

}  // namespace

void add_report_commands(CommandTable& commands, Cluster& cluster) {
  commands.add(Group::kCluster, kReportCommands, &cluster);
  RegisteredCommand& made_help = *commands.find_by_name("cluster|help");
  cluster.usual_help = std::exchange(made_help.run, in_cluster<help>);
  made_help.feature = &cluster;
}

}  // namespace dunlin::cluster
