#include "dunlin/cluster/cluster.h"

#include "dunlin/base/log.h"
#include "dunlin/base/log_phrases.h"
#include "dunlin/net/network.h"

namespace dunlin::cluster {
namespace {

/// IDs are no secrets, and 64 bits keep those of any two nodes apart.
uint64_t secure_seed() {
  uint64_t seed = 0;
  fill_secure_random(std::as_writable_bytes(std::span(&seed, 1)));
  return seed;
}

size_t shard_message_size(std::string_view channel, std::string_view text) {
  const auto bulk_size = [](std::string_view bytes) {
    return fmt::formatted_size("${}\r\n\r\n", bytes.size()) + bytes.size();
  };
  return std::string_view("*3\r\n").size() + bulk_size("smessage") + bulk_size(channel) + bulk_size(text);
}

}  // namespace

struct Cluster::Running {
  Running(Cluster& cluster, NodesFile file, Topology topology)
      : shard(cluster.parts_, std::move(file), cluster.roles_, cluster.pubsub_),
        membership({.policy = cluster.settings_.policy,
                    .clock = cluster.parts_.clock,
                    .random = random,
                    .transport = cluster.bus_,
                    .host = shard},
                   std::move(topology)),
        router(cluster.parts_, cluster.settings_, cluster.roles_.settings, membership) {}

