#include "dunlin/observability/latency_tracking.h"

#include <algorithm>

#include "dunlin/config/config.h"
#include "dunlin/engine/call.h"

namespace dunlin {
namespace {

Binding bind_percentiles(std::vector<double>& variable) {
  const auto parse = [&variable](std::string_view text) -> Status {
    std::vector<double> parsed;
    for (const std::string_view word : split(text, ' ')) {
      const auto percent = parse_double(word);
      if (!percent) return Error("Invalid latency-tracking-info-percentiles parameters");
      if (*percent < 0 || *percent > 100)
        return Error("latency-tracking-info-percentiles parameters should sit between [0.0,100.0]");
      parsed.push_back(*percent);
    }
    variable = std::move(parsed);
    return {};
  };
  const auto format = [&variable] {
    return join(std::vector<NumberText>(variable.begin(), variable.end()), " ");
  };
  return {.parse = parse, .format = format, .accepts = "numbers from 0 to 100"};
}

bool is_named_in(const Call& call, const RegisteredCommand& command) {
  return call.size() == 2 || std::ranges::any_of(call.args(2), [&](std::string_view name) {
           return equals_ignoring_case(name, command.name) ||
                  (command.parent && equals_ignoring_case(name, command.parent->name));
         });
}

void reply_with_histogram(Reply& reply, const DurationHistogram& histogram) {
  const std::vector<uint64_t> totals = histogram.counts_up_to_powers();
  reply.map(2);
  reply.field("calls").integer(totals.back());
  const Reply::Mark start = reply.field("histogram_usec").mark();
  size_t buckets = 0;
  for (size_t power = 0; power < totals.size(); ++power) {
    if (totals[power] == (power == 0 ? 0 : totals[power - 1])) continue;
    reply.integer(int64_t{1} << power);
    reply.integer(totals[power]);
    ++buckets;
  }
  reply.map_at(start, buckets);
}

Status latency_histogram(const CommandTable& table, Call& call) {
  std::vector<const RegisteredCommand*> commands;
  for (const RegisteredCommand& command : table.all()) {
    if (command.stats.durations && is_named_in(call, command)) commands.push_back(&command);
  }
  Reply reply = call.reply();
  reply.map(commands.size());
  for (const RegisteredCommand* command : commands)
    reply_with_histogram(reply.field(command->name), *command->stats.durations);
  return {};
}

}  // namespace

LatencyTracking::LatencyTracking(const Parts& parts) : parts_(parts) {
  static constexpr Command kCommands[] = {
      {.name = "latency|histogram",
       .run = with<latency_histogram>,
       .arity = -2,
       .flags = kAdmin | kNoScript | kLoading | kStale,
       .tips = "nondeterministic_output request_policy:all_nodes response_policy:special",
       .syntax = "[command ...]",
       .summary = "Tell how many calls of each command took up to 1, 2, 4, ... microseconds."},
  };
  parts.commands.add(Group::kServer, kCommands, &parts.commands);
  parts.config.add({.name = "latency-tracking",
                    .value = bind_flag(parts.latency.tracks_commands),
                    .summary = "Keep a histogram of each command's durations."});
  parts.config.add({.name = "latency-tracking-info-percentiles",
                    .value = bind_percentiles(percentiles_),
                    .flags = kManyWords,
                    .summary = "The percentiles in INFO latencystats."});
  listeners_.add(parts.info[InfoSection::kLatencyStats], [this](InfoWriter& out) { write_info(out); });
}

void LatencyTracking::write_info(InfoWriter& out) const {
  if (!parts_.latency.tracks_commands || percentiles_.empty()) return;
  for (const RegisteredCommand& command : parts_.commands.all()) {
    if (!command.stats.durations) continue;
    std::vector<std::string> values;
    values.reserve(percentiles_.size());
    for (const double percent : percentiles_) {
      values.push_back(
          fmt::format("p{}={:.3f}", percent, ticks_to_micros(command.stats.durations->percentile(percent))));
    }
    out.add(fmt::format("latency_percentiles_usec_{}", command.name), join(values, ","));
  }
}

}  // namespace dunlin
