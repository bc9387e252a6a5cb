#include "dunlin/replication/settings.h"

#include <climits>

#include "dunlin/base/log_phrases.h"
#include "dunlin/base/number_text.h"
#include "dunlin/base/text.h"
#include "dunlin/config/config.h"

namespace dunlin {
namespace {

Binding bind_primary(std::optional<HostAndPort>& primary, const bool& is_hidden) {
  const auto parse = [&primary](std::string_view text) -> Status {
    if (text.empty() || equals_ignoring_case(text, "no one")) {
      primary.reset();
      return {};
    }
    const std::vector<std::string_view> words = split(text, ' ');
    if (words.size() != 2) return Error("wrong number of arguments");
    const auto port = parse_unsigned(words[1]);
    if (!port || *port > UINT16_MAX) return ErrorText{log_phrase::kBadPrimaryPort};
    primary = HostAndPort{std::string(words[0]), static_cast<int64_t>(*port)};
    return {};
  };
  return {.parse = parse,
          .format =
              [&] { return primary && !is_hidden ? fmt::format("{} {}", primary->host, primary->port) : ""; },
          .accepts = "a host and a port",
          .words_for_none = "no one"};
}

}  // namespace

bool HostAndPort::operator==(const HostAndPort& other) const {
  return port == other.port && equals_ignoring_case(host, other.host);
}

ReplicationSettings::ReplicationSettings(Config& config) {
  config.add({.name = "repl-timeout",
              .value = bind_integer(timeout_seconds, 1, INT_MAX),
              .summary = "Seconds of silence after which either end gives up a replication link."});
  config.add({.name = "repl-backlog-size",
              .value = bind_bytes(backlog_size, 1),
              .summary = "How much of the latest writes is kept for replicas that lose their link."});
  add_primary_settings(config);
  add_replica_settings(config);
  add_admission_settings(config);
}

void ReplicationSettings::add_primary_settings(Config& config) {
  config.add({.name = "repl-backlog-ttl",
              .value = bind_integer(backlog_seconds, 0),
              .summary = "Seconds without a replica after which a primary frees its backlog; 0 for never."});
  config.add({.name = "repl-ping-replica-period",
              .alias = "repl-ping-slave-period",
              .value = bind_integer(ping_seconds, 1, INT_MAX),
              .summary = "Seconds between a primary's signs of life."});
  config.add({.name = "repl-diskless-sync",
              .value = bind_flag(sends_diskless),
              .summary = "Send a new replica the data while it is saved, and not from a file."});
  config.add({.name = "repl-diskless-sync-delay",
              .value = bind_integer(diskless_delay_seconds, 0, INT_MAX),
              .summary = "Seconds that a diskless transfer waits for more replicas to share it."});
  config.add({.name = "repl-diskless-sync-max-replicas",
              .value = bind_integer(diskless_enough_replicas, 0, INT_MAX),
              .summary = "With this many replicas waiting, that delay ends early; 0 for never."});
  config.add({.name = "repl-disable-tcp-nodelay",
              .value = bind_flag(delays_packets),
              .summary = "Send new replicas fewer and fuller packets, a little later."});
}

void ReplicationSettings::add_replica_settings(Config& config) {
  config.add({.name = "replicaof",
              .alias = "slaveof",
              .value = bind_primary(primary, is_led_by_cluster),
              .flags = kImmutable | kManyWords,
              .summary = "The primary to follow. The command REPLICAOF changes it."});
  config.add({.name = "masteruser",
              .alias = "primaryuser",
              .value = bind_text(user),
              .flags = kSecret,
              .summary = "The user as which a replica logs in to its primary."});
  config.add({.name = "masterauth",
              .alias = "primaryauth",
              .value = bind_text(password),
              .flags = kSecret,
              .summary = "The password with which a replica logs in to its primary."});
  config.add({.name = "bind-source-addr",
              .value = bind_text(source_address),
              .summary = "The local address from which a replica connects to its primary."});
  config.add({.name = "replica-announce-ip",
              .alias = "slave-announce-ip",
              .value = bind_text(announced_address.host),
              .summary = "The address under which the primary lists this replica, if not the one it sees."});
  config.add({.name = "replica-announce-port",
              .alias = "slave-announce-port",
              .value = bind_integer(announced_address.port, 0, UINT16_MAX),
              .summary = "The port under which the primary lists this replica; 0 for `port`."});
  config.add({.name = "replica-announced",
              .value = bind_flag(is_announced),
              .summary = "Whether Sentinel tells clients of this replica."});
  config.add({.name = "replica-priority",
              .alias = "slave-priority",
              .value = bind_integer(priority, 0, INT_MAX),
              .summary = "Sentinel promotes the replica with the lowest, but none with 0."});
  config.add({.name = "repl-diskless-load",
              .value = bind_enum(diskless_load,
                                 {"disabled", "on-empty-db", "swapdb", "flushdb", "flush-before-load"}),
              .flags = kNotWhileLoading,
              .summary = "When a replica loads its primary's data straight from the socket."});
  config.add({.name = "replica-lazy-flush",
              .alias = "slave-lazy-flush",
              .value = bind_flag(flushes_lazily),
              .summary = "Free a replica's old data on another thread at a full sync."});
  config.add({.name = "rdb-del-sync-files",
              .value = bind_flag(deletes_sync_files),
              .summary = "Without save rules and AOF, a replica does not keep the file that it received."});
  config.add({.name = "replica-ignore-disk-write-errors",
              .value = bind_flag(ignores_disk_errors),
              .summary = "A replica that cannot persist its primary's writes warns, instead of stopping."});
}

void ReplicationSettings::add_admission_settings(Config& config) {
  const auto announce = [this]() -> Status {
    admission_changed();
    return {};
  };
  config.add({.name = "min-replicas-to-write",
              .alias = "min-slaves-to-write",
              .value = bind_integer(min_replicas, 0, INT_MAX),
              .on_change = announce,
              .summary = "A primary refuses writes while it has fewer good replicas."});
  config.add({.name = "min-replicas-max-lag",
              .alias = "min-slaves-max-lag",
              .value = bind_integer(max_lag_seconds, 0, INT_MAX),
              .on_change = announce,
              .summary = "A replica is good if it was heard within so many seconds; 0 lifts the rule."});
  config.add({.name = "replica-read-only",
              .alias = "slave-read-only",
              .value = bind_flag(read_only),
              .on_change = announce,
              .summary = "A replica refuses its own clients' writes."});
  config.add({.name = "replica-serve-stale-data",
              .alias = "slave-serve-stale-data",
              .value = bind_flag(serves_stale_data),
              .on_change = announce,
              .summary = "A replica answers from its data while its link is down."});
}

}  // namespace dunlin
