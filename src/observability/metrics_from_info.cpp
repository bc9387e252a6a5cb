#include <array>
#include <cmath>
#include <map>

#include "dunlin/base/number_text.h"
#include "dunlin/base/text.h"
#include "dunlin/observability/metrics_page.h"
#include "dunlin/observability/prometheus_text.h"

namespace dunlin {
namespace {

struct InfoMetric {
  std::string_view field;
  /// Empty if it is the field's.
  std::string_view name;
};

constexpr InfoMetric kInfoGauges[] = {
    {"active_defrag_hits", "defrag_hits"},
    {"active_defrag_misses", "defrag_misses"},
    {"active_defrag_running"},
    {"allocator_active", "allocator_active_bytes"},
    {"allocator_allocated", "allocator_allocated_bytes"},
    {"allocator_frag_bytes"},
    {"allocator_frag_ratio"},
    {"allocator_resident", "allocator_resident_bytes"},
    {"allocator_rss_bytes"},
    {"allocator_rss_ratio"},
    {"aof_base_size", "aof_base_size_bytes"},
    {"aof_buffer_length"},
    {"aof_current_rewrite_time_sec", "aof_current_rewrite_duration_sec"},
    {"aof_current_size", "aof_current_size_bytes"},
    {"aof_delayed_fsync"},
    {"aof_enabled"},
    {"aof_last_bgrewrite_status"},
    {"aof_last_cow_size", "aof_last_cow_size_bytes"},
    {"aof_last_rewrite_time_sec", "aof_last_rewrite_duration_sec"},
    {"aof_last_write_status"},
    {"aof_pending_bio_fsync"},
    {"aof_pending_rewrite"},
    {"aof_rewrite_in_progress"},
    {"aof_rewrite_scheduled"},
    {"blocked_clients"},
    {"client_recent_max_input_buffer", "client_recent_max_input_buffer_bytes"},
    {"client_recent_max_output_buffer", "client_recent_max_output_buffer_bytes"},
    {"clients_in_timeout_table"},
    {"cluster_connections"},
    {"cluster_enabled"},
    {"compression_dictionaries"},
    {"compression_name_lists"},
    {"compression_overhead_bytes"},
    {"compression_plain_bytes"},
    {"compression_running"},
    {"compression_saved_bytes"},
    {"compression_stored_bytes"},
    {"compression_values"},
    {"connected_clients"},
    {"connected_slaves"},
    {"expired_time_cap_reached_count", "expired_time_cap_reached_total"},
    {"io_threads_active"},
    {"lazyfree_pending_objects"},
    {"loading", "loading_dump_file"},
    {"master_repl_offset"},
    {"maxclients", "config_maxclients"},
    {"maxmemory", "config_maxmemory"},
    {"maxmemory", "memory_max_bytes"},
    {"mem_clients_normal"},
    {"mem_clients_slaves"},
    {"mem_fragmentation_bytes"},
    {"mem_fragmentation_ratio"},
    {"mem_not_counted_for_evict", "mem_not_counted_for_eviction_bytes"},
    {"migrate_cached_sockets", "migrate_cached_sockets_total"},
    {"number_of_cached_scripts"},
    {"process_id"},
    {"pubsub_channels"},
    {"pubsub_patterns"},
    {"rdb_bgsave_in_progress"},
    {"rdb_changes_since_last_save"},
    {"rdb_current_bgsave_time_sec", "rdb_current_bgsave_duration_sec"},
    {"rdb_last_bgsave_status"},
    {"rdb_last_bgsave_time_sec", "rdb_last_bgsave_duration_sec"},
    {"rdb_last_cow_size", "rdb_last_cow_size_bytes"},
    {"rdb_last_save_time", "rdb_last_save_timestamp_seconds"},
    {"repl_backlog_active", "repl_backlog_is_active"},
    {"repl_backlog_first_byte_offset"},
    {"repl_backlog_histlen", "repl_backlog_history_bytes"},
    {"repl_backlog_size", "replication_backlog_bytes"},
    {"second_repl_offset"},
    {"slave_expires_tracked_keys"},
    {"slave_priority"},
    {"sync_full", "replica_resyncs_full"},
    {"sync_partial_err", "replica_partial_resync_denied"},
    {"sync_partial_ok", "replica_partial_resync_accepted"},
    {"total_system_memory", "total_system_memory_bytes"},
    {"tracking_clients"},
    {"tracking_total_items"},
    {"tracking_total_keys"},
    {"tracking_total_prefixes"},
    {"uptime_in_seconds"},
    {"used_memory", "memory_used_bytes"},
    {"used_memory_dataset", "memory_used_dataset_bytes"},
    {"used_memory_lua", "memory_used_lua_bytes"},
    {"used_memory_overhead", "memory_used_overhead_bytes"},
    {"used_memory_peak", "memory_used_peak_bytes"},
    {"used_memory_rss", "memory_used_rss_bytes"},
    {"used_memory_scripts", "memory_used_scripts_bytes"},
    {"used_memory_startup", "memory_used_startup_bytes"},
};

constexpr InfoMetric kInfoCounters[] = {
    {"compression_compressed", "compression_compressed_total"},
    {"compression_dictionaries_learnt", "compression_dictionaries_learnt_total"},
    {"compression_expanded", "compression_expanded_total"},
    {"compression_hits", "compression_hits_total"},
    {"compression_loop_seconds", "compression_loop_seconds_total"},
    {"compression_thread_seconds", "compression_thread_seconds_total"},
    {"evicted_keys", "evicted_keys_total"},
    {"expired_keys", "expired_keys_total"},
    {"keyspace_hits", "keyspace_hits_total"},
    {"keyspace_misses", "keyspace_misses_total"},
    {"rejected_connections", "rejected_connections_total"},
    {"total_commands_processed", "commands_processed_total"},
    {"total_connections_received", "connections_received_total"},
    {"total_error_replies"},
    {"total_net_input_bytes", "net_input_bytes_total"},
    {"total_net_output_bytes", "net_output_bytes_total"},
    {"total_reads_processed"},
    {"total_writes_processed"},
    {"unexpected_error_replies"},
    {"used_cpu_sys", "cpu_sys_seconds_total"},
    {"used_cpu_sys_children", "cpu_sys_children_seconds_total"},
    {"used_cpu_sys_main_thread", "cpu_sys_main_thread_seconds_total"},
    {"used_cpu_user", "cpu_user_seconds_total"},
    {"used_cpu_user_children", "cpu_user_children_seconds_total"},
    {"used_cpu_user_main_thread", "cpu_user_main_thread_seconds_total"},
};

/// For a server that is a replica. They are labelled with its primary.
constexpr InfoMetric kReplicaGauges[] = {
    {"master_last_io_seconds_ago"},
    {"master_link_status", "master_link_up"},
    {"master_sync_in_progress"},
    {"slave_repl_offset"},
};

std::optional<double> metric_value(std::string_view text) {
  if (text == "ok" || text == "up") return 1;
  if (text == "err" || text == "down") return 0;
  return parse_double(text);
}

/// From "keys=1,expires=0".
std::string_view part_of(std::string_view list, std::string_view name) {
  for (const std::string_view part : split(list, ',')) {
    if (part.starts_with(name) && part.substr(name.size()).starts_with('='))
      return part.substr(name.size() + 1);
  }
  return {};
}

double number_in(std::string_view list, std::string_view name) {
  return parse_double(part_of(list, name)).value_or(0);
}

class InfoMetrics {
 public:
  InfoMetrics(InfoSources& info, PrometheusText& out) : out_(out) {
    using enum InfoSection;
    for (const InfoSection section :
         {kServer, kClients, kMemory, kPersistence, kStats, kReplication, kCpu, kCluster, kKeyspace})
      info[section](info_);
    for (const std::string_view line : split(info_.text(), '\n')) {
      if (const size_t colon = line.find(':'); colon != std::string_view::npos)
        fields_[line.substr(0, colon)] = trim(line.substr(colon + 1));
    }
  }

