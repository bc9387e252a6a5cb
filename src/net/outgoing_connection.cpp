#include "dunlin/net/outgoing_connection.h"

#include <poll.h>

#include <cerrno>

#include "dunlin/base/clock.h"
#include "dunlin/net/socket.h"

namespace dunlin {

Result<std::unique_ptr<OutgoingConnection>> OutgoingConnection::connect(EventLoop* loop,
                                                                        const SocketAddress& address,
                                                                        const std::string& source,
                                                                        const Tls* tls) {
  const int family = address.bytes.ss_family;
  FileDescriptor made(socket(family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
  if (!made.is_open()) return Error::from_errno("socket", errno);
  if (!source.empty()) {
    const auto local = DUNLIN_TRY(parse_address({source, 0}, family));
    if (bind(made.get(), local.front().native(), local.front().size) != 0)
      return Error::from_errno("bind-source-addr", errno);
  }
  tune_tcp(made.get(), 0);
  if (::connect(made.get(), address.native(), address.size) != 0 && errno != EINPROGRESS)
    return Error::from_errno("connect", errno);
  return std::make_unique<OutgoingConnection>(loop, std::move(made), tls);
}

OutgoingConnection::OutgoingConnection(EventLoop* loop, FileDescriptor socket, const Tls* tls)
    : socket_(std::move(socket)),
      tls_(tls ? tls->open(socket_.get(), TlsRole::kClient) : nullptr),
      heard_nanos_(monotonic_nanos()) {
  if (!loop) return;
  poller_.emplace(*loop, socket_.get(), [this](bool /*readable*/, bool /*writable*/) { on_event(); });
  poller_->want(false, true);
}

void OutgoingConnection::on_event() {
  if (tls_ && !tls_->is_established() && !tls_->shake_hands().value_or(true)) {
    watch_for_tls();
    return;
  }
  const std::function<void()> on_ready = on_ready_;  // it may replace or destroy the original
  on_ready();
}

// No poll reports input that the stream holds. This socket is nearly always writable, so that stands in.
void OutgoingConnection::watch_for_tls() {
  if (poller_) poller_->want(true, tls_->awaits_room() || tls_->holds_input());
}

Status OutgoingConnection::finish_connecting() {
  int problem = 0;
  socklen_t size = sizeof problem;
  if (getsockopt(socket_.get(), SOL_SOCKET, SO_ERROR, &problem, &size) != 0) problem = errno;
  if (problem != 0) return Error::from_errno("connect", problem);
  if (tls_ && !tls_->is_established()) return Error::format("TLS handshake failed: {}", tls_->failure());
  if (poller_) poller_->want(true, false);
  return {};
}

Result<size_t> OutgoingConnection::send_some(std::string_view bytes) {
  const iovec part{const_cast<char*>(bytes.data()), bytes.size()};
  const ssize_t sent =
      tls_ ? tls_->send({&part, 1})
           : or_negated_errno(::send(socket_.get(), bytes.data(), bytes.size(), MSG_NOSIGNAL));
  if (tls_ && sent == -EPROTO) return Error(tls_->failure());
  if (sent < 0 && sent != -EAGAIN) return Error::from_errno("send", static_cast<int>(-sent));
  return static_cast<size_t>(std::max<ssize_t>(sent, 0));
}

Status OutgoingConnection::send(std::string_view bytes) {
  const size_t sent = DUNLIN_TRY(send_some(bytes));
  if (sent != bytes.size()) return Error::from_errno("send", ENOBUFS);
  return {};
}

Result<size_t> OutgoingConnection::receive(std::span<char> into) {
  const ssize_t got =
      tls_ ? tls_->receive(into) : or_negated_errno(recv(socket_.get(), into.data(), into.size(), 0));
  if (tls_) watch_for_tls();
  if (got == 0) return Error("connection lost");
  if (tls_ && got == -EPROTO) return Error(tls_->failure());
  if (got < 0 && got != -EAGAIN && got != -EINTR) return Error::from_errno("recv", static_cast<int>(-got));
  if (got < 0) return size_t{0};
  heard_nanos_ = monotonic_nanos();
  return static_cast<size_t>(got);
}

// Byte by byte, since what follows a line may be the stream, which is for another reader.
Result<std::string> OutgoingConnection::receive_line() {
  constexpr size_t kLongestLine = 4096;
  for (size_t taken = 0; taken < kLongestLine; ++taken) {
    char byte = 0;
    const auto got = DUNLIN_TRY(receive({&byte, 1}));
    if (got == 0) break;
    if (byte == '\n' && !line_.empty()) return std::exchange(line_, {});
    if (byte != '\n' && byte != '\r') line_ += byte;
    if (line_.size() == kLongestLine) return Error("a reply has no end");
  }
  return std::string();
}

bool OutgoingConnection::await_input(int millis) const {
  return (tls_ && tls_->holds_input()) || await(POLLIN, millis);
}

bool OutgoingConnection::await_room(int millis) const { return await(POLLOUT, millis); }

bool OutgoingConnection::await_connection(int millis) {
  bool is_ready = await_room(millis);
  while (is_ready && tls_ && !tls_->shake_hands().value_or(true))
    is_ready = await(tls_->awaits_room() ? POLLOUT : POLLIN, millis);
  return is_ready && finish_connecting();
}

bool OutgoingConnection::await(short event, int millis) const {
  pollfd polled{.fd = socket_.get(), .events = event};
  int ready = poll(&polled, 1, millis);
  while (ready < 0 && errno == EINTR) ready = poll(&polled, 1, millis);
  return ready > 0;
}

int64_t OutgoingConnection::silent_seconds() const {
  return (monotonic_nanos() - heard_nanos_) / 1'000'000'000;
}

FileDescriptor OutgoingConnection::release() {
  poller_.reset();
  return std::move(socket_);
}

}  // namespace dunlin
