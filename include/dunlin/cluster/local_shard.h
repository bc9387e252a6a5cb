#pragma once

#include <optional>

#include "dunlin/cluster/nodes_file.h"
#include "dunlin/engine/call_stack.h"
#include "dunlin/engine/parts.h"
#include "dunlin/engine/pauses.h"
#include "dunlin/membership/environment.h"
#include "dunlin/pubsub/pubsub.h"
#include "dunlin/replication/roles.h"

namespace dunlin::cluster {

/// Makes this server what the Topology says it is: a primary or some node's replica, with the keys and the
/// shard channels of its own slots and no others.
class LocalShard final : public Host {
 public:
  using Parts = Uses<CallStack, Keyspace, Pauses, ServerState, WriteFeed>;

  LocalShard(const Parts& parts, NodesFile file, Roles& roles, PubSub& pubsub)
      : parts_(parts), file_(std::move(file)), roles_(roles), pubsub_(pubsub) {}

  /// Before replication starts. These two take the primary's TLS port if `replicates_with_tls`.
  void start(const Topology& topology, bool replicates_with_tls);
  /// Requires that neither a load nor a script is under way.
  void follow(const Topology& topology, bool replicates_with_tls);
  /// After the data is loaded: claims the slots of its keys that are nobody's, and marks those that are
  /// another's as importing, so that `redis-cli --cluster fix` finds them.
  void account_for_keys(Topology& topology) const;
  /// Some of a slot's keys, which are valid until the next write.
  std::vector<std::string_view> keys_in(Slot slot, size_t most);
  Status save_now(const Topology& topology) { return file_.save(topology); }

  bool save(const Topology& topology, SaveNeed need) override;
  ReplicationProgress progress() const override;
  bool pause_writes() override;
  void resume_writes() override;
  void drop_keys(const SlotSet& slots) override { lost_ = lost_ | slots; }
  void deliver(const Publication& publication, bool is_for_shard) override;

  /// After this shard has stopped serving a slot.
  Signal<void(Slot)> slot_left;

 private:
  void follow_role(const Node& myself, bool replicates_with_tls);
  void drop_keys_of(Slot slot);

  Parts parts_;
  NodesFile file_;
  Roles& roles_;
  PubSub& pubsub_;
  /// As of the last follow().
  SlotSet served_;
  const Node* primary_ = nullptr;
  NodeId shard_;
  /// The slots whose keys are yet to be dropped.
  SlotSet lost_;
  /// When the data was last known to be current under an earlier primary of this shard.
  std::optional<UnixMillis> current_before_;
  /// When it began to follow its primary, its data was another shard's.
  bool had_foreign_data_ = false;
  bool has_failed_to_save_ = false;
  /// Where keys_in() last found keys.
  uint64_t listing_cursor_ = 0;
};

}  // namespace dunlin::cluster
