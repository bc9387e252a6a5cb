#include "dunlin/engine/engine.h"

#include "dunlin/base/log.h"
#include "dunlin/base/log_phrases.h"
#include "dunlin/config/config.h"
#include "dunlin/engine/alarm.h"
#include "dunlin/engine/blocking.h"
#include "dunlin/engine/call.h"
#include "dunlin/engine/call_stack.h"
#include "dunlin/engine/command_table.h"
#include "dunlin/engine/latency.h"
#include "dunlin/engine/pauses.h"
#include "dunlin/engine/server_state.h"
#include "dunlin/engine/stats.h"
#include "dunlin/engine/write_feed.h"
#include "dunlin/keyspace/keyspace.h"

namespace dunlin {
namespace {

/// After this long without reading the clock, the next command reads it again.
constexpr int64_t kSyncMicros = 200;
/// Scripts can make up error codes without end.
constexpr size_t kMaxErrorCodes = 128;

void stop_counting_errors(EngineStats& stats) {
  std::string codes;
  for (const auto& [code, count] : stats.errors) codes.append(" ").append(code);
  log::warning("{} after {} codes, until CONFIG RESETSTAT.", log_phrase::kErrorStatsFull, kMaxErrorCodes);
  log::warning("{}:{}", log_phrase::kErrorStatsCodes, codes);
  stats.errors = {{"ERRORSTATS_DISABLED", 1}};
  stats.counts_errors = false;
}

void enqueue(Call& call) {
  Transaction& transaction = *call.client().transaction;
  call.reply().simple("QUEUED");
  if (transaction.refused || transaction.disturbed) return;  // it will never run
  transaction.queued_bytes +=
      transaction.queue.emplace_back(call.args(), &call.command(), call.request().long_arguments)
          .memory_usage();
  const uint32_t flags = call.flags();
  transaction.some_have |= flags;
  transaction.some_lack |= ~flags;
}

/// Never less than Call::request_size(), and quicker.
size_t request_size_bound(Args args) {
  constexpr size_t kLongestFraming = 25;
  size_t bytes = (args.size() + 1) * kLongestFraming;
  for (const std::string_view word : args) bytes += word.size();
  return bytes;
}

}  // namespace

Engine::Engine(const Parts& parts) : parts_(parts), sync_interval_(micros_to_ticks(kSyncMicros)) {
  parts_.config.add({.name = "proto-max-bulk-len",
                     .value = bind_bytes(parts_.request_limits.max_bulk_size, 1 << 20),
                     .summary = "The longest argument, and the longest string that a command may build."});
  listeners_.add(parts_.keyspace.signals.dropped, [this](Database& db, std::string_view key, Removal why) {
    if (!parts_.feed.active()) return;
    const std::string_view effect[] = {parts_.keyspace.reclaimer.is_lazy(why) ? "UNLINK" : "DEL", key};
    feed_own_effect(db, effect);
  });
  listeners_.add(parts_.keyspace.signals.field_dropped,
                 [this](Database& db, std::string_view key, std::string_view field) {
                   const std::string_view effect[] = {"HDEL", key, field};
                   if (parts_.feed.active()) feed_own_effect(db, effect);
                 });
  listeners_.add(parts_.events.reset_stats, [this] {
    parts_.stats = {};
    parts_.keyspace.stats = {};
    parts_.keyspace.reclaimer.reset_stats();
    for (RegisteredCommand& command : parts_.commands.all()) command.stats = {};
  });
  begin_batch();
}

void Engine::begin_batch() {
  if (parts_.calls.current_) return;
  parts_.stats.loop.in_commands += ticks_between(batch_ticks_, last_ticks_);
  sync_time(batch_ticks_ = last_ticks_ = read_ticks());
}

void Engine::sync_time(Ticks now) {
  synced_ticks_ = now;
  parts_.keyspace.set_time(parts_.clock.unix_millis());
}

int64_t Engine::request_micros() {
  const bool is_new_request = std::exchange(request_micros_ticks_, last_ticks_) != last_ticks_;
  if (is_new_request) request_micros_ = parts_.clock.unix_micros();
  return request_micros_;
}

bool Engine::execute(Client& client, const Request& request) {
  client.last_command = request.command;
  client.last_active = parts_.keyspace.now;
  if (!(client.modes == 0 ? dispatch(client, request) : dispatch_in_modes(client, request))) return false;
  parts_.events.request_done(client);
  parts_.blocking.serve_ready();
  return true;
}

bool Engine::dispatch(Client& client, const Request& request) {
  Call call(*this, parts_.keyspace, client, request, Origin::kClient);
  if (!request.command || !request.command->accepts_count(request.args.size())) [[unlikely]] {
    if (!request.command) parts_.events.unknown_command(call);
    if (!client.is_closing()) reject(call, parts_.commands.check(request).error());
    return true;
  }
  const bool queued = client.is_queueing() && (request.command->flags & kNotQueued) == 0;
  if (parts_.events.gates.has_listeners()) {
    const Status admitted = (client.modes & kReplaying) == 0 ? admit(call) : parts_.pauses.admit(call);
    if (!admitted) {
      reject(call, admitted.error());
      return true;
    }
    if (!client.is_ready()) return client.is_closing();
  }
  if (!queued) {
    run(call);
  } else if ((request.command->flags & kNoMulti) != 0) {
    reject(call, Error("ERR Command not allowed inside a transaction"));
  } else {
    enqueue(call);
  }
  return true;
}

bool Engine::dispatch_in_modes(Client& client, const Request& request) {
  const bool replaying = (client.modes & kReplaying) != 0;
  const ExpiryMode usual_mode = parts_.keyspace.expiry_mode;
  if (replaying) parts_.keyspace.expiry_mode = ExpiryMode::kIgnore;
  const bool usual_touches =
      std::exchange(parts_.keyspace.touches, (client.modes & kNoTouch) == 0 && parts_.keyspace.touches);
  if ((client.modes & kSkipNextReply) != 0) {
    client.set_modes(kSkipNextReply, false);
    client.set_modes(kSkipThisReply, true);
  }
  const bool taken = dispatch(client, request);
  parts_.keyspace.touches = usual_touches;
  if (replaying) {
    parts_.keyspace.expiry_mode = usual_mode;
    update_expiry_mode();
  }

  parts_.clients.discarded_ = {};
  if (taken && client.state() != Client::State::kBlocked) client.set_modes(kSkipThisReply, false);
  return taken;
}

void Engine::reject(Call& call, const Error& error) {
  Client& client = call.client();
  RegisteredCommand* command = call.request().command;
  if (command) ++command->stats.rejected;
  if (call.origin() == Origin::kClient && command && command->has(kRunsQueue)) {
    client.end_transaction();
    if (call.is_redirected) {  // cluster clients go by the first word
      reply_error(client, error);
      return;
    }
    const std::string_view reason = error.message();
    reply_error(client, Error::format("EXECABORT Transaction discarded because of: {}",
                                      reason.substr(reason.starts_with("ERR ") ? 4 : 0)));
    return;
  }
  if (client.is_queueing()) client.transaction->refused = true;
  reply_error(client, error);
}

bool Engine::run(Call& call) {
  RegisteredCommand& command = call.command();
  Call* const outer = call.outer_ = std::exchange(parts_.calls.current_, &call);
  const Ticks start = outer ? read_ticks() : last_ticks_;
  const uint64_t changes_before = parts_.keyspace.changes;
  call.output_before_ = call.client().output.size();

  const Status outcome = command.run(call);
  if (!outcome) [[unlikely]] {
    ++command.stats.failed;
    reply_error(call.client(), outcome.error());
  }
  if (parts_.keyspace.changes != changes_before && !call.names_effects() && parts_.feed.active()) {
    parts_.feed.add(call.db().index(), call.args(), call.request().long_arguments);
  }
  parts_.keyspace.finish_changes();
  parts_.calls.current_ = outer;

  const Ticks end = read_ticks();
  const Ticks duration = ticks_between(start, end);
  if (!call.has_blocked()) {
    command.stats.ticks += duration;
    ++command.stats.calls;
    ++parts_.stats.commands;
    parts_.latency.count(command.stats.durations, duration);
  }
  if (parts_.latency.is_slow_call(duration)) [[unlikely]]
    parts_.latency.slow_call(call, duration);
  if (const LargeCallSizes& large = parts_.events.large_call_sizes;
      call.reply_size() >= large.reply || request_size_bound(call.args()) >= large.request) [[unlikely]]
    parts_.events.large_call(call);
  parts_.events.call_done(call, duration);
  if (!outer) {
    parts_.feed.flush((command.flags & kAnyKeys) == 0);
    last_ticks_ = end;
    if (end - synced_ticks_ > sync_interval_) sync_time(end);
  }
  return outcome.has_value();
}

void Engine::reply_error(Client& client, const Error& error) {
  client.reply().error(error.message());
  count_error(error.message());
  parts_.clients.request_failed(client, error);
}

void Engine::count_error(std::string_view message) {
  ++parts_.stats.error_replies;
  if (!parts_.stats.counts_errors) return;
  const size_t space = message.substr(0, 32).find(' ');
  const std::string_view code = space == std::string_view::npos ? "ERR" : message.substr(0, space);
  if (const auto known = parts_.stats.errors.find(code); known != parts_.stats.errors.end()) {
    ++known->second;
  } else if (parts_.stats.errors.size() < kMaxErrorCodes) {
    parts_.stats.errors.emplace(code, 1);
  } else {
    stop_counting_errors(parts_.stats);
  }
}

UnixMillis Engine::end_turn() {
  begin_batch();
  parts_.alarm.time_ = kNever;
  parts_.blocking.time_out_due(parts_.keyspace.now);
  parts_.events.turn_ending();
  parts_.keyspace.finish_changes();
  parts_.blocking.serve_ready();
  parts_.alarm.wake_at(parts_.blocking.next_due());
  parts_.feed.flush();
  return parts_.alarm.time_;
}

void Engine::update_expiry_mode() {
  if (parts_.keyspace.expiry_mode == ExpiryMode::kIgnore) return;  // the end of the replay calls this again
  // A transaction that starts a pause goes on writing, and a replay of that would see the keys that are
  // hidden.
  const bool goes_on_deleting = parts_.keyspace.expiry_mode == ExpiryMode::kDelete &&
                                parts_.calls.current_ != nullptr &&
                                parts_.calls.current_->origin() == Origin::kTransaction;
  const bool hides = parts_.state.is_replica || (parts_.pauses.holds_writes() && !goes_on_deleting);
  parts_.keyspace.expiry_mode = hides ? ExpiryMode::kHide : ExpiryMode::kDelete;
}

/// For a change that the server made by itself, which goes to all whatever the running script chose.
void Engine::feed_own_effect(const Database& db, Args effect) {
  const unsigned usual_targets = std::exchange(parts_.feed.targets, WriteFeed::kToAll);
  parts_.feed.add(db.index(), effect);
  parts_.feed.targets = usual_targets;
  if (!parts_.calls.current_) parts_.feed.flush();
}

}  // namespace dunlin
