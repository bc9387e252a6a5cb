#include "dunlin/memory/compression/compression.h"

#include <algorithm>

#include "dunlin/base/allocator.h"

namespace dunlin {
namespace {

/// For gathering, and for installing. The last value may add as much again.
constexpr int64_t kRoundMicros = 250;
constexpr int64_t kColdSeconds = 10;
/// LFU knows only the minute of a use, so this is between one and two.
constexpr uint32_t kColdMinutes = 2;

/// Rests after a round that paid, as multiples of its time.
constexpr int64_t kRestWhenShort = 1;
constexpr int64_t kRestWhenIdle = 3;
constexpr int64_t kRestWhenBusy = 50;
/// A server is busy if commands, without their system calls, take this share of its time.
constexpr double kBusyShare = 0.05;
constexpr int64_t kMillisBetweenPasses = 1000;
constexpr int64_t kMillisBetweenPassesWhenShort = 20;
/// A pass that saves this part of all memory has left slabs that are worth emptying.
constexpr size_t kTellingSavingDivisor = 16;
/// At the end of a load.
constexpr int kMostRoundsInVain = 50;

}  // namespace

Compression::Compression(const Parts& parts, MemoryLimit& limit, Compaction& compaction)
    : parts_(parts),
      limit_(limit),
      compaction_(compaction),
      tables_(parts.keyspace),
      compressor_(parts.background),
      expansion_(parts, limit),
      relief_(compressor_, parts.keyspace.access_clock),
      on_turn_ending_(parts.events.turn_ending, [this] { end_turn(); }),
      on_replayed_(parts.events.request_done, [this](Client& /*client*/) { relieve_load(tables_); }),
      on_modified_(
          parts.keyspace.signals.modified,
          [this](Database& db, std::string_view key) { changed_keys_.emplace_back(db.index(), key); }),
      on_request_done_(parts.events.request_done, [this](Client& /*client*/) { compress_changed_keys(); }) {
  parts.config.add(
      {.name = "value-compression",
       .value = bind_flag(enabled_),
       .on_change = [this] { return apply(); },
       .summary = "Compress strings, hashes and JSON documents that have not been used for a while."});
  add_listeners(limit);
  add_info();
  add_debug_action();
}

void Compression::add_listeners(MemoryLimit& limit) {
  EngineEvents& events = parts_.events;
  KeySignals& keys = parts_.keyspace.signals;
  listeners_.add(events.tick, [this] { tick(); });
  listeners_.add(keys.flushed, [this] { start_afresh(); });
  listeners_.add(limit.exceeded, [this] {
    if (can_relieve() && !relief_.is_resting()) count(relief_.before_eviction(tables_));
  });
  listeners_.add(limit.measure_loans, [this](size_t& bytes) {
    if (round_.batch) bytes += round_.batch->most_working_bytes();
  });
  listeners_.add(keys.loading, [this](std::span<KeyTable> filling) {
    LoadingTables tables(filling);
    relieve_load(tables);
  });
  listeners_.add(
      events.starting,
      [this] {
        on_replayed_.set_active(true);
        return apply();
      },
      StartOrder::kFeatures);
  listeners_.add(
      events.starting,
      [this]() -> Status {
        on_replayed_.set_active(false);
        finish_load();
        return {};
      },
      StartOrder::kServing);
}

Status Compression::apply() {
  expansion_.when = enabled_ ? Expansion::When::kUsedOften : Expansion::When::kUsed;
  at_start_of_pass_ = {};
  if (enabled_) return {};
  round_ = {};
  walk_ = {};  // or the rest of this pass would later count as a whole one
  compressor_.forget();
  on_turn_ending_.set_active(false);
  return {};
}

Compression::Activity Compression::activity() const {
  return {.changes = parts_.keyspace.changes,
          .keys = parts_.keyspace.census().keys().total(),
          .compressed_values = compressor_.ledger().values,
          .generation = compressor_.generation()};
}

void Compression::tick() {
  DecodingScope::end_all();  // for whatever read values outside a command and a scope
  if (!enabled_ || DictResizeHold::active()) return;
  const Activity now = activity();
  if (!on_turn_ending_.active() && now != at_start_of_pass_) start_pass();
  if (!sweeping_since_ && now != swept_at_) sweeping_since_ = now;
  if (sweeping_since_ && compressor_.sweep()) swept_at_ = *std::exchange(sweeping_since_, std::nullopt);
}

void Compression::start_pass() {
  at_start_of_pass_ = activity();
  saw_warm_value_ = false;
  on_turn_ending_.set_active(true);
}

void Compression::end_pass() {
  if (parts_.keyspace.census().keys().total() == 0) compressor_.forget();
  compressor_.end_pass();
  // The fields of even a few hashes lie in many slabs, which stay in use while this thread keeps the blocks.
  if (saved_in_pass_ > 0) allocator::flush_thread_cache();
  if (std::exchange(saved_in_pass_, 0) > used_memory() / kTellingSavingDivisor) compaction_.expect_waste();
  if (saw_warm_value_ || activity() != at_start_of_pass_) {
    start_pass();
  } else {
    on_turn_ending_.set_active(false);
  }
}

// After a flush or a load. A load at start-up is finished later, since the rest of an AOF may follow.
void Compression::start_afresh() {
  if (parts_.keyspace.census().keys().total() == 0) {
    round_ = {};
    compressor_.forget();
  } else if (parts_.state.loading && !on_replayed_.active()) {
    finish_load();
  }
  at_start_of_pass_ = {};
}

void Compression::end_turn() {
  if (compressor_.is_encoding() || DictResizeHold::active() || parts_.state.loading) return;
  const UnixMillis now = parts_.keyspace.now;
  // The last test is for a clock that was set back.
  if (round_.batch || now >= rest_start_ + rest_millis_ || now < rest_start_) {
    const LatencyTimer timer(parts_.latency, "compression-cycle", &stats_.on_the_loop);
    round_.batch ? install() : gather();
  }
  if (on_turn_ending_.active() && !compressor_.is_encoding())
    parts_.alarm.wake_at(round_.batch ? now : rest_start_ + rest_millis_);
}

void Compression::gather() {
  const Ticks start = read_ticks();
  const bool memory_is_short = limit_.is_near();
  const auto is_wanted = [&](const Entry& entry) { return is_due(entry, memory_is_short); };
  const auto take = [this](int table, const Entry& entry) {
    if (!round_.batch) round_.batch = compressor_.new_batch();
    compressor_.add(*round_.batch, table, entry);
  };
  const TimeBudget budget(kRoundMicros);
  do {
    round_.ends_pass = walk_.step(tables_, is_wanted, take);
  } while (!round_.ends_pass && !(round_.batch && round_.batch->is_full()) && !budget.spent());
  round_.duration = ticks_between(start, read_ticks());

  if (!round_.batch || round_.batch->empty()) {
    end_round();
    return;
  }
  compressor_.encode_later(round_.batch, [this](Compressor::Outcome outcome) {
    round_.duration += outcome.duration;
    round_.was_sampled = outcome.was_sampled;
  });
}

bool Compression::is_due(const Entry& entry, bool memory_is_short) {
  if (!compressor_.could_shrink(entry)) return false;
  if (entry.compressed()) return true;
  const AccessClock& clock = parts_.keyspace.access_clock;
  const bool is_cold = clock.is_lfu()
                           ? clock.idle_minutes(entry) >= kColdMinutes ||
                                 (memory_is_short && clock.frequency(entry) < Expansion::kHotFrequency)
                           : clock.idle_seconds(entry) >= (memory_is_short ? 2 : kColdSeconds);
  saw_warm_value_ = saw_warm_value_ || !is_cold;
  return is_cold;
}

void Compression::install() {
  const Ticks start = read_ticks();
  CompressionBatch& batch = *round_.batch;
  for (const TimeBudget budget(kRoundMicros); !batch.is_installed() && !budget.spent();)
    batch.install_next(tables_);
  round_.duration += ticks_between(start, read_ticks());
  if (batch.is_installed()) end_round();
}

void Compression::end_round() {
  Round round = std::exchange(round_, {});
  const size_t saved = round.batch ? round.batch->saved_bytes() : 0;
  count({.saved_bytes = saved, .values = round.batch ? round.batch->newly_compressed() : 0});
  round.batch.reset();  // it holds the dictionary

  const double micros = ticks_to_micros(round.duration);
  const bool paid = round.was_sampled || CompressionPace::pays(micros, saved);
  rest_millis_ = (pace_.rest_after(micros, paid, least_rest_factor()) + 999) / 1000;
  rest_start_ = parts_.keyspace.now;
  if (!round.ends_pass) return;
  rest_millis_ =
      std::max(rest_millis_, limit_.is_near() ? kMillisBetweenPassesWhenShort : kMillisBetweenPasses);
  end_pass();
}

// Judged by the time since the end of the round before.
int64_t Compression::least_rest_factor() {
  const Ticks total = parts_.stats.loop.in_commands;
  const double in_commands = ticks_to_micros(ticks_between(std::exchange(in_commands_before_, total), total));
  if (limit_.is_near()) return kRestWhenShort;
  const auto elapsed = static_cast<double>(std::max<int64_t>(parts_.keyspace.now - rest_start_, 1) * 1000);
  return in_commands > kBusyShare * elapsed ? kRestWhenBusy : kRestWhenIdle;
}

bool Compression::can_relieve() const { return enabled_ && limit_.bytes() != 0 && !DictResizeHold::active(); }

void Compression::abandon_round() {
  compressor_.abandon();
  round_ = {};
}

// Files hold plain values, and data that fitted only when compressed must fit again.
void Compression::relieve_load(TableSet& tables) {
  while (can_relieve() && used_memory() > limit_.bytes() && !relief_.is_resting()) {
    abandon_round();
    count(relief_.while_loading(tables));
  }
}

// Eviction comes next, so this takes no rests, and leaves some room for clients.
void Compression::finish_load() {
  const size_t goal = limit_.bytes() - limit_.bytes() / 32;
  for (int in_vain = 0;
       in_vain < kMostRoundsInVain && can_relieve() && used_memory() > goal + limit_.not_counted();) {
    abandon_round();
    const Relief::Work work = relief_.while_loading(tables_);
    in_vain = work.saved_bytes == 0 ? in_vain + 1 : 0;
    count(work);
  }
}

void Compression::count(Relief::Work work) {
  stats_.compressed += work.values;
  saved_in_pass_ += work.saved_bytes;
  stats_.on_the_loop += work.duration;
  if (work.saved_bytes > 0) expansion_.note_saving(work.saved_bytes);
  if (work.duration > 0) parts_.latency.report("compression-cycle", work.duration);
}

}  // namespace dunlin
