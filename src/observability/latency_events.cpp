#include "dunlin/observability/latency_events.h"

#include <cmath>

#include "dunlin/config/config.h"
#include "dunlin/engine/call.h"

namespace dunlin {

LatencyEvents::LatencyEvents(const Parts& parts) : parts_(parts) {
  add_commands();
  const auto apply = [this]() -> Status {
    const int64_t micros = std::min(threshold_millis_, INT64_MAX / 1000) * 1000;
    parts_.latency.set_spike_threshold(micros == 0 ? Latency::kOff : micros_to_ticks(micros));
    return {};
  };
  parts.config.add({.name = "latency-monitor-threshold",
                    .value = bind_integer(threshold_millis_, 0),
                    .on_change = apply,
                    .summary = "Events that take this many milliseconds are kept for LATENCY; 0 for none."});
  listeners_.add(parts.events.starting, apply, StartOrder::kFeatures);
  listeners_.add(parts.latency.spike,
                 [this](std::string_view event, Ticks duration) { add(event, duration); });
  listeners_.add(parts.latency.slow_call, [this](Call& call, Ticks duration) {
    parts_.latency.report((call.command().flags & kFast) != 0 ? "fast-command" : "command", duration);
  });
}

void LatencyEvents::add_commands() {
  constexpr uint32_t kFlags = kAdmin | kNoScript | kLoading | kStale;
  constexpr std::string_view kTips =
      "nondeterministic_output request_policy:all_nodes response_policy:special";
  static constexpr Command kCommands[] = {
      {.name = "latency", .arity = -2, .summary = "Examine what held the server up."},
      {.name = "latency|latest",
       .run = with<&LatencyEvents::latest>,
       .arity = 2,
       .flags = kFlags,
       .tips = kTips,
       .summary = "List each event's last spike and its worst."},
      {.name = "latency|history",
       .run = with<&LatencyEvents::history>,
       .arity = 3,
       .flags = kFlags,
       .tips = kTips,
       .syntax = "event",
       .summary = "List the recent spikes of an event."},
      {.name = "latency|graph",
       .run = with<&LatencyEvents::graph>,
       .arity = 3,
       .flags = kFlags,
       .tips = kTips,
       .syntax = "event",
       .summary = "Draw the recent spikes of an event."},
      {.name = "latency|doctor",
       .run = with<&LatencyEvents::doctor>,
       .arity = 2,
       .flags = kFlags,
       .tips = kTips,
       .summary = "Sum up the spikes in words, with advice."},
      {.name = "latency|reset",
       .run = with<&LatencyEvents::reset>,
       .arity = -2,
       .flags = kFlags,
       .tips = "request_policy:all_nodes response_policy:agg_sum",
       .syntax = "[event ...]",
       .summary = "Forget the spikes of some events, or of all."},
  };
  parts_.commands.add(Group::kServer, kCommands, this);
}

void LatencyEvents::add(std::string_view event, Ticks duration) {
  constexpr size_t kKeptSpikes = 160;
  const int64_t now = parts_.clock.unix_millis() / 1000;
  const int64_t millis = std::llround(ticks_to_micros(duration) / 1000);
  auto& [spikes, worst_ever] = histories_[event];
  if (spikes.empty() || spikes.back().unix_seconds != now)
    spikes.push_back({.unix_seconds = now, .millis = 0});
  if (spikes.size() > kKeptSpikes) spikes.pop_front();
  spikes.back().millis = std::max(spikes.back().millis, millis);
  worst_ever = std::max(worst_ever, millis);
}

Status LatencyEvents::latest(Call& call) const {
  Reply reply = call.reply();
  reply.array(histories_.size());
  for (const auto& [event, kept] : histories_) {
    reply.array(4);
    reply.bulk(event);
    reply.integer(kept.spikes.back().unix_seconds);
    reply.integer(kept.spikes.back().millis);
    reply.integer(kept.worst_ever_millis);
  }
  return {};
}

Status LatencyEvents::history(Call& call) const {
  Reply reply = call.reply();
  const auto found = histories_.find(call.arg(2));
  if (found == histories_.end()) return reply.array(0);
  reply.array(found->second.spikes.size());
  for (const auto& [unix_seconds, millis] : found->second.spikes) {
    reply.array(2);
    reply.integer(unix_seconds);
    reply.integer(millis);
  }
  return {};
}

Status LatencyEvents::graph(Call& call) const {
  const auto found = histories_.find(call.arg(2));
  if (found == histories_.end()) return Error::format("ERR No samples available for event '{}'", call.arg(2));
  return call.reply().verbatim(draw_spikes(found->first, found->second, call.now() / 1000));
}

Status LatencyEvents::doctor(Call& call) const {
  return call.reply().verbatim(diagnose_spikes(histories_, threshold_millis_));
}

Status LatencyEvents::reset(Call& call) {
  const size_t before = histories_.size();
  if (call.size() == 2) histories_.clear();
  for (const std::string_view event : call.args(2)) histories_.erase(event);
  return call.reply().integer(before - histories_.size());
}

}  // namespace dunlin
