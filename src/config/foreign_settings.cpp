#include "dunlin/config/foreign_settings.h"

#include <climits>

#include "dunlin/base/log.h"
#include "dunlin/base/text.h"
#include "dunlin/config/config.h"

namespace dunlin {
namespace {

constexpr std::string_view kNoIoThreads = "One thread does all network calls, in batches.";
constexpr std::string_view kFixedAccepts = "Each event loop iteration accepts a fixed number at most.";
constexpr std::string_view kFixedBatches = "Requests are parsed and prefetched in batches of up to 64.";
constexpr std::string_view kOneChannel = "A full sync and the writes after it share one connection.";
constexpr std::string_view kNoRdma = "There is no RDMA.";

/// For a setting of which one value is supported.
Binding bind_only(std::string_view value, std::string_view refusal) {
  return {.parse = [value, refusal](std::string_view text) -> Status {
            if (!equals_ignoring_case(text, value)) return ErrorText{refusal};
            return {};
          },
          .format = [value] { return std::string(value); },
          .accepts = std::string(value)};
}

void add_refusals(Config& config) {
  config.add({.name = "socket-mark-id",
              .value = bind_only("0", "argument must be 0: Dunlin does not mark its sockets"),
              .flags = kImmutable,
              .summary = "Sockets are not marked."});
  config.add(
      {.name = "import-mode",
       .value = bind_only("no", "argument must be 'no': a Dunlin primary always expires and evicts keys"),
       .summary = "A primary always expires and evicts keys."});
  config.add({.name = "rdma-port",
              .value = bind_only("0", "argument must be 0: Dunlin has no RDMA"),
              .summary = kNoRdma});
  config.add_directive("sentinel", [](auto /*words*/) -> Status {
    return Error("Dunlin is no Sentinel. Run redis-sentinel, which can watch over Dunlin servers");
  });
}

/// The servers that once had these skip them too.
void add_retired_directives(Config& config) {
  for (const auto* name : {"list-max-ziplist-entries", "list-max-ziplist-value", "lua-replicate-commands",
                           "events-per-io-thread"}) {
    config.add_directive(name, [](std::span<const std::string> words) -> Status {
      if (words.size() != 1) return Error("wrong number of arguments");
      return {};
    });
  }
}

}  // namespace

ForeignSettings::ForeignSettings(Config& config) : config_(config) {
  add("active-expire-effort", number(1, 1, 10), "Keys are removed in order of expiry time, not by sampling.");
  add("always-show-logo", flag(false), "There is no logo.", kImmutable);
  add("crash-memcheck-enabled", flag(true), "A crash report has no memory test.");
  add("dynamic-hz", flag(true), "Periodic work does not depend on the number of clients.");
  add("ignore-warnings", text(""), "No check of the system stops start-up.");
  add("io-threads", number(1, 1, 256), kNoIoThreads, kImmutable);
  add("io-threads-do-reads", flag(false), kNoIoThreads, kImmutable);
  add("max-new-connections-per-cycle", number(10, 1, 1000), kFixedAccepts);
  add("max-new-tls-connections-per-cycle", number(1, 1, 1000), kFixedAccepts);
  add("tls-session-cache-size", number(20 * 1024, 0, INT_MAX),
      "TLS sessions resume by tickets, which the clients keep.");
  add("use-exit-on-panic", flag(false), "A crash always ends the process by its signal.", kHidden);

  add_refusals(config);
  add_retired_directives(config);
  add_those_of_redis_8();
  add_those_of_valkey();
  add_newer_cluster_settings();
}

void log_lack_of_effect(const Setting& setting) {
  log::notice("The setting '{}' has no effect. {}", setting.name, setting.summary);
}

Binding ForeignSettings::flag(bool initial) { return bind_flag(flags_.emplace_back(initial)); }

Binding ForeignSettings::number(int64_t initial, int64_t min, int64_t max) {
  return bind_integer(numbers_.emplace_back(initial), min, max);
}

Binding ForeignSettings::size(int64_t initial, int64_t min) {
  return bind_bytes(numbers_.emplace_back(initial), min);
}

Binding ForeignSettings::text(const char* initial) { return bind_text(texts_.emplace_back(initial)); }

Binding ForeignSettings::choice(std::initializer_list<std::string_view> names) {
  return bind_enum(numbers_.emplace_back(0), names);
}

void ForeignSettings::add(std::string_view name, Binding value, std::string_view reason, unsigned flags,
                          std::string_view alias) {
  config_.add({.name = name,
               .alias = alias,
               .value = std::move(value),
               .flags = flags | kWithoutEffect,
               .summary = reason});
}

void ForeignSettings::add_those_of_redis_8() {
  constexpr std::string_view kNoArrays = "There is no array type.";
  constexpr std::string_view kNoTemplates = "Redis's hash templates load as ordinary hashes.";
  add("aof-load-corrupt-tail-max-size", size(0),
      "A damaged AOF always stops start-up; `--check --fix` cuts it.");
  add("array-slice-size", number(4096, 256, 65536), kNoArrays);
  add("array-sparse-kmax", number(10, 0, 256), kNoArrays);
  add("array-sparse-kmin", number(5, 0, 256), kNoArrays);
  for (const char* name :
       {"hash-min-template-entries", "hash-max-template-entries", "hash-rdb-load-min-template-entries",
        "hash-rdb-load-max-template-entries", "hash-rdb-load-template-disassembly-threshold"}) {
    add(name, number(0, 0, INT64_MAX), kNoTemplates);
  }
  add("lookahead", number(16, 1, INT_MAX), kFixedBatches);
  add("prefetch-batch-max-size", number(16, 0, 128), kFixedBatches);
  add("repl-rdb-channel", flag(true), kOneChannel, kHidden);
  add("replica-full-sync-buffer-limit", size(0), kOneChannel);
  add("slowlog-entry-max-argc", number(32, 2, INT_MAX), "An entry keeps up to 32 arguments.");
  add("slowlog-entry-max-string-len", number(128, 1, INT64_MAX),
      "An entry keeps up to 128 bytes of an argument.");
  add("vset-force-single-threaded-execution", flag(false), "There are no vector sets.");
}

void ForeignSettings::add_those_of_valkey() {
  constexpr std::string_view kOneLogFormat = "The log has one format, that of Redis.";
  constexpr std::string_view kPlainTcp = "Connections use plain TCP.";
  constexpr std::string_view kFixedSharing = "A reply shares any value over 8 KiB instead of copying it.";
  add("active-defrag-cycle-us", number(500, 0, 100'000), "The steps of defragmentation have a fixed length.");
  add("availability-zone", text(""), "Clients are not told of a zone.");
  add("debug-context", text(""), "A crash report has no such note.", kHidden);
  add("dual-channel-replication-enabled", flag(false), kOneChannel);
  add("enable-debug-assert", flag(false), "Assertions are chosen when the server is built.", kHidden);
  add("extended-redis-compatibility", flag(false), "The server always answers as Redis.");
  add("hash-seed", text(""), "The seed is random, so a SCAN cursor is good for one process only.",
      kImmutable | kSecret);
  add("io-threads-always-active", flag(false), kNoIoThreads, kHidden);
  add("log-format", choice({"legacy", "logfmt", "json"}), kOneLogFormat);
  add("log-timestamp-format", choice({"legacy", "iso8601", "milliseconds"}), kOneLogFormat);
  add("min-io-threads-avoid-copy-reply", number(7, 0, INT_MAX), kFixedSharing, kHidden);
  add("min-string-size-avoid-copy-reply", size(16'384), kFixedSharing, kHidden);
  add("min-string-size-avoid-copy-reply-threaded", size(65'536), kFixedSharing, kHidden);
  add("mptcp", flag(false), kPlainTcp, kImmutable);
  add("repl-mptcp", flag(false), kPlainTcp, kImmutable);
  add("rdb-version-check", choice({"strict", "relaxed"}), "An RDB of an unknown version is always refused.");
  add("rdma-bind", text(""), kNoRdma, kManyWords);
  add("rdma-completion-vector", number(-1, -1, 1024), kNoRdma, kImmutable);
  add("rdma-rx-size", size(1 << 20), kNoRdma, kImmutable);
}

void ForeignSettings::add_newer_cluster_settings() {
  constexpr std::string_view kOneAddress = "A node announces one address, to nodes and clients alike.";
  constexpr std::string_view kKeyByKey = "Slots migrate key by key.";
  constexpr std::string_view kFixedInCluster = "The cluster protocol uses Redis 7.4's fixed value.";
  add("cluster-announce-client-ipv4", text(""), kOneAddress);
  add("cluster-announce-client-ipv6", text(""), kOneAddress);
  add("cluster-announce-client-port", number(0, 0, 65535), kOneAddress);
  add("cluster-announce-client-tls-port", number(0, 0, 65535), kOneAddress);
  add("cluster-blacklist-ttl", number(60, 0, INT64_MAX), kFixedInCluster);
  add("cluster-compatibility-sample-ratio", number(0, 0, 100),
      "Requests are not sampled for use of several slots.");
  add("cluster-config-save-behavior", choice({"sync", "best-effort"}),
      "A node has one way to save its state.");
  add("cluster-databases", number(1, 1, INT_MAX), "A cluster has only database 0.", kImmutable);
  add("cluster-manual-failover-timeout", number(5000, 1, INT_MAX), kFixedInCluster);
  add("cluster-message-gossip-perc", number(10, 1, 100), kFixedInCluster, kHidden);
  add("cluster-slot-migration-handoff-max-lag-bytes", size(1 << 20), kKeyByKey);
  add("cluster-slot-migration-log-max-len", number(1000, 0, INT64_MAX), kKeyByKey);
  add("cluster-slot-migration-max-archived-tasks", number(32, 1, INT_MAX), kKeyByKey, kHidden);
  add("cluster-slot-migration-sync-buffer-drain-timeout", number(60'000, 0, INT64_MAX), kKeyByKey, kHidden);
  add("cluster-slot-migration-write-pause-timeout", number(10'000, 0, INT64_MAX), kKeyByKey);
  add("slot-migration-max-failover-repl-bytes", number(0, -1, INT64_MAX), kKeyByKey);
}

}  // namespace dunlin
