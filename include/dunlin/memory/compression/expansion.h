#pragma once

#include <deque>
#include <string>

#include "dunlin/base/signal.h"
#include "dunlin/engine/alarm.h"
#include "dunlin/engine/events.h"
#include "dunlin/engine/parts.h"
#include "dunlin/keyspace/keyspace.h"
#include "dunlin/memory/memory_limit.h"

namespace dunlin {

/// Makes a compressed value plain again when it is used often. That happens at the end of a turn, or between
/// a script's commands, since a command may hold the entry.
class Expansion {
 public:
  using Parts = Uses<Alarm, EngineEvents, Keyspace, Latency>;
  struct Stats {
    /// Lookups that found a compressed value.
    uint64_t uses = 0;
    uint64_t expanded = 0;
  };
  enum class When { kUsedOften, kUsed, kNever };

  /// The LFU count, about 30 uses by default, from which a key counts as hot.
  static constexpr uint32_t kHotFrequency = 8;

  Expansion(const Parts& parts, const MemoryLimit& limit);

  /// While memory is short, expanding takes only a small share of what compressing has saved meanwhile. So
  /// reads alone never cause an eviction.
  void note_saving(size_t bytes);

  When when = When::kUsedOften;
  Stats stats;

 private:
  void note_use(const Database& db, Entry& entry);
  bool is_hot(const Entry& entry, const CompressedText& text) const;
  void expand_some();
  bool try_to_afford(size_t bytes);

  Parts parts_;
  const MemoryLimit& limit_;
  std::deque<std::pair<int, std::string>> hot_keys_;
  size_t allowance_ = 0;
  Listener<void()> on_turn_ending_;
  Listener<void(Call&, Ticks)> on_call_done_;
  Listeners listeners_;
};

}  // namespace dunlin
