#pragma once

#include "dunlin/replication/local_expiry.h"
#include "dunlin/replication/primary_link.h"

namespace dunlin {

/// Whether the server is a primary or a replica, with what either needs and what either refuses:
/// REPLICAOF and ROLE.
class Roles {
 public:
  explicit Roles(Persistence& persistence);

  void become_replica(HostAndPort primary);
  /// Requires that it is a replica.
  void become_primary();

  ReplicationSettings settings;
  History history;
  Replicas replicas;
  PrimaryLink link;
  /// While set, REPLICAOF is refused.
  bool is_failing_over = false;

 private:
  Status replicaof(Call& call);
  Status role(Call& call) const;
  void add_commands();
  void add_info(InfoWriter& out) const;
  void resume_from_snapshot(const rdb::Dataset& dataset);
  void apply_role();
  void update_gates();
  void release_blocked_clients();
  Status refuse_if_stale(Call& call) const;

  Engine& engine_;
  LocalExpiry local_expiry_;
  Listener<Status(Call&)> min_replicas_gate_;
  Listener<Status(Call&)> read_only_gate_;
  Listener<Status(Call&)> stale_gate_;
  Listener<void()> on_turn_ending_;
  Listeners listeners_;
};

}  // namespace dunlin