  void write() {
    for (const InfoMetric& metric : kInfoGauges) copy(metric, PrometheusText::Kind::kGauge);
    for (const InfoMetric& metric : kInfoCounters) copy(metric, PrometheusText::Kind::kCounter);
    write_process();
    write_databases();
    write_replicas();
    if (fields_.contains("master_host")) write_primary();
  }

 private:
  double number(std::string_view field) { return metric_value(fields_[field]).value_or(0); }
  void gauge(std::string_view name, std::string_view help) {
    out_.start(name, PrometheusText::Kind::kGauge, help);
  }

  /// A field that this server does not have is left out.
  void copy(const InfoMetric& metric, PrometheusText::Kind kind, PrometheusText::Labels labels = {}) {
    out_.start(metric.name.empty() ? metric.field : metric.name, kind,
               fmt::format("{} of INFO.", metric.field));
    if (const auto value = metric_value(fields_[metric.field])) out_.sample(*value, labels);
  }

  /// The fields "db0", "db1" and so on.
  std::map<std::string_view, std::string_view> numbered(std::string_view prefix) const {
    std::map<std::string_view, std::string_view> found;
    for (const auto& [name, value] : fields_) {
      if (name.starts_with(prefix) && parse_unsigned(name.substr(prefix.size()))) found[name] = value;
    }
    return found;
  }

