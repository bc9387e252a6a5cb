#include "dunlin/observability/slow_log.h"

#include <cmath>

#include "dunlin/config/config.h"
#include "dunlin/engine/call.h"

namespace dunlin {
namespace {

std::vector<std::string> abridged_words(const Call& call) {
  constexpr size_t kMaxWords = 32;
  constexpr size_t kMaxWordSize = 128;
  const size_t shown = call.size() > kMaxWords ? kMaxWords - 1 : call.size();
  std::vector<std::string> words;
  for (size_t i = 0; i < shown; ++i) {
    const std::string_view word = call.loggable_arg(i);
    words.emplace_back(word.substr(0, kMaxWordSize));
    if (word.size() > kMaxWordSize)
      words.back() += fmt::format("... ({} more bytes)", word.size() - kMaxWordSize);
  }
  if (shown < call.size()) words.push_back(fmt::format("... ({} more arguments)", call.size() - shown));
  return words;
}

}  // namespace

SlowLog::SlowLog(const Parts& parts) : parts_(parts) {
  constexpr uint32_t kFlags = kAdmin | kLoading | kStale;
  static constexpr Command kCommands[] = {
      {.name = "slowlog", .arity = -2, .summary = "Examine the log of slow commands."},
      {.name = "slowlog|get",
       .run = with<&SlowLog::get>,
       .arity = -2,
       .flags = kFlags,
       .tips = "request_policy:all_nodes nondeterministic_output",
       .syntax = "[count]",
       .summary = "List the latest slow commands: 10 by default, and all for -1."},
      {.name = "slowlog|len",
       .run = with<&SlowLog::length>,
       .arity = 2,
       .flags = kFlags,
       .tips = "request_policy:all_nodes response_policy:agg_sum nondeterministic_output",
       .summary = "Count the slow commands in the log."},
      {.name = "slowlog|reset",
       .run = with<&SlowLog::reset>,
       .arity = 2,
       .flags = kFlags,
       .tips = kOnAllNodes,
       .summary = "Empty the log of slow commands."},
  };
  parts.commands.add(Group::kServer, kCommands, this);
  const auto apply = [this] { return apply_settings(); };
  parts.config.add({.name = "slowlog-log-slower-than",
                    .value = bind_integer(threshold_micros_, -1),
                    .on_change = apply,
                    .summary = "Commands that take this many microseconds go into SLOWLOG; -1 for none."});
  parts.config.add({.name = "slowlog-max-len",
                    .value = bind_integer(max_length_, 0),
                    .summary = "How many commands SLOWLOG keeps."});
  listeners_.add(parts.events.starting, apply, StartOrder::kFeatures);
  listeners_.add(parts.latency.slow_call, [this](Call& call, Ticks duration) { add(call, duration); });
}

Status SlowLog::apply_settings() {
  parts_.latency.set_slow_log_threshold(threshold_micros_ < 0 ? Latency::kOff
                                                              : micros_to_ticks(threshold_micros_));
  return {};
}

void SlowLog::add(const Call& call, Ticks duration) {
  const Client& client = call.requester();
  const bool is_logged = (call.command().flags & kSkipSlowlog) == 0 && !call.has_blocked() && client.link;
  if (!is_logged || max_length_ == 0 || duration < parts_.latency.slow_log_threshold()) return;
  records_.push_front({.id = next_id_++,
                       .unix_seconds = call.now() / 1000,
                       .micros = std::llround(ticks_to_micros(duration)),
                       .words = abridged_words(call),
                       .address = client.link->peer_address(),
                       .client_name = client.name});
  while (std::ssize(records_) > max_length_) records_.pop_back();
}

Status SlowLog::get(Call& call) const {
  constexpr int64_t kUsualCount = 10;
  if (call.size() > 3) return errors::bad_subcommand("slowlog", call.arg(1));
  const auto wanted = DUNLIN_TRY(
      call.size() == 2
          ? kUsualCount
          : call.integer_between(2, -1, INT64_MAX, {"ERR count should be greater than or equal to -1"}));
  const size_t count = std::min(static_cast<size_t>(wanted), records_.size());
  Reply reply = call.reply();
  reply.array(count);
  for (size_t i = 0; i < count; ++i) {
    const Record& record = records_[i];
    reply.array(6);
    for (const int64_t number : {record.id, record.unix_seconds, record.micros}) reply.integer(number);
    reply.bulk_array(record.words);
    reply.bulk(record.address);
    reply.bulk(record.client_name);
  }
  return {};
}

Status SlowLog::length(Call& call) const { return call.reply().integer(records_.size()); }

Status SlowLog::reset(Call& call) {
  records_.clear();
  return call.reply().ok();
}

}  // namespace dunlin
