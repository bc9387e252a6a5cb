#include "dunlin/engine/engine.h"

#include "dunlin/base/log.h"
#include "dunlin/base/log_phrases.h"
#include "dunlin/config/config.h"
#include "dunlin/engine/call.h"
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

Status authenticate_default(Call& /*call*/, std::string_view user, std::string_view /*password*/) {
  if (user != kDefaultUser) return Error("WRONGPASS invalid username-password pair or user is disabled.");
  return {};
}

}  // namespace

Engine::Engine(Config& settings, Keyspace& keys, const Clock& time, Background& workers)
    : config(settings),
      keyspace(keys),
      clock(time),
      background(workers),
      watches(keys.signals),
      blocking(*this, keys.signals),
      authenticate(authenticate_default),
      sync_interval_(micros_to_ticks(kSyncMicros)) {
  config.add({.name = "proto-max-bulk-len",
              .value = bind_bytes(request_limits.max_bulk_size, 1 << 20),
              .summary = "The longest argument, and the longest string that a command may build."});
  listeners_.add(keyspace.signals.dropped, [this](Database& db, std::string_view key, Removal why) {
    if (!feed.active()) return;
    const std::string_view effect[] = {keyspace.reclaimer.is_lazy(why) ? "UNLINK" : "DEL", key};
    feed_own_effect(db, effect);
  });
  listeners_.add(keyspace.signals.field_dropped,
                 [this](Database& db, std::string_view key, std::string_view field) {
                   const std::string_view effect[] = {"HDEL", key, field};
                   if (feed.active()) feed_own_effect(db, effect);
                 });
  listeners_.add(events.reset_stats, [this] {
    stats = {};
    keyspace.stats = {};
    keyspace.reclaimer.reset_stats();
    for (RegisteredCommand& command : commands.all()) command.stats = {};
  });
  begin_batch();
}

void Engine::begin_batch() {
  if (current_call_) return;
  stats.loop.in_commands += ticks_between(batch_ticks_, last_ticks_);
  sync_time(batch_ticks_ = last_ticks_ = read_ticks());
}

void Engine::sync_time(Ticks now) {
  synced_ticks_ = now;
  keyspace.set_time(clock.unix_millis());
}

int64_t Engine::request_micros() {
  const bool is_new_request = std::exchange(request_micros_ticks_, last_ticks_) != last_ticks_;
  if (is_new_request) request_micros_ = clock.unix_micros();
  return request_micros_;
}

bool Engine::execute(Client& client, const Request& request) {
  client.last_command = request.command;
  client.last_active = keyspace.now;
  if (!(client.modes == 0 ? dispatch(client, request) : dispatch_in_modes(client, request))) return false;
  events.request_done(client);
  blocking.serve_ready();
  return true;
}

