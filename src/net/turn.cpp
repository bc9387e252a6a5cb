#include "dunlin/net/turn.h"

#include <algorithm>
#include <cerrno>
#include <utility>

#include "dunlin/base/log.h"
#include "dunlin/net/connection.h"

namespace dunlin {
namespace {

constexpr size_t kMaxShare = 64 * 1024;
constexpr size_t kMinShare = 8 * 1024;
/// Shares start this much apart from a round size, so that they do not all fall into the same cache sets.
constexpr size_t kSkew = 192;
constexpr size_t kArenaSize = SocketIo::kMaxTransfers * (kMinShare + kSkew);
/// Behind the shares of a group, for a connection that receives again while those are in use.
constexpr size_t kSpareShare = kMaxShare + kSkew;
/// The most that one connection moves in a turn.
constexpr size_t kMaxTransferSize = 1024 * 1024;
constexpr size_t kMaxUnauthenticatedInput = 1024 * 1024;

template <class Visit>
void for_each_group(std::span<Connection* const> connections, Visit visit) {
  for (size_t first = 0; first < connections.size(); first += SocketIo::kMaxTransfers) {
    visit(connections.subspan(first, std::min(SocketIo::kMaxTransfers, connections.size() - first)));
  }
}

/// Adds as much of `room` as the `allowed` bytes permit, and returns how many are still allowed.
size_t add_part(Transfer& transfer, std::span<char> room, size_t allowed) {
  const size_t size = std::min(room.size(), allowed);
  if (size > 0) transfer.parts[transfer.part_count++] = {room.data(), size};
  return allowed - size;
}

std::span<char> first_part(const Transfer& transfer) {
  return {static_cast<char*>(transfer.parts[0].iov_base), transfer.parts[0].iov_len};
}

/// True if a very long argument has just begun.
bool sort_out_leftovers(Connection& connection) {
  if (connection.client.is_closing()) {
    connection.input.clear();
    return false;
  }
  // With nothing left to parse, the request that the parser awaits is the first.
  return !connection.has_unparsed && connection.input.detach_if_long(connection.parser.awaited());
}

bool is_fatal(ssize_t result) { return result < 0 && result != -EAGAIN && result != -EINTR; }

}  // namespace

Turn::Turn(const Parts& parts, Traffic& traffic)
    : parts_(parts),
      traffic_(traffic),
      batch_(parts),
      arena_(allocate_block<char>(kArenaSize + kSpareShare)) {}

void Turn::receive_and_execute(std::span<Connection* const> connections) {
  for_each_group(connections, [this](std::span<Connection* const> group) {
    receive(group, {arena_.get(), kArenaSize});
    batch_.serve(group);
    for (Connection* connection : group) {
      if (sort_out_leftovers(*connection)) [[unlikely]]
        receive_again(connection);
      connection->input.settle();
      connection->update_low_water_mark(traffic_.raises_low_water_marks);
      connection->wake();
    }
  });
}

// If a whole group took memory for its values before any SET ran, none could reuse what another SET frees.
void Turn::receive_again(Connection* connection) {
  connection->readable = true;
  receive({&connection, 1}, {arena_.get() + kArenaSize, kSpareShare});
  batch_.serve({&connection, 1});
  sort_out_leftovers(*connection);
}

void Turn::receive(std::span<Connection* const> group, std::span<char> space) {
  const size_t stride = std::min(kMaxShare + kSkew, space.size() / group.size() / 64 * 64);
  size_t count = 0;
  char* share = space.data();
  for (Connection* connection : group) {
    const bool has_input = std::exchange(connection->readable, false) || connection->holds_tls_input();
    // One that has work left reads nothing more, so that TCP slows its sender down.
    if (!has_input || connection->has_work() || !connection->is_open()) continue;
    const InputBuffer::Room room = connection->input.prepare({share, stride - kSkew});
    share += stride;
    Transfer& transfer = transfers_[count];
    transfer.fd = connection->descriptor();
    transfer.part_count = 0;
    add_part(transfer, room.text, add_part(transfer, room.argument, kMaxTransferSize));
    if (const TlsStream* tls = connection->tls(); tls && !(room.argument.empty() && tls->can_decrypt())) {
      receive_alone_with_tls(*connection, transfer);
    } else {
      owners_[count++] = connection;
    }
  }
  traffic_.io.receive(std::span(transfers_).first(count));
  traffic_.stats.reads += count;
  for (size_t i = 0; i < count; ++i) {
    const Transfer& transfer = transfers_[i];
    if (TlsStream* tls = owners_[i]->tls(); tls && transfer.result > 0) {
      received_with_tls(*owners_[i], tls->decrypt(first_part(transfer), transfer.result));
    } else {
      received(*owners_[i], transfer.result);
    }
  }
}

void Turn::receive_alone_with_tls(Connection& connection, const Transfer& transfer) {
  ++traffic_.stats.reads;
  // A second part is left for the next turn, which comes at once if the stream holds more.
  received_with_tls(connection, connection.tls()->receive(first_part(transfer)));
}

void Turn::received_with_tls(Connection& connection, ssize_t result) {
  if (result == -EPROTO)
    log::verbose("TLS with {} failed: {}", connection.peer_address(), connection.tls()->failure());
  connection.await_writable(false);  // this turn's send asks again if it must
  if (result > 0 && connection.tls()->on_first_input)
    std::exchange(connection.tls()->on_first_input, nullptr)();
  received(connection, result);
}

void Turn::received(Connection& connection, ssize_t result) {
  Client& client = connection.client;
  if (result <= 0) {
    if (result == 0 || is_fatal(result)) client.close();
    return;
  }
  traffic_.stats.input_bytes += result;
  connection.input.received(result);
  connection.has_unparsed = true;

  const size_t held = connection.input_size() + (client.transaction ? client.transaction->queued_bytes : 0);
  const bool must_log_in = !client.authenticated && parts_.state.requires_password;
  const size_t limit = must_log_in ? kMaxUnauthenticatedInput : static_cast<size_t>(traffic_.max_input);
  if (held <= limit || client.role == ClientRole::kPrimary) return;
  log::warning("Dropped the client id={} addr={}: {} bytes of its input are waiting, and {} allows {}",
               client.id, connection.peer_address(), held,
               must_log_in ? "not being logged in" : "client-query-buffer-limit", limit);
  ++traffic_.stats.input_limit_closes;
  client.close();
}

void Turn::send(std::span<Connection* const> connections) {
  for_each_group(connections, [this](std::span<Connection* const> group) { send_group(group); });
}

void Turn::send_group(std::span<Connection* const> group) {
  size_t count = 0;
  for (Connection* connection : group) {
    const Client& client = connection->client;
    if (client.output.empty() || client.output.overflowed() || client.state() == Client::State::kClosed)
      continue;
    std::array<std::string_view, Transfer::kMaxParts> parts;
    Transfer& transfer = transfers_[count];
    transfer.fd = connection->descriptor();
    transfer.part_count = 0;
    size_t room = kMaxTransferSize;
    for (const std::string_view part : std::span(parts).first(client.output.peek(parts))) {
      room = add_part(transfer, {const_cast<char*>(part.data()), part.size()}, room);
    }
    if (TlsStream* tls = connection->tls()) {
      const auto plain = std::span(transfer.parts).first(transfer.part_count);
      if (!tls->can_encrypt() || client.output.size() > TlsStream::kMaxEncrypted) {
        ++traffic_.stats.writes;
        sent(*connection, tls->send(plain));
        continue;
      }
      const std::string_view records = tls->encrypt(plain);
      transfer.parts[0] = {const_cast<char*>(records.data()), records.size()};
      transfer.part_count = 1;
    }
    owners_[count++] = connection;
  }
  traffic_.io.send(std::span(transfers_).first(count));
  traffic_.stats.writes += count;
  for (size_t i = 0; i < count; ++i) {
    TlsStream* tls = owners_[i]->tls();
    sent(*owners_[i], tls ? tls->finish_sending(transfers_[i].result) : transfers_[i].result);
  }
}

void Turn::sent(Connection& connection, ssize_t result) {
  Client& client = connection.client;
  // A client or a primary may send its requests and be gone. They still run, and the read after them ends it.
  if ((result == -EPIPE || result == -ECONNRESET) && client.role != ClientRole::kReplica) {
    client.output.clear();
    connection.readable = true;
    connection.schedule();
  } else if (is_fatal(result)) {
    client.close();
    return;
  }
  if (result > 0) {
    traffic_.stats.output_bytes += result;
    if (traffic_.keeps_reply_blocks && std::cmp_equal(result, client.output.size())) [[unlikely]] {
      client.output.rewind();
    } else {
      client.output.consume(result);
    }
  }
  connection.await_writable(!client.output.empty());
}

}  // namespace dunlin
