#pragma once

#include <memory>
#include <string>
#include <vector>

#include "dunlin/base/signal.h"
#include "dunlin/config/config.h"
#include "dunlin/engine/debug_actions.h"
#include "dunlin/engine/info.h"
#include "dunlin/engine/parts.h"
#include "dunlin/engine/server_state.h"
#include "dunlin/engine/stats.h"
#include "dunlin/memory/compaction.h"
#include "dunlin/memory/compression/compressor.h"
#include "dunlin/memory/compression/expansion.h"
#include "dunlin/memory/compression/figures.h"
#include "dunlin/memory/compression/pace.h"
#include "dunlin/memory/compression/relief.h"
#include "dunlin/memory/compression/walk.h"
#include "dunlin/memory/memory_limit.h"

namespace dunlin {

/// `value-compression`: compresses the strings and hashes that have gone cold.
///
/// It goes round the keys in *rounds*: the event loop copies a batch of cold values, another thread encodes
/// them, the loop puts the results in place, and then it rests; see CompressionPace. After a whole pass in
/// which nothing changed, and no value was still too warm, it sleeps until something does.
class Compression {
 public:
  using Parts = UsesAll<Expansion::Parts,
                        Uses<Background, Config, DebugActions, EngineStats, InfoSources, ServerState>>;

  Compression(const Parts& parts, MemoryLimit& limit, Compaction& compaction);

  CompressionFigures figures() const;

 private:
  /// Whatever can give it work. Two of these are only ever compared.
  struct Activity {
    uint64_t changes = 0;
    size_t keys = 0;
    size_t compressed_values = 0;
    uint64_t generation = 0;

    bool operator==(const Activity&) const = default;
  };
  struct Round {
    std::shared_ptr<CompressionBatch> batch;
    Ticks duration = 0;
    bool was_sampled = false;
    bool ends_pass = false;
  };
  struct Stats {
    uint64_t compressed = 0;
    Ticks on_the_loop = 0;
  };

  void add_listeners(MemoryLimit& limit);
  Status apply();
  Activity activity() const;
  void tick();
  void start_pass();
  void end_pass();
  void start_afresh();

  void end_turn();
  void gather();
  bool is_due(const Entry& entry, bool memory_is_short);
  void install();
  void end_round();
  int64_t least_rest_factor();

  bool can_relieve() const;
  void abandon_round();
  void relieve_load(TableSet& tables);
  void finish_load();
  void count(Relief::Work work);

  // In compression_report.cpp.
  void add_info();
  void add_debug_action();
  Status debug(Call& call);
  void compress_everything();
  void compress_changed_keys();

  Parts parts_;
  const MemoryLimit& limit_;
  Compaction& compaction_;
  bool enabled_ = true;
  LiveTables tables_;
  Compressor compressor_;
  Expansion expansion_;
  Relief relief_;
  Stats stats_;

  KeyWalk walk_;
  CompressionPace pace_;
  Round round_;
  UnixMillis rest_start_ = 0;
  int64_t rest_millis_ = 0;
  Ticks in_commands_before_ = 0;

  Activity at_start_of_pass_;
  bool saw_warm_value_ = false;
  size_t saved_in_pass_ = 0;
  /// As of the start of the last whole sweep of the lists of names, and of the one under way.
  Activity swept_at_;
  std::optional<Activity> sweeping_since_;

  /// On while it is awake.
  Listener<void()> on_turn_ending_;
  /// On during the load at start-up, for the commands of an AOF.
  Listener<void(Client&)> on_replayed_;
  /// These three serve DEBUG COMPRESSION ALWAYS.
  std::vector<std::pair<int, std::string>> changed_keys_;
  Listener<void(Database&, std::string_view)> on_modified_;
  Listener<void(Client&)> on_request_done_;
  Listeners listeners_;
};

}  // namespace dunlin
