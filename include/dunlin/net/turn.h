#pragma once

#include <array>
#include <span>

#include "dunlin/base/memory.h"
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
};

/// The two halves of one turn of the loop, each for many connections at once.
class Turn {
 public:
  Turn(Engine& engine, Traffic& traffic);

  void receive_and_execute(std::span<Connection* const> connections);
  /// One send each; those with more to send are woken when their socket takes more.
  void send(std::span<Connection* const> connections);

  RequestBatch& batch() { return batch_; }
  const RequestBatch& batch() const { return batch_; }

 private:
  void receive(std::span<Connection* const> group);
  void receive_with_tls(Connection& connection, std::span<char> room);
  void received(Connection& connection, ssize_t result);
  void send_group(std::span<Connection* const> group);
  void sent(Connection& connection, const Transfer& transfer);

  const Engine& engine_;
  Traffic& traffic_;
  RequestBatch batch_;
  /// Lent to the connections of one group for what they receive.
  Block<char> arena_;
  std::array<Transfer, SocketIo::kMaxTransfers> transfers_;
  std::array<Connection*, SocketIo::kMaxTransfers> owners_{};
};

}  // namespace dunlin
