#pragma once

#include <map>

#include "dunlin/engine/blocking.h"
#include "dunlin/engine/client.h"
#include "dunlin/engine/command_table.h"
#include "dunlin/engine/events.h"
#include "dunlin/engine/parts.h"
#include "dunlin/engine/pauses.h"
#include "dunlin/engine/server_state.h"
#include "dunlin/persistence/aof/append_log.h"
#include "dunlin/replication/replicas.h"

namespace dunlin {

/// WAIT and WAITAOF: keep a client until its writes have reached enough replicas or disks.
class Waits {
 public:
  using Parts = Uses<Blocking, ClientList, CommandTable, EngineEvents, Pauses, ServerState>;

  Waits(const Parts& parts, const AppendLog& log, const History& history, Replicas& replicas);

 private:
  struct Goal {
    int64_t replicas = 0;
    int64_t offset = 0;
    /// WAITAOF counts only what is synced, and also this server's own AOF up to `log_position`.
    bool counts_disks = false;
    bool needs_own_log = false;
    uint64_t log_position = 0;
  };

  Status wait(Call& call);
  Status waitaof(Call& call);
  Status pursue(Call& call, Goal goal);
  int64_t replicas_at(const Goal& goal) const;
  bool is_in_own_log(const Goal& goal) const;
  bool is_reached(const Goal& goal) const;
  Replied report(Client& client, const Goal& goal) const;
  void review();

  Parts parts_;
  const AppendLog& log_;
  const History& history_;
  Replicas& replicas_;
  std::map<ClientId, Goal> waiting_;
  bool needs_acks_ = false;
  Listener<void()> on_send_;
  Listener<void(Client&)> on_request_done_;
  Listeners listeners_;
};

}  // namespace dunlin