  Random random{secure_seed()};
  LocalShard shard;
  Membership membership;
  Router router;
  int64_t bus_port = 0;
  UnixMillis last_tick = 0;
  bool has_loaded = false;
  /// The versions of the Topology that the shard and the blocked clients have last been held against.
  uint64_t followed_version = 0;
  uint64_t routed_version = 0;
  bool was_up = false;
};

Cluster::Cluster(const Parts& parts, Roles& roles, PubSub& pubsub)
    : parts_(parts),
      roles_(roles),
      pubsub_(pubsub),
      settings_(parts.config),
      bus_(parts, settings_),
      slot_stats_(parts, roles.history) {
  add_report_commands(parts.commands, *this);
  add_order_commands(parts.commands, *this);
  add_debug_actions(parts.debug_actions, *this);
  listeners_.add(parts.events.starting, [this] { return start(); }, StartOrder::kCluster);
  listeners_.add(parts.info[InfoSection::kCluster],
                 [this](InfoWriter& out) { out.add("cluster_enabled", is_enabled()); });
  listeners_.add(parts.info[InfoSection::kClients],
                 [this](InfoWriter& out) { out.add("cluster_connections", bus_.link_count()); });
}

Cluster::~Cluster() = default;

void Cluster::attach(EventLoop& loop, Network& network) {
  network_ = &network;
  bus_.attach(loop, network.tls());
}

Membership& Cluster::membership() { return running_->membership; }

LocalShard& Cluster::shard() { return running_->shard; }

Router& Cluster::router() { return running_->router; }

Status Cluster::start() {
  if (!settings_.is_enabled) return {};
  if (roles_.settings.primary)
    return Error("'replicaof' has no place in cluster mode. Use CLUSTER REPLICATE.");
  complete_policy();
  if (const Status usable = settings_.check(); !usable)
    return Error::format("The cluster settings are not usable: {}", usable.error().message());
  if (bus_port() > UINT16_MAX)
    return Error::format("The cluster bus would need port {}. Choose a lower 'port', or set 'cluster-port'.",
                         bus_port());
  if (network_ && settings_.policy.address.port_for(settings_.policy.bus_uses_tls) == 0)
    return Error::format("A node of a cluster needs a '{}'.",
                         settings_.policy.bus_uses_tls ? "tls-port" : "port");

  auto file = DUNLIN_TRY(NodesFile::lock(settings_.file));
  Random random(secure_seed());
  auto loaded = DUNLIN_TRY(file.load(settings_.policy.bus_uses_tls, random));
  const int64_t port = bus_port();
  running_ = std::make_unique<Running>(*this, std::move(file), std::move(loaded));
  running_->bus_port = port;
  DUNLIN_TRY(shard().save_now(topology()));
  membership().edit().note_saved();

  parts_.keyspace.enter_cluster_mode();
  pubsub_.enter_cluster_mode();
  shard().start(topology(), replicates_with_tls());
  bus_.start(membership());
  slot_stats_.start();
  add_listeners();
  return {};
}

Status Cluster::listen() {
  const Status listening = bus_.listen(static_cast<int>(bus_port()));
  if (listening) return {};
  return Error::format("{} {} (cluster). {}", log_phrase::kPortIsBusy, bus_port(),
                       listening.error().message());
}

void Cluster::add_listeners() {
  EngineEvents& events = parts_.events;
  listeners_.add(events.starting, [this] { return listen(); }, StartOrder::kListening);
  listeners_.add(
      events.starting,
      [this]() -> Status {
        shard().account_for_keys(membership().edit());
        running_->has_loaded = true;
        return {};
      },
      StartOrder::kServing);
  listeners_.add(events.turn_ending, [this] { end_turn(); });
  listeners_.add(events.before_send, [this] { membership().save_if_urgent(); });
  listeners_.add(events.stopping, [this](const StopOptions& /*options*/) -> Status {
    if (topology().save_need() != SaveNeed::kNone) shard().save(topology(), SaveNeed::kSoon);
    return {};
  });
  // A primary that is starting stays silent until it has its data, so that a replica may take over meanwhile.
  listeners_.add(
      events.loop_held,
      [this] {
        if (!running_->has_loaded && topology().myself().is_primary()) return;
        membership().announce_readiness();
        bus_.serve_without_loop();
      },
      HeldLoopOrder::kClients);
  listeners_.add(events.measure_memory,
                 [this](FeatureMemory& memory) { memory.cluster_links = bus_.memory_usage(); });
  listeners_.add(events.reset_stats, [this] {
    membership().reset_counts();
    bus_.links_over_limit = 0;
  });
  listeners_.add(settings_.changed, [this]() -> Status {
    complete_policy();
    DUNLIN_TRY(settings_.check());
    membership().describe_myself();
    return {};
  });
  listeners_.add(bus_.receiving, [this] { parts_.engine.begin_batch(); });
  listeners_.add(bus_.received, [this] { settle(); });
  listeners_.add(shard().slot_left, [this](Slot slot) { slot_stats_.reset(slot); });
  listeners_.add(pubsub_.published,
                 [this](PubSub::Kind kind, std::string_view channel, std::string_view text, size_t copies) {
                   const bool is_for_shard = kind == PubSub::Kind::kShard;
                   membership().publish({channel, text}, is_for_shard);
                   if (is_for_shard && copies > 0)
                     slot_stats_.count_output(key_slot(channel), copies * shard_message_size(channel, text));
                 });
}

/// From the settings of the network.
void Cluster::complete_policy() {
  Policy& policy = settings_.policy;
  policy.bus_uses_tls = network_ && network_->tls().settings.for_cluster;
  const auto announced = [](int64_t given, int64_t real) {
    return static_cast<uint16_t>(given != 0 ? given : real);
  };
  policy.address.tcp_port = announced(settings_.announced_tcp_port, network_ ? network_->port() : 0);
  policy.address.tls_port =
      announced(settings_.announced_tls_port, network_ ? network_->tls().settings.port : 0);
  policy.address.bus_port = announced(settings_.announced_bus_port, bus_port());
}

int64_t Cluster::bus_port() const {
  if (running_) return running_->bus_port;
  if (settings_.bus_port != 0 || !network_) return settings_.bus_port;
  return (settings_.policy.bus_uses_tls ? network_->tls().settings.port : network_->port()) +
         kBusPortDistance;
}

bool Cluster::replicates_with_tls() const { return network_ && network_->tls().settings.for_replication; }

void Cluster::settle() {
  const Call* call = parts_.calls.current();
  const bool is_in_script =
      call && (call->origin() == Origin::kScript || (call->command().categories & kCatScripting) != 0);
  if (is_in_script || parts_.state.loading) return;
  membership().settle();
  if (std::exchange(running_->followed_version, topology().version()) == topology().version()) return;
  // Before the change of role would fail them with less to go by.
  if (topology().myself().is_replica() != parts_.state.is_replica) router().redirect_blocked_clients();
  shard().follow(topology(), replicates_with_tls());
}

void Cluster::end_turn() {
  Running& running = *running_;
  const UnixMillis now = parts_.keyspace.now;
  const bool is_tick_due = std::abs(now - running.last_tick) >= Membership::kTickMillis;
  if (is_tick_due) {
    running.last_tick = now;
    complete_policy();
    if (network_) network_->reserve_for_bus(2 * topology().peers().size());
    bus_.tick();
    membership().tick();
  }
  if (is_tick_due || membership().awaits_offset() || running.followed_version != topology().version())
    settle();
  if (is_tick_due) {
    const bool has_moved =
        std::exchange(running.routed_version, topology().version()) != topology().version();
    if (std::exchange(running.was_up, membership().is_up()) != membership().is_up() || has_moved)
      router().redirect_blocked_clients();
  }
  parts_.alarm.wake_at(running.last_tick + Membership::kTickMillis);
}

}  // namespace dunlin::cluster
