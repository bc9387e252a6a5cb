#include "dunlin/replication/sync_commands.h"

#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/socket.h>

#include <algorithm>

#include "dunlin/base/log.h"
#include "dunlin/base/version.h"
#include "dunlin/engine/call.h"
#include "dunlin/replication/roles.h"

namespace dunlin {
namespace {

Status set_rdb_filter(ReplicaProfile& profile, std::string_view text) {
  const auto filters = split_words(text);
  if (!filters) return Error("ERR Missing rdb-filter-only values");
  for (const std::string& filter : *filters) {
    if (!equals_ignoring_case(filter, "functions"))
      return Error::format("ERR Unsupported rdb-filter-only option: {}", filter);
  }
  profile.content =
      filters->empty() ? ReplicaProfile::Content::kNothing : ReplicaProfile::Content::kFunctions;
  return {};
}

/// Takes the option at `index` and its value.
Status set_profile_option(ReplicaProfile& profile, const Call& call, size_t index) {
  constexpr size_t kLongestAddress = 255;
  const std::string_view value = call.arg(index + 1);
  if (call.is(index, "listening-port")) {
    profile.address.port = DUNLIN_TRY(call.integer(index + 1));
  } else if (call.is(index, "ip-address")) {
    if (value.size() > kLongestAddress) {
      return Error::format("ERR REPLCONF ip-address provided by replica instance is too long: {} bytes",
                           value.size());
    }
    profile.address.host = value;
  } else if (call.is(index, "capa")) {
    if (call.is(index + 1, "eof")) profile.reads_end_mark = true;
    if (call.is(index + 1, "psync2")) profile.reads_new_id = true;
    if (call.is(index + 1, "redis-rdb")) profile.reads_redis_forms = true;
  } else if (call.is(index, "version")) {
    const auto release = RedisVersion::parse(value);
    if (!release) return Error::format("ERR Unrecognized version format: {}", value);
    profile.names_valkey9 = release->parts[0] >= 9;
  } else if (call.is(index, "rdb-only")) {
    const auto wanted = DUNLIN_TRY(call.integer_between(index + 1, 0, 1));
    profile.wants_rdb_only = wanted == 1;
  } else if (call.is(index, "rdb-filter-only")) {
    return set_rdb_filter(profile, value);
  } else {
    return Error::format("ERR Unrecognized REPLCONF option: {}", call.arg(index));
  }
  return {};
}

}  // namespace

SyncCommands::SyncCommands(const Parts& parts, Roles& roles, FullSync& full_sync)
    : parts_(parts), roles_(roles), replicas_(roles.replicas), full_sync_(full_sync) {
  static constexpr Command kCommands[] = {
      {.name = "replconf",
       .run = with<&SyncCommands::replconf>,
       .arity = -1,
       .flags = kAdmin | kNoScript | kLoading | kStale | kAllowBusy,
       .syntax = "[<option value> ...]",
       .summary = "Tell the other end of a replication link about this one."},
      {.name = "sync",
       .run = with<&SyncCommands::sync>,
       .arity = 1,
       .flags = kAdmin | kNoScript | kNoAsyncLoading | kNoMulti,
       .summary = "Get all the data, and then every write."},
      {.name = "psync",
       .run = with<&SyncCommands::psync>,
       .arity = -3,
       .flags = kAdmin | kNoScript | kNoAsyncLoading | kNoMulti,
       .syntax = "replicationid offset",
       .summary = "Get every write from an offset on, or all the data first if those are not at hand."},
  };
  parts.commands.add(Group::kServer, kCommands, this);
}

Status SyncCommands::replconf(Call& call) {
  if (call.size() % 2 == 0) return errors::kSyntax;
  if (call.size() > 1 && call.is(1, "ACK")) return hear_ack(call);
  if (call.size() > 1 && call.is(1, "GETACK")) {
    roles_.link.send_ack_soon();
    return {};
  }
  for (size_t i = 1; i < call.size(); i += 2) {
    DUNLIN_TRY(set_profile_option(replicas_.profile_of(call.client()), call, i));
  }
  return call.reply().ok();
}

/// REPLCONF ACK offset [FACK offset], which has no reply.
Status SyncCommands::hear_ack(Call& call) {
  Replica* replica = replicas_.find(call.client().id);
  if (!replica || !replica->is_online()) return {};
  replica->acked = std::max(replica->acked, parse_integer(call.arg(2)).value_or(-1));
  if (call.size() > 4 && call.is(3, "FACK"))
    replica->acked_durable = std::max(replica->acked_durable, parse_integer(call.arg(4)).value_or(-1));
  if (std::exchange(replica->awaits_first_ack, false))
    log::notice("The replica {} is online", replica->address.text());
  return {};
}

Status SyncCommands::sync(Call& call) {
  if (call.client().role != ClientRole::kNormal || call.client().is_monitor) return {};
  DUNLIN_TRY(check_can_serve(call.client()));
  start_full_sync(enlist(call.client()));
  return {};
}

Status SyncCommands::psync(Call& call) {
  if (call.client().role != ClientRole::kNormal || call.client().is_monitor) return {};
  const auto next_byte = DUNLIN_TRY(call.integer(2));
  if (call.size() > 3 && call.is(3, "FAILOVER")) {
    DUNLIN_TRY(take_over(call.arg(1)));
  }
  DUNLIN_TRY(check_can_serve(call.client()));

  Replica& replica = enlist(call.client());
  replica.speaks_psync = true;
  const History& history = roles_.history;
  if (next_byte < 1 || !history.can_continue(call.arg(1), next_byte - 1)) {
    if (call.arg(1) != "?") {
      ++replicas_.stats.partial_refused;
      log::notice("No partial sync: the backlog does not reach byte {} of {}", next_byte,
                  quote(call.arg(1).substr(0, StreamPoint::kIdSize)));
    }
    start_full_sync(replica);
    return {};
  }
  ++replicas_.stats.partial;
  replica.next_offset = next_byte - 1;
  replica.send(replica.reads_new_id ? fmt::format("+CONTINUE {}\r\n", history.id()) : "+CONTINUE\r\n");
  log::notice("Partial sync: {} gets {} bytes, from offset {} on", replica.address.text(),
              history.offset() - replica.next_offset, next_byte);
  replicas_.put_online(replica);
  return {};
}

Status SyncCommands::take_over(std::string_view id) {
  log::notice("Asked to take over the history {}", quote(id.substr(0, StreamPoint::kIdSize)));
  if (roles_.settings.is_led_by_cluster) return Error("ERR PSYNC FAILOVER not allowed in cluster mode.");
  if (!parts_.state.is_replica) return Error("ERR PSYNC FAILOVER can't be sent to a master.");
  if (!equals_ignoring_case(id, roles_.history.id()))
    return Error("ERR PSYNC FAILOVER replid must match my replid.");
  roles_.become_primary();
  log::notice("Now a primary, by failover");
  return {};
}

Status SyncCommands::check_can_serve(const Client& client) const {
  if (!client.link) return Error("ERR Only a connection can be a replica");
  if (roles_.is_failing_over) return Error("NOMASTERLINK Can't SYNC while failing over");
  if (parts_.state.is_replica && !roles_.link.is_up())
    return Error("NOMASTERLINK Can't SYNC while not connected with my master");
  return {};
}

Replica& SyncCommands::enlist(Client& client) {
  Replica& replica = replicas_.add(client);
  log::notice("{} wants to replicate this server", replica.address.text());
  replica.delays_packets = roles_.settings.delays_packets;
  // It fails on a Unix socket, which has no packets to delay.
  if (const int off = 0; replica.delays_packets)
    std::ignore = setsockopt(client.link->descriptor(), IPPROTO_TCP, TCP_NODELAY, &off, sizeof off);
  return replica;
}

void SyncCommands::start_full_sync(Replica& replica) {
  ++replicas_.stats.full;
  log::notice("Full sync: {} needs one", replica.address.text());
  roles_.history.start_recording();
  full_sync_.wake();
}

}  // namespace dunlin
