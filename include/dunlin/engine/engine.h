#pragma once

#include <functional>
#include <map>
#include <string>

#include "dunlin/base/clock.h"
#include "dunlin/base/signal.h"
#include "dunlin/engine/blocking.h"
#include "dunlin/engine/client.h"
#include "dunlin/engine/command_table.h"
#include "dunlin/engine/info.h"
#include "dunlin/engine/latency.h"
#include "dunlin/engine/listener_order.h"
#include "dunlin/engine/pauses.h"
#include "dunlin/engine/request.h"
#include "dunlin/engine/watches.h"
#include "dunlin/engine/write_feed.h"

namespace dunlin {

class Background;
class Config;
class FunctionLibraries;
class Keyspace;

struct StopOptions {
  enum class Save { kAsConfigured, kAlways, kNever };
  Save save = Save::kAsConfigured;
  /// Do not wait for replicas.
  bool now = false;
  /// Stop even if saving fails.
  bool force = false;
};

/// Memory that features hold for other things than keys and ordinary clients.
struct FeatureMemory {
  /// Evicting a key adds to these two, so they do not count against `maxmemory`.
  size_t aof_buffer = 0;
  /// What waits to be sent to replicas, beyond the backlog.
  size_t replica_buffers = 0;
  size_t replication_backlog = 0;
  /// The part of that by which its blocks exceed its size. It does not count against `maxmemory` either.
  size_t backlog_overrun = 0;
  size_t scripts = 0;
  size_t functions = 0;
};

/// The moments at which features do their work.
struct EngineEvents {
  /// Once, after the settings are read. An error stops start-up.
  Signal<Status(), StartOrder> starting;
  /// Before the process ends. An error keeps it running.
  Signal<Status(const StopOptions&), StopOrder> stopping;
  /// Before a request runs or is queued. A gate refuses it with an error, or postpones it.
  Signal<Status(Call&), GateOrder> gates;
  /// Before a request gets the error that there is no such command. A listener may close the client instead.
  Signal<void(Call&)> unknown_command;
  /// After every call that ran, nested ones too, with its duration.
  Signal<void(Call&, Ticks)> call_done;
  /// After a client's request, when its reply is whole and its effects are in the feed. For one that blocks,
  /// also after each retry and when the wait ends.
  Signal<void(Client&)> request_done;
  /// After each turn's requests. Work that is due by time goes here; see Engine::wake_at().
  Signal<void(), TurnEndOrder> turn_ending;
  /// Before any reply leaves, also while a long job holds the loop.
  Signal<void(), SendOrder> before_send;
  /// A long job lets other clients be served once. Its gate should refuse most of their commands.
  Signal<void(), HeldLoopOrder> loop_held;
  /// `hz` times a second.
  Signal<void(), TickOrder> tick;
  /// CONFIG RESETSTAT.
  Signal<void()> reset_stats;
  /// Each listener adds what it holds. It must be quick: at the memory limit, every request asks.
  Signal<void(FeatureMemory&)> measure_memory;
};

/// Facts that one feature keeps and others read.
struct ServerState {
  /// Whether the data is out of clients' reach for a load.
  bool awaits_data() const { return loading && !serves_while_loading; }

  bool loading = false;
  /// While loading: the old data is still whole, and may be used.
  bool serves_while_loading = false;
  /// Call Engine::update_expiry_mode() after changing it.
  bool is_replica = false;
  /// Whether a new connection must authenticate.
  bool requires_password = false;
  /// Memory was over `maxmemory`, with nothing to evict, when the running request was admitted. The memory
  /// gate lets the calls of a script pass, so scripts judge by this and refuse with errors::kOutOfMemory.
  bool out_of_memory = false;
};

/// Where the loop's time goes.
struct LoopStats {
  uint64_t turns = 0;
  Ticks in_turns = 0;
  Ticks longest_turn = 0;
  uint64_t most_commands_in_a_turn = 0;
  /// Parts of `in_turns`.
  Ticks in_commands = 0;
  Ticks in_periodic_work = 0;
  Ticks in_expiry = 0;
  Ticks in_aof = 0;
  /// The turns in which expiry ran out of time.
  uint64_t expiry_overruns = 0;
};

struct EngineStats {
  LoopStats loop;
  uint64_t commands = 0;
  uint64_t error_replies = 0;
  /// By the first word of the error.
  std::map<std::string, uint64_t, std::less<>> errors;
  /// False once there were too many such words.
  bool counts_errors = true;
};

/// A subcommand of DEBUG. Clients see DEBUG as one command, so these are not in the CommandTable.
struct DebugAction {
  /// In lower case.
  std::string_view name;
  /// As a Command's, counting "DEBUG" and the name.
  int arity;
  std::function<Status(Call&)> run;
  std::string_view syntax;
  std::string_view summary;
};

/// The one path of a call: gates, queueing, the handler, statistics, the write feed, blocked clients.
/// It knows no command and no socket. Features attach to it through its members.
class Engine {
 public:
  Engine(Config& settings, Keyspace& keys, const Clock& time, Background& workers);

