#include "dunlin/replication/cluster_commands.h"

#include "dunlin/engine/call.h"

namespace dunlin {
namespace {

Status refuse_without_cluster(Call& call) {
  // Outside a cluster these two matter only to a client that replicas would redirect.
  if (call.client().follows_redirects && (call.name() == "readonly" || call.name() == "readwrite")) {
    call.client().reads_from_replica = call.name() == "readonly";
    return call.reply().ok();
  }
  return Error("ERR This instance has cluster support disabled");
}

constexpr Command cluster_row(std::string_view name, int arity, uint32_t flags, std::string_view tips = "",
                              uint32_t categories = 0) {
  return {.name = name,
          .run = refuse_without_cluster,
          .arity = arity,
          .flags = flags,
          .categories = categories,
          .tips = tips,
          .summary = "Refused, since there is no cluster mode."};
}

constexpr uint32_t kChangesCluster = kAdmin | kStale | kNoAsyncLoading;
constexpr std::string_view kVaries = "nondeterministic_output";

constexpr Command kClusterCommands[] = {
    cluster_row("asking", 1, kFast, "", kCatConnection),
    cluster_row("readonly", 1, kLoading | kStale | kFast, "", kCatConnection),
    cluster_row("readwrite", 1, kLoading | kStale | kFast, "", kCatConnection),
    {.name = "cluster", .arity = -2, .summary = "The commands of cluster mode, which are all refused."},
    cluster_row("cluster|addslots", -3, kChangesCluster),
    cluster_row("cluster|addslotsrange", -4, kChangesCluster),
    cluster_row("cluster|bumpepoch", 2, kChangesCluster, kVaries),
    cluster_row("cluster|count-failure-reports", 3, kAdmin | kStale, kVaries),
    cluster_row("cluster|countkeysinslot", 3, kStale),
    cluster_row("cluster|delslots", -3, kChangesCluster),
    cluster_row("cluster|delslotsrange", -4, kChangesCluster),
    cluster_row("cluster|failover", -2, kChangesCluster),
    cluster_row("cluster|flushslots", 2, kChangesCluster),
    cluster_row("cluster|forget", 3, kChangesCluster),
    cluster_row("cluster|getkeysinslot", 4, kStale, kVaries),
    cluster_row("cluster|info", 2, kStale, kVaries),
    cluster_row("cluster|keyslot", 3, kStale),
    cluster_row("cluster|links", 2, kStale, kVaries),
    cluster_row("cluster|meet", -4, kChangesCluster),
    cluster_row("cluster|myid", 2, kStale),
    cluster_row("cluster|myshardid", 2, kStale, kVaries),
    cluster_row("cluster|nodes", 2, kStale, kVaries),
    cluster_row("cluster|replicas", 3, kAdmin | kStale, kVaries),
    cluster_row("cluster|replicate", 3, kChangesCluster),
    cluster_row("cluster|reset", -2, kAdmin | kNoScript | kStale),
    cluster_row("cluster|saveconfig", 2, kChangesCluster),
    cluster_row("cluster|set-config-epoch", 3, kChangesCluster),
    cluster_row("cluster|setslot", -4, kChangesCluster),
    cluster_row("cluster|shards", 2, kLoading | kStale, kVaries),
    cluster_row("cluster|slaves", 3, kAdmin | kStale, kVaries),
    cluster_row("cluster|slots", 2, kLoading | kStale, kVaries),
};

}  // namespace

void add_cluster_commands(CommandTable& table) {
  table.add(Group::kCluster, kClusterCommands);
  table.find_by_name("cluster|help")->run = refuse_without_cluster;
}

}  // namespace dunlin
