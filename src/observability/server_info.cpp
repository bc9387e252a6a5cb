#include "dunlin/observability/server_info.h"

#include <link.h>
#include <sys/resource.h>
#include <sys/utsname.h>
#include <unistd.h>

#include <algorithm>
#include <climits>
#include <cmath>

#include "dunlin/base/version.h"
#include "dunlin/config/config.h"
#include "dunlin/engine/call.h"
#include "dunlin/keyspace/keyspace.h"

namespace dunlin {
namespace {

constexpr int64_t kMicrosPerSecond = 1'000'000;
constexpr std::string_view kSectionTitles[kInfoSectionCount] = {
    "Server",   "Clients",  "Memory",       "Persistence", "Stats",        "Replication",
    "CPU",      "Modules",  "Commandstats", "Errorstats",  "Latencystats", "Cluster",
    "Keyspace", "Keysizes", "Hotkeys",      "Debug"};

bool is_asked_for(const Call& call, InfoSection section, std::string_view title) {
  const bool is_in_all = section != InfoSection::kDebug;
  const bool by_default = is_in_all && section != InfoSection::kCommandStats &&
                          section != InfoSection::kLatencyStats && section != InfoSection::kKeySizes &&
                          section != InfoSection::kHotKeys;
  for (size_t i = 1; i < call.size(); ++i) {
    if (call.is(i, title) || (by_default && call.is(i, "default"))) return true;
    if (is_in_all && (call.is(i, "all") || call.is(i, "everything"))) return true;
  }
  return by_default && call.size() == 1;
}

Status info(const ServerInfo::Parts& parts, Call& call) {
  InfoWriter out;
  for (size_t index = 0; index < kInfoSectionCount; ++index) {
    const auto section = static_cast<InfoSection>(index);
    if (!is_asked_for(call, section, kSectionTitles[index])) continue;
    out.start_section(kSectionTitles[index]);
    parts.info[section](out);
  }
  return call.reply().verbatim(out.text());
}

Status time_of_day(const ServerInfo::Parts& parts, Call& call) {
  const int64_t micros = parts.engine.request_micros();
  return call.reply().bulk_array(
      std::array{Element(micros / kMicrosPerSecond), Element(micros % kMicrosPerSecond)});
}

constexpr Command kInfoCommands[] = {
    {.name = "info",
     .run = with<info>,
     .arity = -1,
     .flags = kLoading | kStale,
     .categories = kCatDangerous,
     .tips = "nondeterministic_output request_policy:all_shards response_policy:special",
     .syntax = "[section ...]",
     .summary = "Report the server's state and counters."},
    {.name = "time",
     .run = with<time_of_day>,
     .arity = 1,
     .flags = kLoading | kStale | kFast,
     .tips = "nondeterministic_output",
     .summary = "Tell the server's time, as seconds and microseconds."},
};

std::string executable_path() {
  std::array<char, PATH_MAX> path;
  const ssize_t size = readlink("/proc/self/exe", path.data(), path.size());
  return {path.data(), static_cast<size_t>(std::max<ssize_t>(size, 0))};
}

/// The linker's hash of the program, in hexadecimal; empty if it left none.
std::string build_id() {
  std::string id;
  const auto read_notes = [](dl_phdr_info* program, size_t /*size*/, void* result) {
    for (const auto& segment : std::span(program->dlpi_phdr, program->dlpi_phnum)) {
      if (segment.p_type != PT_NOTE) continue;
      // NOLINTNEXTLINE(performance-no-int-to-ptr): the loader gives addresses as numbers
      std::string_view notes(reinterpret_cast<const char*>(program->dlpi_addr + segment.p_vaddr),
                             segment.p_memsz);
      for (ElfW(Nhdr) note{}; notes.size() >= sizeof note;) {
        notes.copy(reinterpret_cast<char*>(&note), sizeof note);
        const auto padded = [](size_t size) { return (size + 3) / 4 * 4; };
        notes.remove_prefix(std::min(sizeof note + padded(note.n_namesz), notes.size()));
        for (const char byte : notes.substr(0, note.n_type == NT_GNU_BUILD_ID ? note.n_descsz : 0))
          *static_cast<std::string*>(result) += fmt::format("{:02x}", static_cast<uint8_t>(byte));
        notes.remove_prefix(std::min(padded(note.n_descsz), notes.size()));
      }
    }
    return 1;  // the program comes first; stop before its libraries
  };
  dl_iterate_phdr(read_notes, &id);
  return id;
}

void write_listeners(InfoWriter& out, const Config& config) {
  std::string addresses;
  const std::string bound = config.text_of("bind");
  for (const std::string_view address : split(bound, ' ')) addresses += fmt::format(",bind={}", address);
  const auto write_port = [&](std::string_view field, std::string_view kind, const std::string& port) {
    if (!port.empty() && port != "0") out.format(field, "name={}{},port={}", kind, addresses, port);
  };
  write_port("listener0", "tcp", config.text_of("port"));
  if (const std::string path = config.text_of("unixsocket"); !path.empty())
    out.format("listener1", "name=unix,bind={}", path);
  write_port("listener2", "tls", config.text_of("tls-port"));
}

int64_t whole_micros(Ticks ticks) { return std::llround(ticks_to_micros(ticks)); }

void write_loop_details(InfoWriter& out, const LoopStats& loop) {
  out.add("eventloop_duration_aof_sum", whole_micros(loop.in_aof));
  out.add("eventloop_duration_cron_sum", whole_micros(loop.in_periodic_work + loop.in_expiry));
  out.add("eventloop_duration_max", whole_micros(loop.longest_turn));
  out.add("eventloop_cmd_per_cycle_max", loop.most_commands_in_a_turn);
}

void write_cpu(InfoWriter& out) {
  for (const auto& [who, suffix] :
       {std::pair{RUSAGE_SELF, ""}, {RUSAGE_CHILDREN, "_children"}, {RUSAGE_THREAD, "_main_thread"}}) {
    rusage usage{};
    if (getrusage(who, &usage) != 0) continue;
    out.format(fmt::format("used_cpu_sys{}", suffix), "{}.{:06}", usage.ru_stime.tv_sec,
               usage.ru_stime.tv_usec);
    out.format(fmt::format("used_cpu_user{}", suffix), "{}.{:06}", usage.ru_utime.tv_sec,
               usage.ru_utime.tv_usec);
  }
}

void write_command_stats(InfoWriter& out, const CommandTable& table) {
  for (const RegisteredCommand& command : table.all()) {
    const CommandStats& stats = command.stats;
    if (stats.calls + stats.rejected + stats.failed == 0) continue;
    const double micros = ticks_to_micros(stats.ticks);
    out.format(fmt::format("cmdstat_{}", command.name),
               "calls={},usec={:.0f},usec_per_call={:.2f},rejected_calls={},failed_calls={}", stats.calls,
               micros, stats.calls == 0 ? 0 : micros / static_cast<double>(stats.calls), stats.rejected,
               stats.failed);
  }
}

}  // namespace

ServerInfo::ServerInfo(const Parts& parts)
    : parts_(parts),
      run_id_(secure_random_hex(40)),
      build_id_(build_id()),
      executable_(executable_path()),
      started_micros_(parts.clock.unix_micros()) {
  parts.commands.add(Group::kServer, kInfoCommands, &parts_);
  const auto add = [this](InfoSection section, std::function<void(InfoWriter&)> write) {
    listeners_.add(parts_.info[section], std::move(write), InfoOrder::kOpening);
  };
  add(InfoSection::kServer, [this](InfoWriter& out) { write_server(out); });
  add(InfoSection::kClients, [this](InfoWriter& out) { write_clients(out); });
  add(InfoSection::kPersistence, [this](InfoWriter& out) {
    out.add("loading", parts_.state.awaits_data());
    out.add("async_loading", parts_.state.serves_while_loading);
  });
  add(InfoSection::kStats, [this](InfoWriter& out) { write_stats(out); });
  add(InfoSection::kReplication,
      [this](InfoWriter& out) { out.add("role", parts_.state.is_replica ? "slave" : "master"); });
  add(InfoSection::kCpu, write_cpu);
  add(InfoSection::kCommandStats, [this](InfoWriter& out) { write_command_stats(out, parts_.commands); });
  add(InfoSection::kErrorStats, [this](InfoWriter& out) {
    for (const auto& [code, count] : parts_.stats.errors) out.format("errorstat_" + code, "count={}", count);
  });
  add(InfoSection::kKeyspace, [this](InfoWriter& out) { write_keyspace(out); });
  add(InfoSection::kDebug, [this](InfoWriter& out) { write_loop_details(out, parts_.stats.loop); });
  listeners_.add(
      parts.info[InfoSection::kServer], [this](InfoWriter& out) { write_listeners(out, parts_.config); },
      InfoOrder::kClosing);
  listeners_.add(parts.events.tick, [this] {
    command_rate_.sample(parts_.keyspace.now, parts_.stats.commands);
    turn_rate_.sample(parts_.keyspace.now, parts_.stats.loop.turns);
    busy_ticks_rate_.sample(parts_.keyspace.now, parts_.stats.loop.in_turns);
  });
  listeners_.add(parts.events.reset_stats, [this] {
    for (RateMeter* meter : {&command_rate_, &turn_rate_, &busy_ticks_rate_}) meter->reset();
  });
}

void ServerInfo::write_server(InfoWriter& out) const {
  utsname system{};
  std::ignore = uname(&system);  // if a sandbox refuses, its names stay empty
  const int64_t now = parts_.clock.unix_micros();
  const int64_t uptime = (now - started_micros_) / kMicrosPerSecond;
  out.add("redis_version", parts_.state.redis_version.text());
  out.add("dunlin_version", dunlin_version());
  out.add("redis_git_sha1", "00000000");  // what a Redis built outside git tells
  out.add("redis_git_dirty", false);
  out.add("redis_build_id", build_id_);
  out.add("redis_mode", parts_.keyspace.is_clustered ? "cluster" : "standalone");
  out.format("os", "{} {} {}", system.sysname, system.release, system.machine);
  out.add("arch_bits", sizeof(void*) * CHAR_BIT);
  out.format("gcc_version", "{}.{}.{}", __GNUC__, __GNUC_MINOR__, __GNUC_PATCHLEVEL__);
  out.add("process_id", getpid());
  out.add("run_id", run_id_);
  out.add("server_time_usec", now);
  out.add("uptime_in_seconds", uptime);
  out.add("uptime_in_days", uptime / 86'400);
  out.add("lru_clock", parts_.keyspace.access_clock.seconds());
  out.add("executable", executable_);
  out.add("config_file", parts_.config.file());
  out.add("io_threads_active", false);
}

void ServerInfo::write_clients(InfoWriter& out) const {
  out.add("connected_clients", parts_.clients.size() - parts_.clients.replica_count());
  out.add("blocked_clients", parts_.blocking.client_count());
  out.add("watching_clients", parts_.watches.client_count());
  out.add("clients_in_timeout_table", parts_.blocking.timed_client_count());
  out.add("total_watched_keys", parts_.watches.key_count());
  out.add("total_blocking_keys", parts_.blocking.key_count());
  out.add("total_blocking_keys_on_nokey", parts_.blocking.wake_if_gone_key_count());
}

void ServerInfo::write_stats(InfoWriter& out) const {
  const KeyspaceStats& keys = parts_.keyspace.stats;
  out.add("total_commands_processed", parts_.stats.commands);
  out.add("instantaneous_ops_per_sec", std::llround(command_rate_.per_second()));
  out.add("expired_subkeys", keys.expired_fields);
  out.add("expired_subkeys_active", keys.fields_expired_unasked);
  out.add("expired_keys", keys.expired_keys);
  out.add("expired_keys_active", keys.keys_expired_unasked);
  out.add("keyspace_hits", keys.hits);
  out.add("keyspace_misses", keys.misses);
  out.add("total_error_replies", parts_.stats.error_replies);
  write_loop_stats(out);
}

void ServerInfo::write_loop_stats(InfoWriter& out) const {
  const LoopStats& loop = parts_.stats.loop;
  const double turns = turn_rate_.per_second();
  out.add("expired_time_cap_reached_count", loop.expiry_overruns);
  out.add("expire_cycle_cpu_milliseconds", whole_micros(loop.in_expiry) / 1000);
  out.add("eventloop_cycles", loop.turns);
  out.add("eventloop_duration_sum", whole_micros(loop.in_turns));
  out.add("eventloop_duration_cmd_sum", whole_micros(loop.in_commands));
  out.add("instantaneous_eventloop_cycles_per_sec", std::llround(turns));
  out.add("instantaneous_eventloop_duration_usec",
          turns == 0 ? 0 : whole_micros(static_cast<Ticks>(busy_ticks_rate_.per_second() / turns)));
}

void ServerInfo::write_keyspace(InfoWriter& out) const {
  const UnixMillis now = parts_.keyspace.now;
  for (const Database& db : parts_.keyspace) {
    const KeyTable& table = db.table();
    if (table.empty()) continue;
    out.format(fmt::format("db{}", db.index()), "keys={},expires={},avg_ttl={},subexpiry={}", table.size(),
               table.volatile_count(),
               table.volatile_count() == 0 ? 0 : std::max(table.mean_deadline(), now) - now,
               table.timed_hash_count());
  }
}

}  // namespace dunlin
