#include "dunlin/cluster/bus_link.h"

#include <sys/socket.h>

#include <array>

#include "dunlin/net/socket.h"

namespace dunlin::cluster {
namespace {

/// Each way. The rest waits for the next turn of the event loop.
constexpr size_t kMostBytesInTurn = 1 << 20;

}  // namespace

void BusLink::attach(EventLoop& loop, FileDescriptor socket, std::unique_ptr<TlsStream> tls,
                     Poller::Callback on_ready) {
  socket_ = std::move(socket);
  tls_ = std::move(tls);
  poller_.emplace(loop, socket_.get(), std::move(on_ready));
  poller_->want(true, true);
}

/// The bytes that moved, which are none if the socket is not ready.
Result<size_t> BusLink::outcome_of(ssize_t result, std::string_view action) const {
  if (result > 0) return static_cast<size_t>(result);
  if (result == -EAGAIN || result == -EINTR) return size_t{0};
  if (result == 0) return Error("the peer has closed it");
  return tls_ && result == -EPROTO ? Error(tls_->failure())
                                   : Error::from_errno(action, static_cast<int>(-result));
}

Status BusLink::receive(bool is_readable) {
  has_been_ready_ = true;
  if (!is_readable && !tls_) return {};
  std::array<char, 64 * 1024> piece;
  const size_t most = input.size() + kMostBytesInTurn;
  for (bool has_more = true; has_more && input.size() < most;) {
    const ssize_t result =
        tls_ ? tls_->receive(piece) : or_negated_errno(recv(socket_.get(), piece.data(), piece.size(), 0));
    const auto got = outcome_of(result, "recv");
    if (!got) return got.error();
    input.append(piece.data(), *got);
    has_more = tls_ ? *got > 0 : *got == piece.size();
  }
  return {};
}

Status BusLink::flush() {
  constexpr size_t kMostParts = 64;
  if (fault) return *fault;
  if (!socket_.is_open()) return {};
  const bool is_ready = !tls_ || tls_->is_established();
  for (size_t total = 0; is_ready && !output.empty() && total < kMostBytesInTurn;) {
    std::array<std::string_view, kMostParts> parts;
    std::array<iovec, kMostParts> vectors;
    const size_t count = output.peek(parts);
    for (size_t i = 0; i < count; ++i) vectors[i] = {const_cast<char*>(parts[i].data()), parts[i].size()};
    const msghdr message{.msg_iov = vectors.data(), .msg_iovlen = count};
    const ssize_t result = tls_ ? tls_->send({vectors.data(), count})
                                : or_negated_errno(sendmsg(socket_.get(), &message, MSG_NOSIGNAL));
    const size_t sent = DUNLIN_TRY(outcome_of(result, "send"));
    if (sent == 0) break;
    output.consume(sent);
    total += sent;
  }
  // No poll reports input that the stream holds, so being writable stands in.
  awaits_room_ = !has_been_ready_ || (is_ready && !output.empty()) ||
                 (tls_ && (tls_->awaits_room() || tls_->holds_input()));
  poller_->want(true, awaits_room_);
  return {};
}

}  // namespace dunlin::cluster
