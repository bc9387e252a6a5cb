#include <fmt/format.h>

#include <algorithm>

#include "dunlin/observability/latency_events.h"

namespace dunlin {
namespace {

std::string short_age(int64_t seconds) {
  for (const auto& [unit, length] : {std::pair{'d', 86'400}, {'h', 3600}, {'m', 60}}) {
    if (seconds >= length) return fmt::format("{}{}", seconds / length, unit);
  }
  return fmt::format("{}s", std::max<int64_t>(seconds, 0));
}

std::string_view advice_for(std::string_view event) {
  if (event == "command")
    return "SLOWLOG GET names the commands. Prefer the SCAN family to reading whole collections, and UNLINK "
           "to DEL.";
  if (event == "fast-command")
    return "These commands do little work, so the process was probably kept waiting. Look for swapping, or a "
           "shortage of CPU.";
  if (event == "fork")
    return "A fork copies the page tables, and so takes longer with more memory. Save less often, or on a "
           "replica.";
  if (event == "expire-cycle")
    return "Large values expired, or very many at once. Set lazyfree-lazy-expire, or spread the TTLs.";
  if (event == "eviction-cycle")
    return "Set lazyfree-lazy-eviction if values are large, or lower maxmemory-eviction-tenacity.";
  if (event.starts_with("aof-"))
    return "The disk is slow to take writes. Consider appendfsync everysec, no-appendfsync-on-rewrite, or a "
           "disk of its own.";
  return "See LATENCY HISTORY for when it happened.";
}

}  // namespace

std::string draw_spikes(std::string_view event, const SpikeHistory& history, int64_t now_seconds) {
  constexpr int64_t kLongestBar = 60;
  const auto [low, high] = std::ranges::minmax(history.spikes, {}, &SpikeHistory::Spike::millis);
  std::string text = fmt::format("{} - high {} ms, low {} ms (all time high {} ms)\n{:-<80}\n", event,
                                 high.millis, low.millis, history.worst_ever_millis, "");
  for (const auto& [unix_seconds, millis] : history.spikes) {
    const std::string bar(std::max<int64_t>(millis * kLongestBar / std::max<int64_t>(high.millis, 1), 1),
                          '#');
    text += fmt::format("{:>4} ago {} {}\n", short_age(now_seconds - unix_seconds), bar, millis);
  }
  return text;
}

std::string diagnose_spikes(const SpikeHistories& histories, int64_t threshold_millis) {
  if (histories.empty()) {
    return threshold_millis == 0 ? "Latency monitoring is off. Turn it on with CONFIG SET "
                                   "latency-monitor-threshold <milliseconds>.\n"
                                 : fmt::format("No event has taken {} ms or more.\n", threshold_millis);
  }
  std::string text;
  for (const auto& [event, history] : histories) {
    int64_t total = 0;
    for (const auto& spike : history.spikes) total += spike.millis;
    text += fmt::format(
        "{}: spikes in {} recent second(s), of {} ms on average. The worst ever took {} ms.\n  {}\n", event,
        history.spikes.size(), total / std::ssize(history.spikes), history.worst_ever_millis,
        advice_for(event));
  }
  return text;
}

}  // namespace dunlin
