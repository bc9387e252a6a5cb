#pragma once

#include "dunlin/replication/full_sync.h"

namespace dunlin {

class Roles;

/// What a replica and its primary say to each other: REPLCONF, SYNC and PSYNC.
class SyncCommands {
 public:
  SyncCommands(Engine& engine, Roles& roles, FullSync& full_sync);

 private:
  Status replconf(Call& call);
  Status hear_ack(Call& call);
  Status sync(Call& call);
  Status psync(Call& call);
  Status take_over(std::string_view id);
  Status check_can_serve(const Client& client) const;
  Replica& enlist(Client& client);
  void start_full_sync(Replica& replica);

  Engine& engine_;
  Roles& roles_;
  Replicas& replicas_;
  FullSync& full_sync_;
};

}  // namespace dunlin
