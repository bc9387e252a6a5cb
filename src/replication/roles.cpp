#include "dunlin/replication/roles.h"

#include <cassert>

#include "dunlin/base/log.h"
#include "dunlin/engine/call.h"
#include "dunlin/keyspace/keyspace.h"

namespace dunlin {
namespace {

std::function<Status(Call&)> refusing_writes_with(ErrorText refusal) {
  return [refusal](Call& call) -> Status {
    if ((call.flags() & kWrite) != 0) return refusal;
    return {};
  };
}

}  // namespace

Roles::Roles(const Parts& parts, Persistence& persistence)
    : settings(parts.config),
      history(parts, settings),
      replicas(parts, settings, history),
      link(parts, persistence, settings, history, replicas),
      parts_(parts),
      local_expiry_(parts_),
      min_replicas_gate_(parts_.events.gates,
                         refusing_writes_with({"NOREPLICAS Not enough good replicas to write."}),
                         GateOrder::kMinReplicas),
      read_only_gate_(parts_.events.gates,
                      refusing_writes_with({"READONLY You can't write against a read only replica."}),
                      GateOrder::kReadOnly),
      stale_gate_(
          parts_.events.gates, [this](Call& call) { return refuse_if_stale(call); }, GateOrder::kStale),
      on_turn_ending_(parts_.events.turn_ending, [this] { update_gates(); }) {
  add_commands();
  listeners_.add(
      parts_.events.starting,
      [this]() -> Status {
        link.may_resume = false;
        apply_role();
        return {};
      },
      StartOrder::kFeatures);
  listeners_.add(settings.admission_changed, [this] { update_gates(); });
  listeners_.add(persistence.snapshots.saving, [this](rdb::AuxFields& fields) { history.describe(fields); });
  listeners_.add(persistence.snapshots.loaded,
                 [this](const rdb::Dataset& dataset) { resume_from_snapshot(dataset); });
  listeners_.add(parts_.info[InfoSection::kReplication], [this](InfoWriter& out) { add_info(out); });
}

void Roles::add_commands() {
  constexpr uint32_t kChangesRole = kAdmin | kNoScript | kStale | kNoAsyncLoading;
  static constexpr Command kCommands[] = {
      {.name = "replicaof",
       .run = with<&Roles::replicaof>,
       .arity = 3,
       .flags = kChangesRole,
       .syntax = "<host port|NO ONE>",
       .summary = "Follow another server, or become a primary."},
      {.name = "slaveof",
       .run = with<&Roles::replicaof>,
       .arity = 3,
       .flags = kChangesRole,
       .syntax = "<host port|NO ONE>",
       .summary = "The old name of REPLICAOF."},
      {.name = "role",
       .run = with<&Roles::role>,
       .arity = 1,
       .flags = kNoScript | kLoading | kStale | kFast,
       .categories = kCatAdmin | kCatDangerous,
       .summary = "Tell whether this is a primary or a replica, and how far replication is."},
  };
  parts_.commands.add(Group::kServer, kCommands, this);
}

void Roles::become_replica(HostAndPort primary) {
  parts_.feed.flush();  // the earlier writes of a transaction still belong to this server's stream
  if (!settings.primary) link.may_resume = true;
  settings.primary = std::move(primary);
  apply_role();
  release_blocked_clients();
  link.restart();
}

void Roles::become_primary() {
  assert(settings.primary);
  parts_.feed.flush();
  settings.primary.reset();
  link.restart();
  history.branch(new_stream_id());
  log::notice("The history goes on under the ID {}. Replicas can resume the one before up to offset {}.",
              history.id(), history.offset() + 1);
  replicas.close_all();  // they learn the new ID as they come back
  apply_role();
}

void Roles::apply_role() {
  parts_.state.is_replica = settings.primary.has_value();
  parts_.engine.update_expiry_mode();
  log::set_role(parts_.state.is_replica ? 'S' : 'M');
  history.follow_role();
  update_gates();
}

void Roles::update_gates() {
  const bool is_replica = parts_.state.is_replica;
  const bool counts_replicas = !is_replica && settings.min_replicas != 0 && settings.max_lag_seconds != 0;
  on_turn_ending_.set_active(counts_replicas);
  min_replicas_gate_.set_active(counts_replicas && replicas.count_good() < settings.min_replicas);
  read_only_gate_.set_active(is_replica && settings.read_only);
  stale_gate_.set_active(is_replica && !settings.serves_stale_data);
  local_expiry_.set_tracking(is_replica && !settings.read_only);
}

Status Roles::refuse_if_stale(Call& call) const {
  if (link.is_up() || (call.flags() & kStale) != 0) return {};
  return Error("MASTERDOWN Link with MASTER is down and replica-serve-stale-data is set to 'no'.");
}

// What they wait to do may be a write, which is no longer theirs to make here.
void Roles::release_blocked_clients() {
  const Error reason(
      "UNBLOCKED force unblock from blocking operation, instance state changed (master -> replica?)");
  parts_.clients.for_each([&](Client& client) {
    if (parts_.blocking.fail(client, reason)) client.close_after_reply();
  });
}

void Roles::resume_from_snapshot(const rdb::Dataset& dataset) {
  const auto point = StreamPoint::from(dataset.aux);
  if (!point || point->database >= parts_.keyspace.size() || dataset.expired.size() < dataset.keys_expired)
    return;
  history.adopt(*point);
  link.may_resume = true;
  // Before the restart, a primary may have written more under the old ID than the file holds.
  if (!parts_.state.is_replica) history.branch(new_stream_id());
  for (const auto& [database, key] : dataset.expired) {
    const std::string_view effect[] = {"DEL", key};
    parts_.feed.add(database, effect);
    parts_.feed.flush();
  }
}

Status Roles::replicaof(Call& call) {
  if (settings.is_led_by_cluster) return Error("ERR REPLICAOF not allowed in cluster mode.");
  if (is_failing_over) return Error("ERR REPLICAOF not allowed while failing over.");
  const std::string sender = fmt::format("id={} addr={}", call.client().id,
                                         call.client().link ? call.client().link->peer_address() : "");
  if (call.is(1, "NO") && call.is(2, "ONE")) {
    if (!settings.primary) return call.reply().ok();
    become_primary();
    log::notice("Now a primary, as asked by '{}'", sender);
    return call.reply().ok();
  }
  const auto port = DUNLIN_TRY(call.integer_between(2, 0, UINT16_MAX, {"ERR Invalid master port"}));
  HostAndPort primary{std::string(call.arg(1)), port};
  if (settings.primary == primary) return call.reply().simple("OK Already connected to specified master");
  log::notice("Now a replica of {}, as asked by '{}'", primary.text(), sender);
  become_replica(std::move(primary));
  return call.reply().ok();
}

Status Roles::role(Call& call) const {
  Reply reply = call.reply();
  if (settings.primary) {
    reply.array(5);
    reply.bulk("slave");
    reply.bulk(settings.primary->host);
    reply.integer(settings.primary->port);
    reply.bulk(link.state_name());
    return reply.integer(link.is_up() ? history.offset() : -1);
  }
  reply.array(3);
  reply.bulk("master");
  reply.integer(history.offset());
  reply.array(replicas.count_online([](const Replica& /*any*/) { return true; }));
  for (const auto& [id, replica] : replicas.all()) {
    if (!replica.is_online()) continue;
    reply.array(3);
    reply.bulk(replica.address.host);
    reply.bulk_integer(replica.address.port);
    reply.bulk_integer(std::max<int64_t>(replica.acked, 0));
  }
  return {};
}

void Roles::add_info(InfoWriter& out) const {
  if (settings.primary) {
    link.add_info(out);
    out.add("slave_priority", settings.priority);
    out.add("slave_read_only", settings.read_only);
    out.add("replica_announced", settings.is_announced);
  }
  replicas.add_info(out);
}

}  // namespace dunlin
