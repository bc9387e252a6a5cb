#include "dunlin/membership/replica_migration.h"

#include <algorithm>
#include <utility>

namespace dunlin::cluster {
namespace {

/// After a failover, the other replicas of that shard get this long to attach to the winner.
constexpr int64_t kOrphanMillis = 5000;

bool works(const Node* node) { return node->health != Health::kFailed; }

size_t working_replicas(const Node& primary) { return std::ranges::count_if(primary.replicas, works); }

bool is_first_to_move(const Topology& topology) {
  const Node& myself = topology.myself();
  const size_t own_count = working_replicas(*myself.primary);
  return std::ranges::none_of(topology.peers(), [&](const Node* other) {
    if (!other->primary || !works(other) || !works(other->primary)) return false;
    const size_t count = working_replicas(*other->primary);
    return count > own_count || (count == own_count && other->id < myself.id);
  });
}

}  // namespace

Node* primary_in_need(Context& context) {
  Node* needy = nullptr;
  for (Node* node : context.topology.peers()) {
    const bool is_orphan =
        node->votes() && node->wants_replicas && works(node) && working_replicas(*node) == 0;
    if (!is_orphan || node->orphaned == 0) node->orphaned = is_orphan ? context.now : 0;
    if (is_orphan && !needy && context.since(node->orphaned) > kOrphanMillis) needy = node;
  }
  const Node* primary = context.myself().primary;
  if (!needy || !primary || !context.is_up || !context.policy.allows_replica_migration) return nullptr;
  const bool can_be_spared =
      std::ranges::all_of(primary->replicas,
                          [](const Node* each) { return each->health != Health::kSuspected; }) &&
      std::cmp_greater(working_replicas(*primary), context.policy.migration_barrier);
  return can_be_spared && is_first_to_move(context.topology) ? needy : nullptr;
}

}  // namespace dunlin::cluster
