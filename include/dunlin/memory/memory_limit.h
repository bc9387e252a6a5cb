#pragma once

#include <algorithm>
#include <cstdint>

#include "dunlin/base/clock.h"
#include "dunlin/base/signal.h"
#include "dunlin/config/config.h"
#include "dunlin/engine/alarm.h"
#include "dunlin/engine/call_stack.h"
#include "dunlin/engine/client.h"
#include "dunlin/engine/events.h"
#include "dunlin/engine/info.h"
#include "dunlin/engine/latency.h"
#include "dunlin/engine/parts.h"
#include "dunlin/engine/pauses.h"
#include "dunlin/engine/server_state.h"
#include "dunlin/keyspace/evictor.h"
#include "dunlin/keyspace/keyspace.h"
#include "dunlin/memory/byte_limit.h"

namespace dunlin {

class Call;
class Database;

/// Holds memory to `maxmemory`: it evicts before requests, and refuses those that add data when it cannot.
class MemoryLimit {
 public:
  using Parts = Uses<Alarm, CallStack, ClientList, Config, EngineEvents, InfoSources, Keyspace, Latency,
                     Pauses, ServerState>;

  explicit MemoryLimit(const Parts& parts);

  /// 0 for no limit.
  size_t bytes() const { return limit_; }
  /// The part of used_memory() that does not count against it, because evicting would not lower it.
  size_t not_counted() const;
  bool is_reached() const { return limit_ > 0 && counted() > limit_; }
  /// Whether memory, with `more` bytes, is within an eighth of the limit or over it.
  bool is_near(size_t more = 0) const { return limit_ != 0 && used_memory() + more > limit_ - limit_ / 8; }

  /// Before keys are evicted or writes refused. A listener may free memory, but must be quick.
  Signal<void()> exceeded;
  /// A listener adds what it holds for a moment in order to free more. Nothing is evicted or refused for
  /// that.
  Signal<void(size_t& bytes)> measure_loans;

 private:
  /// Spreads the cost of a big table's doubling, which comes all at once, over later writes.
  class GrowthDebt {
   public:
    /// Takes in what tables have grown or shrunk, and returns how much of `excess` is not yet due.
    size_t relief(size_t excess, size_t limit);
    void pay(size_t bytes) { owed_ -= std::min(owed_, bytes); }
    void settle();
    bool is_open() const { return owed_ > 0; }

   private:
    size_t owed_ = 0;
    size_t table_bytes_ = 0;
  };

  void add_settings();
  void add_info();
  Status apply();

  Status admit(Call& call);
  void end_turn();
  bool may_evict() const;
  size_t counted() const;
  size_t excess();
  void evict_excess_down_to(size_t allowed);
  void hold_table(Database& db) const;
  TimeBudget budget() const;
  void note_over_limit(bool over);

  Parts parts_;
  Evictor evictor_;
  ByteLimit setting_;
  int64_t tenacity_ = 10;
  bool replica_ignores_ = true;

  size_t limit_ = 0;
  GrowthDebt debt_;
  /// The excess that eviction has left in this turn. Further requests pay only for what they add to it.
  size_t tolerated_ = 0;
  /// Eviction ran out of time, and goes on at the end of each turn.
  bool is_behind_ = false;
  UnixMillis over_since_ = kNever;
  int64_t millis_over_ = 0;

  Listener<Status(Call&)> gate_;
  Listener<void()> on_turn_ending_;
  Listener<void()> on_tick_;
  Listeners listeners_;
};

}  // namespace dunlin
