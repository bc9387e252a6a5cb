#pragma once

#include <cstddef>
#include <cstdint>

#include "dunlin/base/allocator.h"
#include "dunlin/config/config.h"
#include "dunlin/engine/authority.h"
#include "dunlin/engine/client.h"
#include "dunlin/engine/command_table.h"
#include "dunlin/engine/events.h"
#include "dunlin/engine/info.h"
#include "dunlin/engine/parts.h"
#include "dunlin/keyspace/keyspace.h"
#include "dunlin/memory/compression/figures.h"

namespace dunlin {

class Compression;
class MemoryLimit;

/// Where the memory is at one moment, in bytes.
struct MemoryFigures {
  /// Of two sizes of which the first holds the second.
  struct Overhead {
    size_t outer;
    size_t inner;

    double ratio() const { return inner == 0 ? 0 : static_cast<double>(outer) / static_cast<double>(inner); }
    int64_t bytes() const { return static_cast<int64_t>(outer - inner); }
  };

  size_t used = 0;
  size_t peak = 0;
  size_t startup = 0;
  size_t resident = 0;
  size_t clients = 0;
  size_t key_tables = 0;
  size_t deadline_trees = 0;
  /// The key tables that are being emptied into resized ones: their bytes, and how many there are.
  size_t draining_tables = 0;
  size_t draining_count = 0;
  size_t keys = 0;
  FeatureMemory features;
  CompressionFigures compression;
  allocator::Stats allocator;

  /// All that is not keys and values, and the rest.
  size_t overhead() const;
  size_t dataset() const { return used - overhead(); }
  size_t used_since_startup() const { return used - std::min(used, startup); }
  double dataset_percentage() const { return 100 * Overhead{dataset(), used_since_startup()}.ratio(); }
  double peak_percentage() const { return 100 * Overhead{used, peak}.ratio(); }

  Overhead in_slabs() const { return {allocator.active, allocator.allocated}; }
  Overhead in_allocator() const { return {allocator.resident, allocator.active}; }
  Overhead in_process() const { return {resident, allocator.resident}; }
  Overhead in_all() const { return {resident, used}; }
};

/// The Memory section of INFO, and the figures for the MEMORY command.
class MemoryReport {
 public:
  using Parts = Uses<Authority, ClientList, CommandTable, Config, EngineEvents, InfoSources, Keyspace>;

  MemoryReport(const Parts& parts, const MemoryLimit& limit, const Compression& compression);

  /// The allocator's figures and the RSS are from a sample, which is at most 0.1 s old.
  MemoryFigures measure();
  /// The bytes of a key. A compressed size tells how much a value has in common with others, so it is only
  /// for a user who may read those.
  size_t usage_for(const Call& call, const Entry& entry, size_t samples) const;
  /// For a change in those that used_memory() does not show.
  void forget_sample() { sample_ = {}; }

 private:
  /// The figures that are slow to get, and when and at what used_memory() they were taken.
  struct Sample {
    UnixMillis time = 0;
    size_t used = 0;
    size_t resident = 0;
    allocator::Stats allocator;
  };

  void take_sample();
  bool sample_is_stale() const;
  void write_info(InfoWriter& out);

  Parts parts_;
  const MemoryLimit& limit_;
  const Compression& compression_;
  size_t startup_ = 0;
  size_t peak_ = 0;
  Sample sample_;
  Listeners listeners_;
};

void add_memory_commands(const MemoryReport::Parts& parts, MemoryReport& report);

}  // namespace dunlin