  /// Reads the clock; call it before each run of execute() calls.
  void begin_batch();
  /// Takes a request from a client that is ready. False if it was postponed and must be offered again.
  bool execute(Client& client, const Request& request);

  /// The steps of execute(), for commands that call others. check() tells whether the command exists and
  /// takes that many arguments; run() writes the reply, an error too, and tells whether it succeeded.
  Status check(const Request& request) const;
  Status admit(Call& call, GateOrder last = GateOrder::kLast) const {
    return events.gates.until_error(last, call);
  }
  void reject(Call& call, const Error& error);
  bool run(Call& call);
  /// Writes and counts an error outside a call.
  void reply_error(Client& client, const Error& error);
  /// Counts an error that a handler wrote itself.
  void count_error(std::string_view message);

  /// The innermost call that is running, or null.
  Call* current_call() const { return current_call_; }
  /// The time of day, which stands still for the rest of a transaction or script once it has been read.
  int64_t request_micros();
  /// Whether a call of this client is running, so that its output may end in half a reply.
  bool is_running(const Client& client) const;

  /// Does the work that is due after a turn's requests, and returns when the next turn is needed at the
  /// latest.
  UnixMillis end_turn();
  /// From a `turn_ending` listener: asks for a turn no later than `time`.
  void wake_at(UnixMillis time) { wake_at_ = std::min(wake_at_, time); }

  /// Ends the client's transaction, if any, and its watches.
  void end_transaction(Client& client);
  /// Derives the keyspace's ExpiryMode: a replica and a paused server hide expired keys and evict nothing.
  /// A pause that a transaction starts counts from its end.
  void update_expiry_mode();

  Config& config;
  Keyspace& keyspace;
  const Clock& clock;
  Background& background;
  EngineEvents events;
  InfoSources info;
  ServerState state;
  EngineStats stats;
  Latency latency;
  RequestLimits request_limits;
  ClientList clients;
  WriteFeed feed;
  Watches watches;
  Blocking blocking;
  Pauses pauses{*this};
  CommandTable commands;
  std::vector<DebugAction> debug_actions;

  /// Logs the client in as `user`. Until something replaces it, only "default" exists and needs no password.
  std::function<Status(Call&, std::string_view user, std::string_view password)> authenticate;
  std::function<bool(std::string_view user)> user_exists = [](auto user) { return user == kDefaultUser; };
  /// For a command that reads keys which its arguments do not name, so that no gate can judge them.
  std::function<bool(const Call&)> may_read_any_key = [](const Call& /*call*/) { return true; };
  /// Whether a replica has not confirmed every write yet. If so, they are asked to.
  std::function<bool()> replicas_are_behind = [] { return false; };
  /// Null until scripting sets it.
  FunctionLibraries* functions = nullptr;

 private:
  bool dispatch(Client& client, const Request& request);
  bool dispatch_in_modes(Client& client, const Request& request);
  void feed_own_effect(const Database& db, Args effect);
  void sync_time(Ticks now);

  Call* current_call_ = nullptr;
  /// When the previous request ended, which is taken as the start of the next; and when the clock was read.
  Ticks last_ticks_ = 0;
  Ticks synced_ticks_ = 0;
  Ticks batch_ticks_ = 0;
  const Ticks sync_interval_;
  /// What request_micros() gave, and `last_ticks_` at the time.
  int64_t request_micros_ = 0;
  Ticks request_micros_ticks_ = 0;
  UnixMillis wake_at_ = kNever;
  Listeners listeners_;
};

}  // namespace dunlin
