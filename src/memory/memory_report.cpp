#include "dunlin/memory/memory_report.h"

#include <algorithm>
#include <cstdlib>

#include "dunlin/config/config.h"
#include "dunlin/keyspace/keyspace.h"
#include "dunlin/memory/compression/compression.h"
#include "dunlin/memory/memory_limit.h"

namespace dunlin {
namespace {

void add_overhead(InfoWriter& out, std::string_view name, MemoryFigures::Overhead overhead) {
  out.format(fmt::format("{}_ratio", name), "{:.2f}", overhead.ratio());
  out.add(fmt::format("{}_bytes", name), overhead.bytes());
}

}  // namespace

size_t MemoryFigures::overhead() const {
  return std::min(used, startup + clients + key_tables + deadline_trees + features.aof_buffer +
                            features.replica_buffers + features.replication_backlog + features.scripts +
                            features.functions + features.cluster_links + compression.overhead_bytes);
}

MemoryReport::MemoryReport(const Parts& parts, const MemoryLimit& limit, const Compression& compression)
    : parts_(parts), limit_(limit), compression_(compression) {
  add_memory_commands(parts, *this);
  listeners_.add(
      parts.events.starting,
      [this]() -> Status {
        startup_ = used_memory();
        return {};
      },
      StartOrder::kListening);
  listeners_.add(parts.events.turn_ending, [this] { peak_ = std::max(peak_, used_memory()); });
  listeners_.add(
      parts.info[InfoSection::kMemory], [this](InfoWriter& out) { write_info(out); }, InfoOrder::kOpening);
}

void MemoryReport::take_sample() {
  sample_ = {parts_.keyspace.now, used_memory(), resident_memory(), allocator::stats()};
}

bool MemoryReport::sample_is_stale() const {
  constexpr int64_t kMaxAgeMillis = 100;
  constexpr int64_t kMaxDrift = 128 * 1024;
  return std::abs(parts_.keyspace.now - sample_.time) >= kMaxAgeMillis ||
         std::abs(static_cast<int64_t>(used_memory() - sample_.used)) > kMaxDrift;
}

MemoryFigures MemoryReport::measure() {
  if (sample_is_stale()) take_sample();
  MemoryFigures figures{.used = used_memory(), .startup = startup_};
  figures.peak = peak_ = std::max(peak_, figures.used);
  figures.resident = sample_.resident;
  figures.allocator = sample_.allocator;
  parts_.events.measure_memory(figures.features);
  figures.compression = compression_.figures();
  figures.clients = parts_.clients.reported_bytes;
  for (const Database& db : parts_.keyspace) {
    figures.key_tables += db.table().table_bytes();
    figures.deadline_trees += db.table().deadline_bytes();
    figures.draining_tables += db.table().draining_bytes();
    if (db.table().draining_bytes() > 0) ++figures.draining_count;
    figures.keys += db.table().size();
  }
  return figures;
}

size_t MemoryReport::usage_for(const Call& call, const Entry& entry, size_t samples) const {
  const bool hides = entry.compressed() != nullptr && !parts_.authority.may_read_any_key(call);
  return hides ? entry.plain_memory_usage(samples) : entry.memory_usage(samples);
}

void MemoryReport::write_info(InfoWriter& out) {
  const MemoryFigures figures = measure();
  const FeatureMemory& features = figures.features;
  out.add_size("used_memory", figures.used);
  out.add_size("used_memory_rss", figures.resident);
  out.add_size("used_memory_peak", figures.peak);
  out.format("used_memory_peak_perc", "{:.2f}%", figures.peak_percentage());
  out.add("used_memory_overhead", figures.overhead());
  out.add("used_memory_startup", figures.startup);
  out.add("used_memory_dataset", figures.dataset());
  out.format("used_memory_dataset_perc", "{:.2f}%", figures.dataset_percentage());
  out.add("allocator_allocated", figures.allocator.allocated);
  out.add("allocator_active", figures.allocator.active);
  out.add("allocator_resident", figures.allocator.resident);
  out.add("allocator_muzzy", figures.allocator.muzzy);
  out.add_size("total_system_memory", system_memory());
  out.add_size("maxmemory", limit_.bytes());
  out.add("maxmemory_policy", parts_.config.find("maxmemory-policy")->value.format());
  add_overhead(out, "allocator_frag", figures.in_slabs());
  add_overhead(out, "allocator_rss", figures.in_allocator());
  add_overhead(out, "rss_overhead", figures.in_process());
  add_overhead(out, "mem_fragmentation", figures.in_all());
  out.add("mem_not_counted_for_evict", limit_.not_counted());
  out.add("mem_replication_backlog", features.replication_backlog);
  out.add("mem_total_replication_buffers", features.replication_backlog + features.replica_buffers);
  out.add("mem_clients_slaves", features.replica_buffers);
  out.add("mem_clients_normal", figures.clients);
  out.add("mem_cluster_links", figures.features.cluster_links);
  out.add("mem_aof_buffer", features.aof_buffer);
  out.add("mem_allocator", allocator_name());
  out.add("mem_overhead_db_hashtable_rehashing", figures.draining_tables);
  out.add("lazyfree_pending_objects", parts_.keyspace.reclaimer.pending());
  out.add("lazyfreed_objects", parts_.keyspace.reclaimer.freed());
}

}  // namespace dunlin
