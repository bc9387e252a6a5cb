#pragma once

#include <string_view>

#include "dunlin/base/clock.h"
#include "dunlin/engine/events.h"
#include "dunlin/engine/parts.h"
#include "dunlin/engine/request.h"

namespace dunlin {

class Database;

/// The one path of a call: gates, queueing, the handler, statistics, the write feed, blocked clients.
/// It knows no command and no socket.
class Engine {
 public:
  using Parts = Uses<Alarm, Blocking, CallStack, ClientList, Clock, CommandTable, Config, EngineEvents,
                     EngineStats, Keyspace, Latency, Pauses, RequestLimits, ServerState, WriteFeed>;

  explicit Engine(const Parts& parts);

  /// Reads the clock; call it before each run of execute() calls.
  void begin_batch();
  /// Takes a request from a client that is ready. False if it was postponed and must be offered again.
  bool execute(Client& client, const Request& request);

  /// The steps of execute(), for commands that call others. run() writes the reply, an error too, and tells
  /// whether it succeeded.
  Status admit(Call& call, GateOrder last = GateOrder::kLast) const {
    return parts_.events.gates.until_error(last, call);
  }
  void reject(Call& call, const Error& error);
  bool run(Call& call);
  /// Writes and counts an error outside a call.
  void reply_error(Client& client, const Error& error);
  /// Counts an error that a handler wrote itself.
  void count_error(std::string_view message);

  /// The time of day, which stands still for the rest of a transaction or script once it has been read.
  int64_t request_micros();

  /// Does the work that is due after a turn's requests, and returns when the next turn is needed at the
  /// latest.
  UnixMillis end_turn();

  /// Derives the keyspace's ExpiryMode: a replica and a paused server hide expired keys and evict nothing.
  /// A pause that a transaction starts counts from its end.
  void update_expiry_mode();

 private:
  friend class Call;

  bool dispatch(Client& client, const Request& request);
  bool dispatch_in_modes(Client& client, const Request& request);
  void feed_own_effect(const Database& db, Args effect);
  void sync_time(Ticks now);

  Parts parts_;
  /// When the previous request ended, which is taken as the start of the next; and when the clock was read.
  Ticks last_ticks_ = 0;
  Ticks synced_ticks_ = 0;
  Ticks batch_ticks_ = 0;
  const Ticks sync_interval_;
  /// What request_micros() gave, and `last_ticks_` at the time.
  int64_t request_micros_ = 0;
  Ticks request_micros_ticks_ = 0;
  Listeners listeners_;
};

}  // namespace dunlin
