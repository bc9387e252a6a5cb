#include "dunlin/server/housekeeping.h"

#include <algorithm>
#include <climits>

#include "dunlin/config/config.h"
#include "dunlin/engine/call.h"
#include "dunlin/keyspace/keyspace.h"

namespace dunlin {
namespace {

/// How long expiry may keep clients waiting in one turn, the same on a busy server, and resizing in one tick.
constexpr int64_t kExpiryMicros = 500;
constexpr int64_t kBusyExpiryMicros = 25'000;
constexpr int64_t kTidyMicros = 500;
constexpr int64_t kMaxHz = 500;

}  // namespace

Housekeeping::Housekeeping(const Parts& parts) : parts_(parts) {
  Binding hz = bind_integer(hz_, 0, INT_MAX);
  hz.parse = [this, parse = hz.parse](std::string_view text) {
    Status parsed = parse(text);
    hz_ = std::clamp<int64_t>(hz_, 1, kMaxHz);
    return parsed;
  };
  hz.accepts = "1 to 500";
  parts.config.add({.name = "hz",
                    .value = std::move(hz),
                    .summary = "How often a second periodic work runs. Expiry does not wait for it."});
  parts.config.add({.name = "activerehashing",
                    .value = bind_flag(tidies_tables_),
                    .summary = "Finish resizing the key tables in idle time."});
  parts.debug_actions.push_back({.name = "pause-cron",
                                 .arity = 3,
                                 .run = [this](Call& call) -> Status {
                                   ticks_paused_ = call.arg(2) != "0";
                                   return call.reply().ok();
                                 },
                                 .syntax = "<0|1>",
                                 .summary = "Stop or resume the periodic work."});
  listeners_.add(parts.events.turn_ending, [this] { end_turn(); });
  listeners_.add(parts.info[InfoSection::kServer], [this](InfoWriter& out) {
    out.add("hz", hz_);
    out.add("configured_hz", hz_);
  });
}

// Requests can make keys faster than a fixed budget expires them. So expiry that is behind gets twice the
// time that the turn's commands took: finding a key by its deadline costs more than storing it did.
void Housekeeping::expire(Ticks in_commands) {
  const LatencyTimer timer(parts_.latency, "expire-cycle", &parts_.stats.loop.in_expiry);
  Keyspace& keyspace = parts_.keyspace;
  const auto matched = expiry_is_behind_ ? static_cast<int64_t>(ticks_to_micros(2 * in_commands)) : 0;
  const UnixMillis next =
      keyspace.expire_due(TimeBudget(std::clamp(matched, kExpiryMicros, kBusyExpiryMicros)));
  expiry_is_behind_ = next <= keyspace.now;
  if (expiry_is_behind_) ++parts_.stats.loop.expiry_overruns;
  parts_.alarm.wake_at(next);
}

void Housekeeping::end_turn() {
  Keyspace& keyspace = parts_.keyspace;
  const Ticks total = parts_.stats.loop.in_commands;
  const Ticks in_commands = ticks_between(std::exchange(in_commands_before_, total), total);
  if (keyspace.expires_unasked && keyspace.expiry_mode == ExpiryMode::kDelete) expire(in_commands);
  if (ticks_paused_) return;
  const int64_t interval = 1000 / hz_;
  // The second test is for a clock that was set back.
  if (keyspace.now >= last_tick_ + interval || keyspace.now < last_tick_) {
    last_tick_ = keyspace.now;
    const Ticks start = read_ticks();
    if (tidies_tables_) keyspace.tidy(TimeBudget(kTidyMicros));
    parts_.events.tick();
    parts_.stats.loop.in_periodic_work += ticks_between(start, read_ticks());
  }
  parts_.alarm.wake_at(last_tick_ + interval);
}

}  // namespace dunlin
