#include "dunlin/memory/memory_limit.h"

#include <algorithm>
#include <cmath>

#include "dunlin/base/log.h"
#include "dunlin/base/memory_ceiling.h"
#include "dunlin/config/config.h"
#include "dunlin/engine/call.h"
#include "dunlin/keyspace/keyspace.h"

namespace dunlin {
namespace {

/// The pace at which a doubling is paid for. An element adds less than this to a table, so the debt shrinks
/// whatever is written; an idle server pays a share of the limit each tick.
constexpr size_t kPaymentPerArgument = 32;
constexpr size_t kTicksToPayTheLimit = 1000;
/// So that eviction gets on with the least `maxmemory-eviction-tenacity` too.
constexpr size_t kStepsPerLookAtClock = 16;

size_t minus_or_zero(size_t amount, size_t less) { return amount - std::min(amount, less); }

}  // namespace

// Beyond a small share of the limit, debts do not add up, or commands that each build a large table would
// keep the server over the limit for good.
size_t MemoryLimit::GrowthDebt::relief(size_t excess, size_t limit) {
  const size_t before = std::exchange(table_bytes_, ZeroedMemory::large_total());
  const size_t most = std::max({owed_, minus_or_zero(table_bytes_, before), limit / 32});
  owed_ = std::min({minus_or_zero(owed_ + table_bytes_, before), excess, most, limit / 2});
  return owed_;
}

void MemoryLimit::GrowthDebt::settle() {
  owed_ = 0;
  table_bytes_ = ZeroedMemory::large_total();
}

MemoryLimit::MemoryLimit(const Parts& parts)
    : parts_(parts),
      evictor_(parts.keyspace),
      gate_(
          parts.events.gates, [this](Call& call) { return admit(call); }, GateOrder::kMemory),
      on_turn_ending_(
          parts.events.turn_ending, [this] { end_turn(); }, TurnEndOrder::kEviction),
      on_tick_(parts.events.tick, [this] {
        debt_.pay(limit_ / kTicksToPayTheLimit);
        is_behind_ = is_behind_ || debt_.is_open();
      }) {
  add_settings();
  add_info();
  listeners_.add(parts.events.starting, [this] { return apply(); }, StartOrder::kFeatures);
  // No gate sees the primary's writes.
  listeners_.add(parts.clients.peer_request_done, [this](Client& client, std::string_view /*bytes*/) {
    if (limit_ != 0 && client.role == ClientRole::kPrimary && may_evict() && used_memory() > limit_)
      evict_excess_down_to(tolerated_);
  });
}

void MemoryLimit::add_settings() {
  Config& config = parts_.config;
  config.add({.name = "maxmemory",
              .value = setting_.binding({"argument must be a memory value"}),
              .on_change = [this] { return apply(); },
              .summary = "The memory limit, or a share of the cgroup's limit or of RAM; 0 for none."});
  config.add({.name = "maxmemory-samples",
              .value = bind_integer(evictor_.samples, 1, 64),
              .summary = "How many keys eviction looks at for each that it takes."});
  config.add({.name = "maxmemory-eviction-tenacity",
              .value = bind_integer(tenacity_, 0, 100),
              .summary = "How long eviction may block the event loop: 10 is 0.5 ms, and 100 is no limit."});
  config.add({.name = "replica-ignore-maxmemory",
              .alias = "slave-ignore-maxmemory",
              .value = bind_flag(replica_ignores_),
              .summary = "A replica leaves eviction to its primary."});
}

void MemoryLimit::add_info() {
  listeners_.add(parts_.info[InfoSection::kStats], [this](InfoWriter& out) {
    const int64_t current = std::max(parts_.keyspace.now, over_since_) - over_since_;
    out.add("evicted_keys", parts_.keyspace.stats.evicted_keys);
    out.add("total_eviction_exceeded_time", millis_over_ + current);
    out.add("current_eviction_exceeded_time", current);
  });
  listeners_.add(parts_.events.reset_stats, [this] {
    millis_over_ = 0;
    over_since_ = kNever;
  });
}

Status MemoryLimit::apply() {
  limit_ = setting_.bytes(setting_.is_percentage ? memory_ceiling() : 0);
  const bool is_on = limit_ != 0;
  gate_.set_active(is_on);
  on_turn_ending_.set_active(is_on);
  on_tick_.set_active(is_on);
  debt_.settle();
  tolerated_ = 0;
  is_behind_ = is_on && counted() > limit_;
  note_over_limit(false);
  for (Database& db : parts_.keyspace) db.hold_growth(false);
  if (!is_on) parts_.state.out_of_memory = false;
  if (is_behind_) {
    log::warning("maxmemory is {}, but {} bytes are in use: keys will be evicted, or writes refused", limit_,
                 counted());
  }
  return {};
}

Status MemoryLimit::admit(Call& call) {
  // Keys must not vanish under a running call, be it this one's script or one that serves others meanwhile.
  if (parts_.calls.current()) return {};
  parts_.state.out_of_memory = false;
  Database& db = call.db();
  if (used_memory() + db.table().growth_bytes() <= limit_ || !may_evict()) {
    db.hold_growth(false);
    debt_.settle();
    note_over_limit(false);
    return {};
  }
  const bool may_add = (call.command().flags & kDenyOom) != 0 || call.command().flags_of != nullptr;
  if (may_add) {
    debt_.pay(call.size() * kPaymentPerArgument);
    hold_table(db);
  }
  evict_excess_down_to(tolerated_);
  parts_.state.out_of_memory = tolerated_ > 0 && !evictor_.has_victims();
  if (parts_.state.out_of_memory && (call.flags() & kDenyOom) != 0) return errors::kOutOfMemory;
  return {};
}

void MemoryLimit::end_turn() {
  if (std::exchange(is_behind_, false) && may_evict() && parts_.calls.current() == nullptr)
    evict_excess_down_to(0);
  if (is_behind_) {
    parts_.alarm.wake_at(parts_.keyspace.now);
  } else {
    tolerated_ = 0;
  }
}

bool MemoryLimit::may_evict() const {
  const ServerState& state = parts_.state;
  return !state.loading && !parts_.pauses.holds_writes() && !(state.is_replica && replica_ignores_);
}

size_t MemoryLimit::not_counted() const {
  FeatureMemory features;
  parts_.events.measure_memory(features);
  return features.aof_buffer + features.replica_buffers + features.backlog_overrun +
         parts_.keyspace.reclaimer.pending_bytes();
}

size_t MemoryLimit::counted() const { return minus_or_zero(used_memory(), not_counted()); }

size_t MemoryLimit::excess() {
  size_t lent = 0;
  measure_loans(lent);
  const size_t over = minus_or_zero(counted(), limit_ + lent);
  const bool evicts = parts_.keyspace.access_clock.settings.policy != EvictionPolicy::kNoEviction;
  if (evicts) return over - debt_.relief(over, limit_);
  // Refusing writes for a table that is on its way out would stop the very steps that drain it.
  debt_.settle();
  return minus_or_zero(over, parts_.keyspace.census().draining_bytes());
}

// It also stops once the keys that it took add up to enough. The messages about them may take more memory
// than they did, and evicting for those would never end.
void MemoryLimit::evict_excess_down_to(size_t allowed) {
  size_t left = excess();
  if (left > allowed) {
    const size_t before = used_memory();
    exceeded();
    if (used_memory() != before) left = excess();
  }
  if (left > allowed && evictor_.has_victims()) {
    const LatencyTimer timer(parts_.latency, "eviction-cycle");
    const TimeBudget time = budget();
    size_t wanted = left - allowed;
    for (size_t steps = 1;; ++steps) {
      wanted = minus_or_zero(wanted, evictor_.step());
      left = excess();
      if (wanted == 0 || left <= allowed || !evictor_.has_victims()) break;
      if (steps % kStepsPerLookAtClock == 0 && time.spent()) {
        is_behind_ = true;
        break;
      }
    }
  }
  tolerated_ = left;
  note_over_limit(left > 0);
}

// A table whose doubling does not fit would hold fewer keys after it than before. So it takes a higher load
// first.
void MemoryLimit::hold_table(Database& db) const {
  const size_t growth = db.table().growth_bytes();
  db.hold_growth(growth >= ZeroedMemory::kLargeSize && counted() + growth > limit_);
}

TimeBudget MemoryLimit::budget() const {
  if (tenacity_ <= 10) return TimeBudget(50 * tenacity_);
  if (tenacity_ == 100) return TimeBudget(INT64_MAX);
  return TimeBudget(static_cast<int64_t>(500 * std::pow(1.15, tenacity_ - 10)));
}

void MemoryLimit::note_over_limit(bool over) {
  if (over == (over_since_ != kNever)) return;
  const UnixMillis now = parts_.keyspace.now;
  if (!over) millis_over_ += std::max(now, over_since_) - over_since_;
  over_since_ = over ? now : kNever;
}

}  // namespace dunlin
