#pragma once

#include <deque>

#include "dunlin/net/outgoing_connection.h"
#include "dunlin/replication/history.h"
#include "dunlin/replication/settings.h"

namespace dunlin {

/// A primary's answer to PSYNC.
struct SyncAnswer {
  enum class Kind { kFull, kPartial, kRefusal };

  Kind kind;
  /// Where the RDB of a full sync stands. Of a partial one there is at most the ID.
  StreamPoint point;
  std::unique_ptr<OutgoingConnection> socket;
};

/// One try at reaching a primary, up to its answer to PSYNC. Nothing in it blocks the loop.
class Handshake {
 public:
  struct Plan {
    int64_t own_port;
    /// Null for a plain connection.
    const Tls* tls;
    /// The words of PSYNC.
    std::vector<std::string> psync;
    /// Called once, from the loop. It may destroy the handshake.
    std::function<void(Result<SyncAnswer>)> done;
  };

  Handshake(EventLoop& loop, const ReplicationSettings& settings, Plan plan);
  Handshake(const Handshake&) = delete;
  Handshake& operator=(const Handshake&) = delete;

  bool is_connected() const { return is_connected_; }
  int64_t silent_seconds() const { return socket_ ? socket_->silent_seconds() : 0; }

 private:
  using Words = std::vector<std::string>;

  void plan_requests(Plan& plan);
  void connect_to_next(Error last_problem);
  void on_ready();
  Status send_next();
  Status check_reply(std::string_view reply) const;
  Result<SyncAnswer> read_answer(std::string_view reply);
  void finish(Result<SyncAnswer> outcome);

  EventLoop& loop_;
  const ReplicationSettings& settings_;
  const Tls* tls_;
  std::function<void(Result<SyncAnswer>)> done_;
  /// The first is the one whose reply is awaited.
  std::deque<Words> requests_;
  std::deque<SocketAddress> addresses_;
  std::unique_ptr<OutgoingConnection> socket_;
  bool is_connected_ = false;
  /// Tells a lookup that ends late whether anyone still waits for it.
  std::shared_ptr<const void> life_ = std::make_shared<char>();
};

}  // namespace dunlin
