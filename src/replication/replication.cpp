#include "dunlin/replication/replication.h"

#include "dunlin/base/log.h"
#include "dunlin/engine/call.h"
#include "dunlin/engine/rate_meter.h"
#include "dunlin/keyspace/keyspace.h"
#include "dunlin/replication/cluster_commands.h"
#include "dunlin/replication/failover.h"
#include "dunlin/replication/sync_commands.h"
#include "dunlin/replication/waits.h"

namespace dunlin {
namespace {

void add_replication_debug_actions(Engine& engine, History& history) {
  engine.debug_actions.push_back({"change-repl-id", 2,
                                  [&history](Call& call) -> Status {
                                    log::notice("DEBUG CHANGE-REPL-ID starts a new history");
                                    history.rename();
                                    return call.reply().ok();
                                  },
                                  "", "Take a new replication ID, so that no replica can resume."});
  engine.debug_actions.push_back({"replicate", -3,
                                  [&history](Call& call) -> Status {
                                    history.add_request(call.args(2));
                                    return call.reply().ok();
                                  },
                                  "word [word ...]", "Send replicas a command without running it here."});
}

}  // namespace

struct Replication::Parts {
  explicit Parts(Persistence& persistence)
      : engine(persistence.storage.engine),
        roles(persistence),
        full_sync(persistence.storage, roles.settings, roles.history, roles.replicas),
        waits(engine, persistence.append_log, roles.history, roles.replicas) {}

  Engine& engine;
  Roles roles;
  FullSync full_sync;
  Waits waits;
  Failover failover{engine, roles};
  SyncCommands sync_commands{engine, roles, full_sync};
  RateMeter output_rate;
  Listeners listeners;
};

Replication::Replication(Persistence& persistence) : parts_(std::make_unique<Parts>(persistence)) {
  Engine& engine = parts_->engine;
  SyncStats& stats = parts_->roles.replicas.stats;
  add_cluster_commands(engine);
  add_replication_debug_actions(engine, parts_->roles.history);
  parts_->listeners.add(engine.info[InfoSection::kReplication], [this](InfoWriter& out) {
    out.add("master_failover_state", parts_->failover.state_name());
    parts_->roles.history.add_info(out);
  });
  parts_->listeners.add(engine.info[InfoSection::kStats], [this, &stats](InfoWriter& out) {
    out.add("total_net_repl_output_bytes", stats.output_bytes);
    out.format("instantaneous_output_repl_kbps", "{:.2f}", parts_->output_rate.per_second() / 1024);
    out.add("sync_full", stats.full);
    out.add("sync_partial_ok", stats.partial);
    out.add("sync_partial_err", stats.partial_refused);
  });
  parts_->listeners.add(engine.events.reset_stats, [&stats] { stats = {}; });
  parts_->listeners.add(engine.events.tick, [this, &engine, &stats] {
    parts_->output_rate.sample(engine.keyspace.now, stats.output_bytes);
  });
}

Replication::~Replication() = default;

void Replication::attach(EventLoop& loop, Network& network) {
  parts_->roles.link.attach(loop, network);
  parts_->full_sync.attach(loop);
}

}  // namespace dunlin
