#pragma once

#include "dunlin/config/config.h"
#include "dunlin/engine/blocking.h"
#include "dunlin/engine/client.h"
#include "dunlin/engine/command_table.h"
#include "dunlin/engine/engine.h"
#include "dunlin/engine/events.h"
#include "dunlin/engine/info.h"
#include "dunlin/engine/parts.h"
#include "dunlin/engine/server_state.h"
#include "dunlin/engine/write_feed.h"
#include "dunlin/keyspace/keyspace.h"
#include "dunlin/replication/local_expiry.h"
#include "dunlin/replication/primary_link.h"

namespace dunlin {

/// Whether the server is a primary or a replica, with what either needs and what either refuses:
/// REPLICAOF and ROLE.
class Roles {
 public:
  using Parts = UsesAll<Uses<Blocking, ClientList, CommandTable, Config, Engine, EngineEvents, InfoSources,
                             Keyspace, ServerState, WriteFeed>,
                        History::Parts, LocalExpiry::Parts, PrimaryLink::Parts, Replicas::Parts>;

  Roles(const Parts& parts, Persistence& persistence);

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

  Parts parts_;
  LocalExpiry local_expiry_;
  Listener<Status(Call&)> min_replicas_gate_;
  Listener<Status(Call&)> read_only_gate_;
  Listener<Status(Call&)> stale_gate_;
  Listener<void()> on_turn_ending_;
  Listeners listeners_;
};

}  // namespace dunlin
