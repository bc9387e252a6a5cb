#include "dunlin/config/foreign_settings.h"

#include <climits>

#include "dunlin/base/text.h"
#include "dunlin/config/config.h"

namespace dunlin {
namespace {

constexpr std::string_view kNoCluster = "There is no cluster mode.";
constexpr std::string_view kNoIoThreads = "One thread does all network calls, in batches.";
constexpr std::string_view kFixedAccepts = "Each event loop iteration accepts a fixed number at most.";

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
  config.add({.name = "cluster-enabled",
              .value = bind_only("no", "argument must be 'no': Dunlin has no cluster mode"),
              .flags = kImmutable,
              .summary = kNoCluster});
  config.add({.name = "socket-mark-id",
              .value = bind_only("0", "argument must be 0: Dunlin does not mark its sockets"),
              .flags = kImmutable,
              .summary = "Sockets are not marked."});
  config.add_directive("loadmodule",
                       [](auto /*words*/) -> Status { return Error("Dunlin loads no modules"); });
  config.add_directive("sentinel", [](auto /*words*/) -> Status {
    return Error("Dunlin is no Sentinel. Run redis-sentinel, which can watch over Dunlin servers");
  });
}

/// Redis 7.4 skips these too.
void add_retired_directives(Config& config) {
  for (const auto* name : {"list-max-ziplist-entries", "list-max-ziplist-value", "lua-replicate-commands"}) {
    config.add_directive(name, [](std::span<const std::string> words) -> Status {
      if (words.size() != 1) return Error("wrong number of arguments");
      return {};
    });
  }
}

}  // namespace

ForeignSettings::ForeignSettings(Config& config) {
  const auto flag = [this](bool initial) { return bind_flag(flags_.emplace_back(initial)); };
  const auto number = [this](int64_t initial, int64_t min, int64_t max) {
    return bind_integer(numbers_.emplace_back(initial), min, max);
  };
  const auto text = [this](const char* initial) { return bind_text(texts_.emplace_back(initial)); };
  const auto add = [&config](std::string_view name, Binding value, std::string_view reason,
                             unsigned flags = 0, std::string_view alias = {}) {
    config.add({.name = name,
                .alias = alias,
                .value = std::move(value),
                .flags = flags | kWithoutEffect,
                .summary = reason});
  };
  add("active-expire-effort", number(1, 1, 10), "Keys are removed in order of expiry time, not by sampling.");
  add("always-show-logo", flag(false), "There is no logo.", kImmutable);
  add("crash-memcheck-enabled", flag(true), "A crash report has no memory test.");
  add("dynamic-hz", flag(true), "Periodic work does not depend on the number of clients.");
  add("ignore-warnings", text(""), "No check of the system stops start-up.");
  add("io-threads", number(1, 1, 128), kNoIoThreads, kImmutable);
  add("io-threads-do-reads", flag(false), kNoIoThreads, kImmutable);
  add("max-new-connections-per-cycle", number(10, 1, 1000), kFixedAccepts);
  add("max-new-tls-connections-per-cycle", number(1, 1, 1000), kFixedAccepts);
  add("tls-session-cache-size", number(20 * 1024, 0, INT_MAX),
      "TLS sessions resume by tickets, which the clients keep.");
  add("use-exit-on-panic", flag(false), "A crash always ends the process by its signal.", kHidden);

  add("cluster-allow-pubsubshard-when-down", flag(true), kNoCluster);
  add("cluster-allow-reads-when-down", flag(false), kNoCluster);
  add("cluster-allow-replica-migration", flag(true), kNoCluster);
  add("cluster-announce-bus-port", number(0, 0, 65535), kNoCluster);
  add("cluster-announce-hostname", text(""), kNoCluster);
  add("cluster-announce-human-nodename", text(""), kNoCluster);
  add("cluster-announce-ip", text(""), kNoCluster);
  add("cluster-announce-port", number(0, 0, 65535), kNoCluster);
  add("cluster-announce-tls-port", number(0, 0, 65535), kNoCluster);
  add("cluster-config-file", text("nodes.conf"), kNoCluster, kImmutable);
  add("cluster-link-sendbuf-limit", bind_bytes(numbers_.emplace_back(0)), kNoCluster);
  add("cluster-migration-barrier", number(1, 0, INT_MAX), kNoCluster);
  add("cluster-node-timeout", number(15'000, 0, INT64_MAX), kNoCluster);
  add("cluster-ping-interval", number(0, 0, INT64_MAX), kNoCluster, kHidden);
  add("cluster-port", number(0, 0, 65535), kNoCluster, kImmutable);
  add("cluster-preferred-endpoint-type", bind_enum(endpoint_type_, {"ip", "hostname", "unknown-endpoint"}),
      kNoCluster);
  add("cluster-replica-no-failover", flag(false), kNoCluster, 0, "cluster-slave-no-failover");
  add("cluster-replica-validity-factor", number(10, 0, INT_MAX), kNoCluster, 0,
      "cluster-slave-validity-factor");
  add("cluster-require-full-coverage", flag(true), kNoCluster);
  add("tls-cluster", flag(false), kNoCluster);
  add_refusals(config);
  add_retired_directives(config);
}

}  // namespace dunlin
