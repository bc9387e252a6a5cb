#include "dunlin/server/instance.h"

#include "dunlin/acl/access_control.h"
#include "dunlin/acl/command_guards.h"
#include "dunlin/admin/admin_commands.h"
#include "dunlin/admin/config_commands.h"
#include "dunlin/admin/debug_command.h"
#include "dunlin/admin/debug_data.h"
#include "dunlin/admin/module_commands.h"
#include "dunlin/admin/shutdown.h"
#include "dunlin/clients/client_commands.h"
#include "dunlin/clients/client_limits.h"
#include "dunlin/clients/client_report.h"
#include "dunlin/clients/redirects.h"
#include "dunlin/cluster/cluster.h"
#include "dunlin/commands/data_commands.h"
#include "dunlin/commands/hashes/hash_import.h"
#include "dunlin/config/config.h"
#include "dunlin/config/foreign_settings.h"
#include "dunlin/filters/filters.h"
#include "dunlin/indexes/search.h"
#include "dunlin/json_commands/json_commands.h"
#include "dunlin/keyspace/keyspace.h"
#include "dunlin/memory/compaction.h"
#include "dunlin/memory/compression/compression.h"
#include "dunlin/memory/memory_limit.h"
#include "dunlin/memory/memory_report.h"
#include "dunlin/memory/memory_return.h"
#include "dunlin/migration/migration.h"
#include "dunlin/net/network.h"
#include "dunlin/observability/command_log.h"
#include "dunlin/observability/hot_keys.h"
#include "dunlin/observability/key_size_report.h"
#include "dunlin/observability/latency_events.h"
#include "dunlin/observability/latency_tracking.h"
#include "dunlin/observability/metrics_page.h"
#include "dunlin/observability/monitors.h"
#include "dunlin/observability/server_info.h"
#include "dunlin/persistence/persistence.h"
#include "dunlin/pubsub/keyspace_notifier.h"
#include "dunlin/pubsub/outbox.h"
#include "dunlin/pubsub/pubsub.h"
#include "dunlin/pubsub/tracking.h"
#include "dunlin/replication/replication.h"
#include "dunlin/scripting/scripting.h"
#include "dunlin/server/core.h"
#include "dunlin/server/housekeeping.h"

namespace dunlin {
namespace {

/// The commands whose subcommands features add to, such as CLIENT.
struct CoreWithCommands : Core {
  CoreWithCommands(Clock& time, Background& workers) : Core(time, workers) {
    add_client_commands(*this);
    add_command_commands(commands);
    add_lolwut_command(commands);
  }
};

std::optional<HotKeySession::Slots> slots_served_by(cluster::Cluster& cluster) {
  if (!cluster.is_enabled()) return std::nullopt;
  HotKeySession::Slots slots;
  for (const Slot slot : cluster.topology().myself().head().slots()) slots.set(slot);
  return slots;
}

ClientFacts client_facts(const Keyspace& keyspace, const PubSub& pubsub) {
  const auto subscriptions = [&pubsub](const Client& client) {
    std::vector<ChannelUse> uses;
    for (const auto kind : {PubSub::Kind::kChannel, PubSub::Kind::kPattern, PubSub::Kind::kShard}) {
      for (const std::string_view name : pubsub.subscriptions(kind).names_of(client))
        uses.push_back({name, kind == PubSub::Kind::kPattern});
    }
    return uses;
  };
  return {.describe = [&keyspace](const Client& client) { return describe_client(client, keyspace.now); },
          .subscriptions = subscriptions};
}

}  // namespace

/// Each feature adds its own commands, settings, INFO lines and listeners as it is made.
struct Instance::Features : CoreWithCommands {
  Features(Clock& time, Background& workers, std::function<void()> stop, FileSystem& files)
      : CoreWithCommands(time, workers),
        persistence(*this, files),
        shutdown(*this,
                 {.replicas_are_behind = [this] { return replication.replicas_are_behind(); },
                  .is_writing_first_base = [this] { return persistence.append_log.is_writing_first_base(); },
                  .stop = std::move(stop)}) {
    add_data_commands(*this);
    add_client_control_commands(*this);
    add_debug_key_actions(*this, persistence.storage.rdb);
    add_debug_digest_actions(*this);
  }

  Housekeeping housekeeping{*this};
  ConfigCommands config_commands{*this};
  ForeignSettings foreign_settings{config};
  DebugCommand debug_command{*this};
  ServerInfo server_info{*this};
  MemoryLimit memory_limit{*this};
  Compaction compaction{*this};
  Compression compression{*this, memory_limit, compaction};
  MemoryReturn memory_return{*this};
  ClientLimits client_limits{*this, memory_limit};
  Redirects redirects{*this};
  HashImport hash_import{*this};
  JsonCommands json_commands{*this};
  Outbox outbox{*this};
  PubSub pubsub{*this, outbox};
  KeyspaceNotifier keyspace_notifier{*this, pubsub};
  AccessControl access_control{*this, client_facts(keyspace, pubsub)};
  Authority& authority = access_control;
  MemoryReport memory_report{*this, memory_limit, compression};
  Tracking tracking{*this, outbox};
  Monitors monitors{*this, outbox};
  CommandLog command_log{*this};
  HotKeys hot_keys{*this, [this] { return slots_served_by(cluster); }};
  KeySizeReport key_sizes{*this};
  LatencyEvents latency_events{*this};
  LatencyTracking latency_tracking{*this};
  MetricsPage metrics_page{*this, command_log, key_sizes, latency_events, latency_tracking};
  ModuleCommands module_commands{*this};
  Filters filters{*this, [this] { return memory_limit.bytes(); }};
  CommandGuards command_guards{*this};
  indexes::Search search{*this, [this] { return memory_limit.is_reached(); }};
  Scripting scripting{*this};
  FunctionLibraries& functions = scripting.libraries();
  Persistence persistence;
  Migration migration{*this, persistence.storage};
  Replication replication{*this, persistence};
  cluster::Cluster cluster{*this, replication.roles(), pubsub};
  Shutdown shutdown;
};

Instance::Instance(Clock& clock, Background& background, std::function<void()> stop, FileSystem& files)
    : features_(std::make_unique<Features>(clock, background, std::move(stop), files)) {}

Instance::~Instance() = default;

const AccessControl& Instance::access_control() const { return features_->access_control; }

Config& Instance::config() { return features_->config; }

Core& Instance::core() { return *features_; }

Persistence& Instance::persistence() { return features_->persistence; }

const MetricsPage& Instance::metrics_page() const { return features_->metrics_page; }

Replication& Instance::replication() { return features_->replication; }

cluster::Cluster& Instance::cluster() { return features_->cluster; }

void Instance::attach(EventLoop& loop, Network& network) {
  features_->replication.attach(loop, network);
  features_->migration.attach(network.tls());
  features_->cluster.attach(loop, network);
}

Status Instance::start() { return core().events.starting.until_error(StartOrder::kServing); }

Shutdown& Instance::shutdown() { return features_->shutdown; }

}  // namespace dunlin
