#pragma once

#include "dunlin/engine/command_table.h"
#include "dunlin/engine/parts.h"
#include "dunlin/engine/server_state.h"
#include "dunlin/replication/full_sync.h"

namespace dunlin {

class Roles;

/// What a replica and its primary say to each other: REPLCONF, SYNC and PSYNC.
class SyncCommands {
 public:
  using Parts = Uses<CommandTable, ServerState>;

  SyncCommands(const Parts& parts, Roles& roles, FullSync& full_sync);

 private:
  Status replconf(Call& call);
  Status hear_ack(Call& call);
  Status sync(Call& call);
  Status psync(Call& call);
  Status take_over(std::string_view id);
  Status check_can_serve(const Client& client) const;
  Replica& enlist(Client& client);
  void start_full_sync(Replica& replica);

  Parts parts_;
  Roles& roles_;
  Replicas& replicas_;
  FullSync& full_sync_;
};

}  // namespace dunlin
