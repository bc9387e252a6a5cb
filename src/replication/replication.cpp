#include "dunlin/replication/replication.h"

#include "dunlin/base/log.h"
#include "dunlin/engine/call.h"
#include "dunlin/engine/rate_meter.h"
#include "dunlin/keyspace/keyspace.h"
#include "dunlin/replication/failover.h"
#include "dunlin/replication/sync_commands.h"
#include "dunlin/replication/waits.h"

namespace dunlin {
namespace {

void add_replication_debug_actions(DebugActions& actions, History& history) {
  actions.push_back({"change-repl-id", 2,
                     [&history](Call& call) -> Status {
                       log::notice("DEBUG CHANGE-REPL-ID starts a new history");
                       history.rename();
                       return call.reply().ok();
                     },
                     "", "Take a new replication ID, so that no replica can resume."});
  actions.push_back({"replicate", -3,
                     [&history](Call& call) -> Status {
                       history.add_request(call.args(2));
                       return call.reply().ok();
                     },
                     "word [word ...]", "Send replicas a command without running it here."});
}

}  // namespace

struct Replication::Pieces {
  Pieces(const Parts& parts, Persistence& persistence)
      : roles(parts, persistence),
        full_sync(parts, persistence.storage, roles.settings, roles.history, roles.replicas),
        waits(parts, persistence.append_log, roles.history, roles.replicas),
        failover(parts, roles),
        sync_commands(parts, roles, full_sync) {}

  Roles roles;
  FullSync full_sync;
  Waits waits;
  Failover failover;
  SyncCommands sync_commands;
  RateMeter output_rate;
  Listeners listeners;
};

Replication::Replication(const Parts& parts, Persistence& persistence)
    : pieces_(std::make_unique<Pieces>(parts, persistence)) {
  SyncStats& stats = pieces_->roles.replicas.stats;
  add_replication_debug_actions(parts.debug_actions, pieces_->roles.history);
  pieces_->listeners.add(parts.info[InfoSection::kReplication], [this](InfoWriter& out) {
    out.add("master_failover_state", pieces_->failover.state_name());
    pieces_->roles.history.add_info(out);
  });
  pieces_->listeners.add(parts.info[InfoSection::kStats], [this, &stats](InfoWriter& out) {
    out.add("total_net_repl_output_bytes", stats.output_bytes);
    out.format("instantaneous_output_repl_kbps", "{:.2f}", pieces_->output_rate.per_second() / 1024);
    out.add("sync_full", stats.full);
    out.add("sync_partial_ok", stats.partial);
    out.add("sync_partial_err", stats.partial_refused);
  });
  pieces_->listeners.add(parts.events.reset_stats, [&stats] { stats = {}; });
  pieces_->listeners.add(parts.events.tick, [this, &keyspace = parts.keyspace, &stats] {
    pieces_->output_rate.sample(keyspace.now, stats.output_bytes);
  });
}

Replication::~Replication() = default;

Roles& Replication::roles() { return pieces_->roles; }

bool Replication::replicas_are_behind() { return pieces_->roles.replicas.are_behind(); }

void Replication::attach(EventLoop& loop, Network& network) {
  pieces_->roles.link.attach(loop, network);
  pieces_->full_sync.attach(loop);
}

}  // namespace dunlin
