#include "dunlin/server/instance.h"

#include "dunlin/acl/access_control.h"
#include "dunlin/acl/command_guards.h"
#include "dunlin/admin/admin_commands.h"
#include "dunlin/admin/client_limits.h"
#include "dunlin/admin/client_report.h"
#include "dunlin/admin/compaction.h"
#include "dunlin/admin/config_commands.h"
#include "dunlin/admin/debug_command.h"
#include "dunlin/admin/debug_data.h"
#include "dunlin/admin/latency_events.h"
#include "dunlin/admin/latency_tracking.h"
#include "dunlin/admin/memory_limit.h"
#include "dunlin/admin/memory_report.h"
#include "dunlin/admin/memory_return.h"
#include "dunlin/admin/metrics_page.h"
#include "dunlin/admin/module_commands.h"
#include "dunlin/admin/monitors.h"
#include "dunlin/admin/server_info.h"
#include "dunlin/admin/shutdown.h"
#include "dunlin/admin/slow_log.h"
#include "dunlin/commands/data_commands.h"
#include "dunlin/config/config.h"
#include "dunlin/config/foreign_settings.h"
#include "dunlin/engine/engine.h"
#include "dunlin/keyspace/keyspace.h"
#include "dunlin/migration/migration.h"
#include "dunlin/persistence/persistence.h"
#include "dunlin/pubsub/keyspace_notifier.h"
#include "dunlin/pubsub/outbox.h"
#include "dunlin/pubsub/pubsub.h"
#include "dunlin/pubsub/tracking.h"
#include "dunlin/replication/replication.h"
#include "dunlin/scripting/scripting.h"
#include "dunlin/server/housekeeping.h"

namespace dunlin {
namespace {

/// The engine with the commands that have no state, whose containers (such as CLIENT) features add to.
struct Core {
  Core(const Clock& clock, Background& background)
      : keyspace(config, background), engine(config, keyspace, clock, background) {
    add_data_commands(engine.commands);
    add_client_commands(engine);
    add_command_commands(engine);
    add_lolwut_command(engine);
  }

  Config config;
  Keyspace keyspace;
  Engine engine;
};

ClientFacts client_facts(const Engine& engine, const PubSub& pubsub) {
  const auto subscriptions = [&pubsub](const Client& client) {
    std::vector<ChannelUse> uses;
    for (const auto kind : {PubSub::Kind::kChannel, PubSub::Kind::kPattern, PubSub::Kind::kShard}) {
      for (const std::string_view name : pubsub.subscriptions(kind).names_of(client))
        uses.push_back({name, kind == PubSub::Kind::kPattern});
    }
    return uses;
  };
  return {.describe = [&engine](const Client& client) { return describe_client(engine, client); },
          .subscriptions = subscriptions};
}

}  // namespace

/// Each feature adds its own commands, settings, INFO lines and listeners as it is made.
struct Instance::Parts : Core {
  Parts(const Clock& clock, Background& background, std::function<void()> stop, FileSystem& files)
      : Core(clock, background), shutdown(engine, std::move(stop)), persistence(engine, files) {
    add_debug_key_actions(engine, persistence.storage.rdb);
    add_debug_digest_actions(engine);
  }

  Housekeeping housekeeping{engine};
  ConfigCommands config_commands{engine};
  ForeignSettings foreign_settings{config};
  DebugCommand debug_command{engine};
  ServerInfo server_info{engine};
  MemoryLimit memory_limit{engine};
  MemoryReport memory_report{engine, memory_limit};
  MemoryReturn memory_return{engine};
  Compaction compaction{engine};
  ClientLimits client_limits{engine, memory_limit};
  Outbox outbox{engine};
  PubSub pubsub{engine, outbox};
  KeyspaceNotifier keyspace_notifier{engine, pubsub};
  Tracking tracking{engine, outbox};
  Monitors monitors{engine, outbox};
  SlowLog slow_log{engine};
  LatencyEvents latency_events{engine};
  LatencyTracking latency_tracking{engine};
  MetricsPage metrics_page{engine, slow_log, latency_events, latency_tracking};
  ModuleCommands module_commands{engine};
  AccessControl access_control{engine, client_facts(engine, pubsub)};
  CommandGuards command_guards{engine};
  Scripting scripting{engine};
  Shutdown shutdown;
  /// After whatever sets Engine::functions.
  Persistence persistence;
  Migration migration{persistence.storage};
  Replication replication{persistence};
};

Instance::Instance(const Clock& clock, Background& background, std::function<void()> stop, FileSystem& files)
    : parts_(std::make_unique<Parts>(clock, background, std::move(stop), files)) {}

Instance::~Instance() = default;

Config& Instance::config() { return parts_->config; }

Engine& Instance::engine() { return parts_->engine; }

Persistence& Instance::persistence() { return parts_->persistence; }

const MetricsPage& Instance::metrics_page() const { return parts_->metrics_page; }

Replication& Instance::replication() { return parts_->replication; }

Status Instance::start() { return engine().events.starting.until_error(StartOrder::kServing); }

Shutdown& Instance::shutdown() { return parts_->shutdown; }

}  // namespace dunlin
