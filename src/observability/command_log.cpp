#include "dunlin/observability/command_log.h"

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

/// An entry outlives its client, and no limit on clients counts it.
constexpr size_t kLongestLoggedName = 1024;

}  // namespace

void CommandLog::Log::add(const Call& call, int64_t amount) {
  const Client& client = call.requester();
  if (max_length == 0 || call.has_blocked() || !client.link) return;
  records.push_front({.id = total++,
                      .unix_seconds = call.now() / 1000,
                      .amount = amount,
                      .words = abridged_words(call),
                      .address = client.link->peer_address(),
                      .client_name = client.name.substr(0, kLongestLoggedName)});
  while (std::ssize(records) > max_length) records.pop_back();
}

CommandLog::CommandLog(const Parts& parts) : parts_(parts) {
  add_commands();
  add_settings();
  listeners_.add(parts.events.starting, [this] { return apply_settings(); }, StartOrder::kFeatures);
  listeners_.add(parts.latency.slow_call, [this](Call& call, Ticks duration) { slow_call(call, duration); });
  listeners_.add(parts.events.large_call, [this](Call& call) { large_call(call); });
}

void CommandLog::add_commands() {
  constexpr uint32_t kFlags = kAdmin | kLoading | kStale;
  static constexpr Command kCommands[] = {
      {.name = "slowlog", .arity = -2, .summary = "Examine the log of slow commands."},
      {.name = "slowlog|get",
       .run = with<&CommandLog::get>,
       .arity = -2,
       .flags = kFlags,
       .tips = "request_policy:all_nodes nondeterministic_output",
       .syntax = "[count]",
       .summary = "List the latest slow commands: 10 by default, and all for -1."},
      {.name = "slowlog|len",
       .run = with<&CommandLog::length>,
       .arity = 2,
       .flags = kFlags,
       .tips = "request_policy:all_nodes response_policy:agg_sum nondeterministic_output",
       .summary = "Count the slow commands in the log."},
      {.name = "slowlog|reset",
       .run = with<&CommandLog::reset>,
       .arity = 2,
       .flags = kFlags,
       .tips = kOnAllNodes,
       .summary = "Empty the log of slow commands."},
      {.name = "commandlog",
       .arity = -2,
       .summary = "Examine the logs of slow commands, large requests and large replies."},
      {.name = "commandlog|get",
       .run = with<&CommandLog::get>,
       .arity = 4,
       .flags = kFlags,
       .tips = "request_policy:all_nodes nondeterministic_output",
       .syntax = "count <SLOW|LARGE-REQUEST|LARGE-REPLY>",
       .summary = "List the latest commands of a log; all for -1."},
      {.name = "commandlog|len",
       .run = with<&CommandLog::length>,
       .arity = 3,
       .flags = kFlags,
       .tips = "request_policy:all_nodes response_policy:agg_sum nondeterministic_output",
       .syntax = "<SLOW|LARGE-REQUEST|LARGE-REPLY>",
       .summary = "Count the commands in a log."},
      {.name = "commandlog|reset",
       .run = with<&CommandLog::reset>,
       .arity = 3,
       .flags = kFlags,
       .tips = kOnAllNodes,
       .syntax = "<SLOW|LARGE-REQUEST|LARGE-REPLY>",
       .summary = "Empty a log."},
  };
  parts_.commands.add(Group::kServer, kCommands, this);
}

void CommandLog::add_settings() {
  Config& config = parts_.config;
  const auto apply = [this] { return apply_settings(); };
  config.add({.name = "slowlog-log-slower-than",
              .alias = "commandlog-execution-slower-than",
              .value = bind_integer(slow_.threshold, -1),
              .on_change = apply,
              .summary = "Commands that take this many microseconds go into SLOWLOG; -1 for none."});
  config.add({.name = "slowlog-max-len",
              .alias = "commandlog-slow-execution-max-len",
              .value = bind_integer(slow_.max_length, 0),
              .summary = "How many commands SLOWLOG keeps."});
  config.add({.name = "commandlog-request-larger-than",
              .value = bind_integer(large_requests_.threshold, -1),
              .on_change = apply,
              .summary = "Requests of this many bytes go into COMMANDLOG; -1 for none."});
  config.add({.name = "commandlog-large-request-max-len",
              .value = bind_integer(large_requests_.max_length, 0),
              .summary = "How many large requests COMMANDLOG keeps."});
  config.add({.name = "commandlog-reply-larger-than",
              .value = bind_integer(large_replies_.threshold, -1),
              .on_change = apply,
              .summary = "Commands with a reply of this many bytes go into COMMANDLOG; -1 for none."});
  config.add({.name = "commandlog-large-reply-max-len",
              .value = bind_integer(large_replies_.max_length, 0),
              .summary = "How many commands with large replies COMMANDLOG keeps."});
}

Status CommandLog::apply_settings() {
  parts_.latency.set_slow_log_threshold(slow_.threshold < 0 ? Latency::kOff
                                                            : micros_to_ticks(slow_.threshold));
  const auto least_size = [](const Log& log) {
    return log.threshold < 0 ? SIZE_MAX : static_cast<size_t>(log.threshold);
  };
  parts_.events.large_call_sizes = {.request = least_size(large_requests_),
                                    .reply = least_size(large_replies_)};
  return {};
}

void CommandLog::slow_call(const Call& call, Ticks duration) {
  if (!call.command().has(kSkipSlowlog) && duration >= parts_.latency.slow_log_threshold())
    slow_.add(call, std::llround(ticks_to_micros(duration)));
}

void CommandLog::large_call(const Call& call) {
  const LargeCallSizes& large = parts_.events.large_call_sizes;
  if (const size_t size = call.request_size(); size >= large.request)
    large_requests_.add(call, static_cast<int64_t>(size));
  if (const size_t size = call.reply_size(); size >= large.reply)
    large_replies_.add(call, static_cast<int64_t>(size));
}

/// COMMANDLOG names it last.
Result<CommandLog::Log*> CommandLog::log_of(const Call& call) {
  if (call.command().parent->name == "slowlog") return &slow_;
  for (Log* log : {&slow_, &large_requests_, &large_replies_}) {
    if (call.is(call.size() - 1, log->name)) return log;
  }
  return Error("ERR type should be one of the following: slow, large-request, large-reply");
}

Status CommandLog::get(Call& call) {
  constexpr int64_t kUsualCount = 10;
  if (call.command().arity < 0 && call.size() > 3) return errors::bad_subcommand("slowlog", call.arg(1));
  const auto wanted = DUNLIN_TRY(
      call.size() == 2
          ? kUsualCount
          : call.integer_between(2, -1, INT64_MAX, {"ERR count should be greater than or equal to -1"}));
  const Log* log = DUNLIN_TRY(log_of(call));
  const size_t count = std::min(static_cast<size_t>(wanted), log->records.size());
  Reply reply = call.reply();
  reply.array(count);
  for (size_t i = 0; i < count; ++i) {
    const Record& record = log->records[i];
    reply.array(6);
    for (const int64_t number : {record.id, record.unix_seconds, record.amount}) reply.integer(number);
    reply.bulk_array(record.words);
    reply.bulk(record.address);
    reply.bulk(record.client_name);
  }
  return {};
}

Status CommandLog::length(Call& call) {
  const Log* log = DUNLIN_TRY(log_of(call));
  return call.reply().integer(log->records.size());
}

Status CommandLog::reset(Call& call) {
  Log* log = DUNLIN_TRY(log_of(call));
  log->records.clear();
  return call.reply().ok();
}

}  // namespace dunlin
