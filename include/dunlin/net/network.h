#pragma once

#include <deque>
#include <memory>
#include <unordered_map>
#include <vector>

#include "dunlin/config/config.h"
#include "dunlin/engine/client.h"
#include "dunlin/engine/debug_actions.h"
#include "dunlin/engine/engine.h"
#include "dunlin/engine/events.h"
#include "dunlin/engine/info.h"
#include "dunlin/engine/parts.h"
#include "dunlin/engine/rate_meter.h"
#include "dunlin/engine/stats.h"
#include "dunlin/keyspace/keyspace.h"
#include "dunlin/net/acceptor.h"
#include "dunlin/net/connection.h"
#include "dunlin/net/tls.h"
#include "dunlin/net/turn.h"
#include "dunlin/net/waiting.h"

namespace dunlin {

/// Owns the connections and runs the turns: receive, execute, the engine's own work, send.
class Network {
 public:
  using Parts = UsesAll<
      Uses<ClientList, Config, DebugActions, Engine, EngineEvents, EngineStats, InfoSources, Keyspace>,
      Acceptor::Parts, Connection::Parts, Turn::Parts, Waiting::Parts>;

  Network(const Parts& parts, EventLoop& loop);

  /// Returns how many milliseconds the loop may wait before the next; negative for no limit.
  int64_t run_turn();
  /// Serves `socket` as a client's connection, through `stream` if there is one.
  Connection& adopt(FileDescriptor socket, std::unique_ptr<TlsStream> stream = nullptr);
  /// Sends what can be sent at once, and stops listening.
  void close();

  int port() const { return acceptor_.port(); }
  void reserve_for_bus(size_t links) { acceptor_.reserve_for_bus(links); }
  Tls& tls() { return tls_; }

 private:
  void add_info();
  Status apply_ring_setting();
  void count_turn(Ticks duration, uint64_t commands_before);
  void serve_others();
  bool is_running(const Connection* connection) const;
  void send_outgoing();
  void destroy_closed();

  Parts parts_;
  EventLoop& loop_;
  Tls tls_;
  Acceptor acceptor_;
  Waiting waiting_;
  Traffic traffic_;
  RateMeter input_rate_;
  RateMeter output_rate_;
  bool wants_ring_ = true;
  Agenda agenda_;
  std::unordered_map<const Connection*, std::unique_ptr<Connection>> connections_;
  std::vector<Connection*> closed_;
  /// The list that is being worked through, kept for its capacity.
  std::vector<Connection*> receiving_;
  std::vector<Connection*> sending_;
  /// The loop's own, and one for each long job that serves others from inside the one before: a load, and a
  /// script that runs during it.
  std::deque<Turn> turns_;
  size_t depth_ = 0;
  Listeners listeners_;
};

}  // namespace dunlin
