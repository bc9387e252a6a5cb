#pragma once

#include <memory>

#include "dunlin/engine/command_table.h"
#include "dunlin/engine/debug_actions.h"
#include "dunlin/engine/events.h"
#include "dunlin/engine/info.h"
#include "dunlin/engine/parts.h"
#include "dunlin/keyspace/keyspace.h"
#include "dunlin/replication/failover.h"
#include "dunlin/replication/sync_commands.h"
#include "dunlin/replication/waits.h"

namespace dunlin {

class EventLoop;
class Network;
class Persistence;

/// Replication in Redis's protocol, as a primary, as a replica, or as both in a chain.
class Replication {
 public:
  using Parts = UsesAll<Uses<CommandTable, DebugActions, EngineEvents, InfoSources, Keyspace>,
                        Failover::Parts, FullSync::Parts, Roles::Parts, SyncCommands::Parts, Waits::Parts>;

  Replication(const Parts& parts, Persistence& persistence);
  ~Replication();

  /// Lets it open connections and watch pipes. Call it before start-up; the loop must outlive this object.
  void attach(EventLoop& loop, Network& network);
  Roles& roles();
  /// See Replicas::are_behind().
  bool replicas_are_behind();

 private:
  struct Pieces;
  std::unique_ptr<Pieces> pieces_;
};

}  // namespace dunlin
