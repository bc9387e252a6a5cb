#pragma once

#include <array>
#include <span>

#include "dunlin/base/memory.h"
#include "dunlin/engine/parts.h"
#include "dunlin/engine/server_state.h"
#include "dunlin/net/request_batch.h"
#include "dunlin/net/socket_io.h"

namespace dunlin {

struct TrafficStats {
  uint64_t input_bytes = 0;
  uint64_t output_bytes = 0;
  uint64_t reads = 0;
  uint64_t writes = 0;
  uint64_t input_limit_closes = 0;
};

/// What every Turn shares.
struct Traffic {
  SocketIo io;
  TrafficStats stats;
  /// A client with more than this received or queued, and not yet executed, is closed.
  int64_t max_input = int64_t{1} << 30;
  /// For tests: a client whose replies have all left keeps their block, so that its memory stays steady.
  bool keeps_reply_blocks = false;
  /// Not while idle clients are closed: one that sends a long value slowly would look idle.
  bool raises_low_water_marks = false;
};

/// The two halves of one turn of the loop, each for many connections at once.
///
/// Connections go in groups, so that one system call serves a whole group. Each is lent a share of one arena
/// to receive into, the RequestBatch parses and executes the bytes where they lie, and then each moves what
/// is left, usually nothing, to memory of its own. Only then does the next group get the arena. No view into
/// it survives that long: a command copies what it keeps, and no transfer stays in flight. A long argument
/// that has only begun to arrive moves to a string of its own, which takes the rest of it directly.
///
/// TLS takes the same calls: records arrive in the share and are decrypted into it, and a connection's
/// replies leave as one record. Only a long argument or reply, or a stream that is behind, makes calls of its
/// own.
///
/// Requests stay in order because input is consumed only after its request has run, and from the front.
/// A connection that can still execute is not read from, so TCP holds a fast sender back. Nothing is sent
/// until the second half, so the AOF gets a write before its client hears of it.
///
/// A long job that serves others does so from inside a request, while this arena is in use. It therefore
/// takes another Turn; see Network.
class Turn {
 public:
  using Parts = UsesAll<Uses<ServerState>, RequestBatch::Parts>;

  Turn(const Parts& parts, Traffic& traffic);

  void receive_and_execute(std::span<Connection* const> connections);
  /// One send each; those with more to send are woken when their socket takes more.
  void send(std::span<Connection* const> connections);

  RequestBatch& batch() { return batch_; }
  const RequestBatch& batch() const { return batch_; }

 private:
  void receive(std::span<Connection* const> group, std::span<char> space);
  void receive_again(Connection* connection);
  void receive_alone_with_tls(Connection& connection, const Transfer& transfer);
  void received_with_tls(Connection& connection, ssize_t result);
  void received(Connection& connection, ssize_t result);
  void send_group(std::span<Connection* const> group);
  void sent(Connection& connection, ssize_t result);

  Parts parts_;
  Traffic& traffic_;
  RequestBatch batch_;
  /// Lent to the connections of one group for what they receive.
  Block<char> arena_;
  std::array<Transfer, SocketIo::kMaxTransfers> transfers_;
  std::array<Connection*, SocketIo::kMaxTransfers> owners_{};
};

}  // namespace dunlin