  void write_process() {
    gauge("up", "1, since the server answered.");
    out_.sample(1);
    gauge("instance_info", "Facts about the server, as labels.");
    const auto label = [this](std::string_view field) { return std::pair(field, fields_[field]); };
    out_.sample(1, {label("dunlin_version"), label("maxmemory_policy"), label("os"), label("process_id"),
                    label("redis_build_id"), label("redis_mode"), label("redis_version"), label("role"),
                    label("run_id"), label("tcp_port")});
    gauge("start_time_seconds", "When the server started.");
    out_.sample(std::floor(number("server_time_usec") / 1e6) - number("uptime_in_seconds"));
    gauge("latest_fork_seconds", "How long the last fork took.");
    out_.sample(number("latest_fork_usec") / 1e6);
  }

  void write_databases() {
    auto databases = numbered("db");
    databases.try_emplace("db0");  // so that a sum over an empty server is 0, not missing
    gauge("db_keys", "Keys in each database.");
    for (const auto& [db, facts] : databases) out_.sample(number_in(facts, "keys"), {{"db", db}});
    gauge("db_keys_expiring", "Keys with a TTL in each database.");
    for (const auto& [db, facts] : databases) out_.sample(number_in(facts, "expires"), {{"db", db}});
    gauge("db_avg_ttl_seconds", "The mean time to live of those keys.");
    for (const auto& [db, facts] : databases) out_.sample(number_in(facts, "avg_ttl") / 1000, {{"db", db}});
  }

  void write_replicas() {
    for (const auto& [name, part, help] :
         {std::array<std::string_view, 3>{"connected_slave_offset_bytes", "offset",
                                          "What each replica confirmed."},
          {"connected_slave_lag_seconds", "lag", "The time since each replica last confirmed."}}) {
      gauge(name, help);
      for (const auto& [replica, facts] : numbered("slave")) {
        out_.sample(number_in(facts, part), {{"slave_ip", part_of(facts, "ip")},
                                             {"slave_port", part_of(facts, "port")},
                                             {"slave_state", part_of(facts, "state")}});
      }
    }
  }

  void write_primary() {
    const std::pair<std::string_view, std::string_view> host("master_host", fields_["master_host"]);
    const std::pair<std::string_view, std::string_view> port("master_port", fields_["master_port"]);
    for (const InfoMetric& metric : kReplicaGauges) copy(metric, PrometheusText::Kind::kGauge, {host, port});
    gauge("slave_info", "Facts about the replica, as labels.");
    out_.sample(1, {host, port, {"read_only", fields_["slave_read_only"]}});
  }

  PrometheusText& out_;
  InfoWriter info_;
  /// Views into `info_`.
  std::map<std::string_view, std::string_view> fields_;
};

}  // namespace

void write_info_metrics(InfoSources& info, PrometheusText& out) { InfoMetrics(info, out).write(); }

}  // namespace dunlin
