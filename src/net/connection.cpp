#include "dunlin/net/connection.h"

#include <algorithm>

#include "dunlin/net/socket.h"
#include "dunlin/net/socket_io.h"

namespace dunlin {

Connection::Connection(const Parts& parts, EventLoop& loop, Agenda& agenda, FileDescriptor socket,
                       std::unique_ptr<TlsStream> stream)
    : agenda_(agenda), socket_(std::move(socket)), tls_(std::move(stream)), client(parts, this) {
  poller_.emplace(loop, socket_.get(), [this](bool can_read, bool can_write) {
    if (can_read || (tls_ && tls_->awaits_room())) {
      readable = true;
      schedule();
    }
    if (can_write) wake();
  });
  poller_->want(true, false);
  if (holds_tls_input()) wake();
}

void Connection::await_writable(bool waiting) {
  if (tls_) waiting = (waiting && tls_->is_established()) || tls_->awaits_room();
  if (std::exchange(awaits_writable_, waiting) != waiting) poller_->want(true, waiting);
}

// The mark must never be more than the peer is sure to send. TLS may hold a part of that already, and a
// primary's link is timed by when it was last heard.
void Connection::move_low_water_mark(bool may_raise) {
  constexpr size_t kHighestMark = 1024 * 1024;
  constexpr size_t kLowestMark = 128 * 1024;
  const bool may_wait = may_raise && input.detached() && !tls_ && client.role == ClientRole::kNormal;
  const size_t awaited = may_wait ? std::min(input.detached()->missing(), kHighestMark) : 0;
  const int mark = awaited < kLowestMark ? 1 : static_cast<int>(awaited);
  if (mark == low_water_mark_ || !is_open()) return;
  if (set_low_water_mark(descriptor(), mark)) {
    low_water_mark_ = mark;
  } else if (mark < low_water_mark_) {
    client.close();  // it would wait for ever
  }
}

void Connection::close_socket() {
  poller_.reset();
  tls_.reset();
  socket_.close();
}

int64_t Connection::send_now(const OutputBuffer& output) {
  std::array<std::string_view, Transfer::kMaxParts> pieces;
  std::vector<iovec> parts;
  for (const std::string_view piece : std::span(pieces).first(output.peek(pieces)))
    parts.push_back({const_cast<char*>(piece.data()), piece.size()});
  if (tls_) return tls_->send(parts);
  const msghdr message{.msg_iov = parts.data(), .msg_iovlen = parts.size()};
  return or_negated_errno(sendmsg(descriptor(), &message, MSG_NOSIGNAL));
}

int64_t Connection::receive_now(std::span<char> room) {
  return tls_ ? tls_->receive(room) : or_negated_errno(recv(descriptor(), room.data(), room.size(), 0));
}

void Connection::hand_over() {
  if (tls_) tls_->end_silently();
}

bool Connection::peer_is_gone() const { return has_hung_up(descriptor()); }

const Connection::LocalEnd& Connection::local_end() const {
  if (!local_end_) {
    const Endpoint local = Endpoint::local_of(descriptor());
    local_end_ = std::make_unique<LocalEnd>(local.text(), local.is_unix);
  }
  return *local_end_;
}

const std::string& Connection::peer_address() const {
  if (peer_address_.empty()) peer_address_ = Endpoint::peer_of(descriptor()).text();
  return peer_address_;
}

const std::string& Connection::local_address() const { return local_end().address; }

bool Connection::is_unix_socket() const { return local_end().is_unix; }

bool Connection::is_local() const { return Endpoint::peer_of(descriptor()).is_local; }

}  // namespace dunlin