bool Engine::dispatch(Client& client, const Request& request) {
  Call call(*this, keyspace, client, request, Origin::kClient);
  if (!request.command || !request.command->accepts_count(request.args.size())) [[unlikely]] {
    if (!request.command) events.unknown_command(call);
    if (!client.is_closing()) reject(call, check(request).error());
    return true;
  }
  const bool queued = client.is_queueing() && (request.command->flags & kNotQueued) == 0;
  if (events.gates.has_listeners()) {
    const Status admitted = (client.modes & kReplaying) == 0 ? admit(call) : pauses.admit(call);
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
  const ExpiryMode usual_mode = keyspace.expiry_mode;
  if (replaying) keyspace.expiry_mode = ExpiryMode::kIgnore;
  const bool usual_touches =
      std::exchange(keyspace.touches, (client.modes & kNoTouch) == 0 && keyspace.touches);
  if ((client.modes & kSkipNextReply) != 0) {
    client.set_modes(kSkipNextReply, false);
    client.set_modes(kSkipThisReply, true);
  }
  const bool taken = dispatch(client, request);
  keyspace.touches = usual_touches;
  if (replaying) {
    keyspace.expiry_mode = usual_mode;
    update_expiry_mode();
  }

  clients.discarded_ = {};
  if (taken && client.state() != Client::State::kBlocked) client.set_modes(kSkipThisReply, false);
  return taken;
}

Status Engine::check(const Request& request) const {
  if (!request.command) return commands.unknown(request.args);
  if (!request.command->accepts_count(request.args.size())) return errors::wrong_arity(request.command->name);
  return {};
}

void Engine::reject(Call& call, const Error& error) {
  Client& client = call.client();
  RegisteredCommand* command = call.request().command;
  if (command) ++command->stats.rejected;
  if (call.origin() == Origin::kClient && command && command->has(kRunsQueue)) {
    end_transaction(client);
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
  Call* const outer = call.outer_ = std::exchange(current_call_, &call);
  const Ticks start = outer ? read_ticks() : last_ticks_;
  const uint64_t changes_before = keyspace.changes;

  const Status outcome = command.run(call);
  if (!outcome) [[unlikely]] {
    ++command.stats.failed;
    reply_error(call.client(), outcome.error());
  }
  if (keyspace.changes != changes_before && !call.names_effects() && feed.active()) {
    feed.add(call.db().index(), call.args(), call.request().long_arguments);
  }
  keyspace.finish_changes();
  current_call_ = outer;

  const Ticks end = read_ticks();
  const Ticks duration = ticks_between(start, end);
  if (!call.has_blocked()) {
    command.stats.ticks += duration;
    ++command.stats.calls;
    ++stats.commands;
    latency.count(command.stats.durations, duration);
  }
  if (latency.is_slow_call(duration)) [[unlikely]]
    latency.slow_call(call, duration);
  events.call_done(call, duration);
  if (!outer) {
    feed.flush((command.flags & kAnyKeys) == 0);
    last_ticks_ = end;
    if (end - synced_ticks_ > sync_interval_) sync_time(end);
  }
  return outcome.has_value();
}

bool Engine::is_running(const Client& client) const {
  const Call* call = current_call_;
  while (call && &call->client() != &client) call = call->outer_;
  return call != nullptr;
}

void Engine::reply_error(Client& client, const Error& error) {
  client.reply().error(error.message());
  count_error(error.message());
  clients.request_failed(client, error);
}

void Engine::count_error(std::string_view message) {
  ++stats.error_replies;
  if (!stats.counts_errors) return;
  const size_t space = message.substr(0, 32).find(' ');
  const std::string_view code = space == std::string_view::npos ? "ERR" : message.substr(0, space);
  if (const auto known = stats.errors.find(code); known != stats.errors.end()) {
    ++known->second;
  } else if (stats.errors.size() < kMaxErrorCodes) {
    stats.errors.emplace(code, 1);
  } else {
    stop_counting_errors(stats);
  }
}

UnixMillis Engine::end_turn() {
  begin_batch();
  wake_at_ = blocking.time_out_due(keyspace.now);
  events.turn_ending();
  keyspace.finish_changes();
  blocking.serve_ready();
  feed.flush();
  return wake_at_;
}

void Engine::end_transaction(Client& client) {
  watches.unwatch_all(client);
  client.transaction.reset();
}

void Engine::update_expiry_mode() {
  if (keyspace.expiry_mode == ExpiryMode::kIgnore) return;  // the end of the replay calls this again
  // A transaction that starts a pause goes on writing, and a replay of that would see the keys that are
  // hidden.
  const bool goes_on_deleting = keyspace.expiry_mode == ExpiryMode::kDelete && current_call_ != nullptr &&
                                current_call_->origin() == Origin::kTransaction;
  const bool hides = state.is_replica || (pauses.holds_writes() && !goes_on_deleting);
  keyspace.expiry_mode = hides ? ExpiryMode::kHide : ExpiryMode::kDelete;
}

/// For a change that the server made by itself, which goes to all whatever the running script chose.
void Engine::feed_own_effect(const Database& db, Args effect) {
  const unsigned usual_targets = std::exchange(feed.targets, WriteFeed::kToAll);
  feed.add(db.index(), effect);
  feed.targets = usual_targets;
  if (!current_call_) feed.flush();
}

}  // namespace dunlin
