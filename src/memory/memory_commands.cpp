// The MEMORY command.

#include "dunlin/engine/call.h"
#include "dunlin/engine/options.h"
#include "dunlin/keyspace/keyspace.h"
#include "dunlin/memory/memory_report.h"

namespace dunlin {
namespace {

Status memory_usage(MemoryReport& report, Call& call) {
  size_t samples = Reclaimer::kSizeSamples;
  Options options(call, 3);
  while (options.next()) {
    if (!options.take("SAMPLES", 1)) continue;
    const int64_t count = DUNLIN_TRY(options.integer());
    if (count < 0) return errors::kSyntax;
    samples = static_cast<size_t>(count);
  }
  DUNLIN_TRY(options.finish());
  const Entry* entry = call.db().table().find(call.key(2));
  if (!entry || call.db().is_expired(*entry)) return call.reply().null();
  return call.reply().integer(report.usage_for(call, *entry, samples) +
                              sizeof(DictBucket) / DictBucket::kSlots);
}

Status memory_stats(MemoryReport& report, Call& call) {
  const MemoryFigures figures = report.measure();
  Reply reply = call.reply();
  const Reply::Mark start = reply.mark();
  size_t pairs = 0;
  const auto field = [&](std::string_view name) -> Reply& {
    ++pairs;
    return reply.field(name);
  };
  const auto overhead = [&](std::string_view name, MemoryFigures::Overhead sizes) {
    field(fmt::format("{}.ratio", name)).real(sizes.ratio());
    field(fmt::format("{}.bytes", name)).integer(sizes.bytes());
  };
  field("peak.allocated").integer(figures.peak);
  field("total.allocated").integer(figures.used);
  field("startup.allocated").integer(figures.startup);
  field("replication.backlog").integer(figures.features.replication_backlog);
  field("clients.slaves").integer(figures.features.replica_buffers);
  field("clients.normal").integer(figures.clients);
  field("cluster.links").integer(figures.features.cluster_links);
  field("aof.buffer").integer(figures.features.aof_buffer);
  field("lua.caches").integer(figures.features.scripts);
  field("functions.caches").integer(figures.features.functions);
  for (const Database& db : call.keyspace()) {
    if (db.table().table_bytes() == 0) continue;
    field(fmt::format("db.{}", db.index())).map(2);
    reply.field("overhead.hashtable.main").integer(db.table().table_bytes());
    reply.field("overhead.hashtable.expires").integer(db.table().deadline_bytes());
  }
  field("overhead.db.hashtable.lut").integer(figures.key_tables);
  field("overhead.db.hashtable.rehashing").integer(figures.draining_tables);
  field("overhead.total").integer(figures.overhead());
  field("db.dict.rehashing.count").integer(figures.draining_count);
  field("keys.count").integer(figures.keys);
  field("keys.bytes-per-key").integer(figures.keys == 0 ? 0 : figures.used_since_startup() / figures.keys);
  field("dataset.bytes").integer(figures.dataset());
  field("dataset.percentage").real(figures.dataset_percentage());
  field("compression.values").integer(figures.compression.values);
  field("compression.plain-bytes").integer(figures.compression.plain_bytes);
  field("compression.stored-bytes").integer(figures.compression.stored_bytes);
  field("compression.overhead-bytes").integer(figures.compression.overhead_bytes);
  field("compression.saved-bytes").integer(figures.compression.saved_bytes());
  field("compression.dictionaries").integer(figures.compression.dictionaries);
  field("compression.name-lists").integer(figures.compression.name_lists);
  field("peak.percentage").real(figures.peak_percentage());
  field("allocator.allocated").integer(figures.allocator.allocated);
  field("allocator.active").integer(figures.allocator.active);
  field("allocator.resident").integer(figures.allocator.resident);
  field("allocator.muzzy").integer(figures.allocator.muzzy);
  overhead("allocator-fragmentation", figures.in_slabs());
  overhead("allocator-rss", figures.in_allocator());
  overhead("rss-overhead", figures.in_process());
  field("fragmentation").real(figures.in_all().ratio());
  field("fragmentation.bytes").integer(figures.in_all().bytes());
  return reply.map_at(start, pairs);
}

Status memory_doctor(MemoryReport& report, Call& call) {
  constexpr int64_t kNoteworthy = 10 << 20;
  const MemoryFigures figures = report.measure();
  std::string findings;
  const auto check = [&](MemoryFigures::Overhead sizes, double ratio, std::string_view finding) {
    if (sizes.ratio() > ratio && sizes.bytes() > kNoteworthy)
      findings += fmt::format(" * {} {}\n", format_bytes(sizes.bytes()), finding);
  };
  const auto check_share = [&](size_t bytes, std::string_view finding) {
    check({figures.used + bytes, figures.used}, 1.1, finding);
  };
  check({figures.peak, figures.used}, 1.5,
        "more was in use at the peak. Leave room for that to happen again.");
  check(figures.in_slabs(), 1.1,
        "lies in gaps between values. New values of like sizes will fill them, and a restart closes them.");
  check(figures.in_allocator(), 1.1, "is free but still held by the allocator. MEMORY PURGE hands it back.");
  check_share(figures.clients, "is held for clients. See CLIENT LIST, and consider maxmemory-clients.");
  check_share(figures.features.replica_buffers, "waits to be sent to replicas, which are falling behind.");
  check_share(figures.features.scripts,
              "is taken by cached scripts. Pass values as arguments, not in the text.");
  return call.reply().verbatim(findings.empty() ? "No memory problems found.\n" : "Findings:\n" + findings);
}

Status memory_purge(MemoryReport& report, Call& call) {
  allocator::purge();
  report.forget_sample();
  return call.reply().ok();
}

Status memory_malloc_stats(Call& call) { return call.reply().verbatim(allocator::report()); }

constexpr std::string_view kReportOfEachShard =
    "nondeterministic_output request_policy:all_shards response_policy:special";

constexpr Command kMemoryCommands[] = {
    {.name = "memory", .arity = -2, .summary = "Look at where the memory goes."},
    {.name = "memory|usage",
     .run = with<memory_usage>,
     .arity = -3,
     .flags = kReadOnly,
     .keys = {key_at(2, kRo)},
     .syntax = "key [SAMPLES count]",
     .summary = "Estimate the bytes of a key and its value from `count` elements; 0 for all."},
    {.name = "memory|stats",
     .run = with<memory_stats>,
     .arity = 2,
     .tips = kReportOfEachShard,
     .summary = "Break down the memory in use."},
    {.name = "memory|doctor",
     .run = with<memory_doctor>,
     .arity = 2,
     .tips = kReportOfEachShard,
     .summary = "Point out memory that is wasted."},
    {.name = "memory|purge",
     .run = with<memory_purge>,
     .arity = 2,
     .tips = kOnAllShards,
     .summary = "Hand all free memory back to the system now."},
    {.name = "memory|malloc-stats",
     .run = memory_malloc_stats,
     .arity = 2,
     .tips = kReportOfEachShard,
     .summary = "Print the allocator's own statistics."},
};

}  // namespace

void add_memory_commands(const MemoryReport::Parts& parts, MemoryReport& report) {
  parts.commands.add(Group::kServer, kMemoryCommands, &report);
}

}  // namespace dunlin
