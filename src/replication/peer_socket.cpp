#include "dunlin/replication/peer_socket.h"

#include <netdb.h>
#include <poll.h>

#include <cerrno>
#include <cstring>

#include "dunlin/base/clock.h"
#include "dunlin/net/socket.h"

namespace dunlin {
namespace {

Result<std::vector<SocketAddress>> look_up(const HostAndPort& peer, int family, int flags) {
  const addrinfo hints{.ai_flags = AI_NUMERICSERV | flags, .ai_family = family, .ai_socktype = SOCK_STREAM};
  addrinfo* found = nullptr;
  if (const int code = getaddrinfo(peer.host.c_str(), std::to_string(peer.port).c_str(), &hints, &found);
      code != 0)
    return Error::format("{}: {}", peer.host, gai_strerror(code));
  std::vector<SocketAddress> addresses;
  for (const addrinfo* each = found; each; each = each->ai_next) {
    SocketAddress& address = addresses.emplace_back();
    address.size = each->ai_addrlen;
    std::memcpy(&address.bytes, each->ai_addr, each->ai_addrlen);
  }
  freeaddrinfo(found);
  return addresses;
}

const sockaddr* native_address(const SocketAddress& address) {
  return reinterpret_cast<const sockaddr*>(&address.bytes);
}

}  // namespace

Result<std::vector<SocketAddress>> resolve(const HostAndPort& peer) { return look_up(peer, AF_UNSPEC, 0); }

Result<std::vector<SocketAddress>> parse_address(const HostAndPort& peer) {
  return look_up(peer, AF_UNSPEC, AI_NUMERICHOST);
}

Result<std::unique_ptr<PeerSocket>> PeerSocket::connect(EventLoop& loop, const SocketAddress& address,
                                                        const std::string& source, const Tls* tls) {
  const int family = address.bytes.ss_family;
  FileDescriptor made(socket(family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
  if (!made.is_open()) return Error::from_errno("socket", errno);
  if (!source.empty()) {
    const auto local = DUNLIN_TRY(look_up({source, 0}, family, AI_NUMERICHOST));
    if (bind(made.get(), native_address(local.front()), local.front().size) != 0)
      return Error::from_errno("bind-source-addr", errno);
  }
  tune_tcp(made.get(), 0);
  if (::connect(made.get(), native_address(address), address.size) != 0 && errno != EINPROGRESS)
    return Error::from_errno("connect", errno);
  return std::make_unique<PeerSocket>(loop, std::move(made), tls);
}

PeerSocket::PeerSocket(EventLoop& loop, FileDescriptor socket, const Tls* tls)
    : socket_(std::move(socket)),
      tls_(tls ? tls->open(socket_.get(), TlsRole::kClient) : nullptr),
      heard_nanos_(monotonic_nanos()) {
  poller_.emplace(loop, socket_.get(), [this](bool /*readable*/, bool /*writable*/) { on_event(); });
  poller_->want(false, true);
}

void PeerSocket::on_event() {
  if (tls_ && !tls_->is_established() && !tls_->shake_hands().value_or(true)) {
    watch_for_tls();
    return;
  }
  const std::function<void()> on_ready = on_ready_;  // it may replace or destroy the original
  on_ready();
}

// No poll reports input that the stream holds. This socket is nearly always writable, so that stands in.
void PeerSocket::watch_for_tls() { poller_->want(true, tls_->awaits_room() || tls_->holds_input()); }

Status PeerSocket::finish_connecting() {
  int problem = 0;
  socklen_t size = sizeof problem;
  if (getsockopt(socket_.get(), SOL_SOCKET, SO_ERROR, &problem, &size) != 0) problem = errno;
  if (problem != 0) return Error::from_errno("connect", problem);
  if (tls_ && !tls_->is_established()) return Error::format("TLS handshake failed: {}", tls_->failure());
  poller_->want(true, false);
  return {};
}

Status PeerSocket::send(std::string_view bytes) {
  const iovec part{const_cast<char*>(bytes.data()), bytes.size()};
  const ssize_t sent =
      tls_ ? tls_->send({&part, 1})
           : or_negated_errno(::send(socket_.get(), bytes.data(), bytes.size(), MSG_NOSIGNAL));
  if (tls_ && sent == -EPROTO) return Error(tls_->failure());
  if (sent != std::ssize(bytes))
    return Error::from_errno("send", sent < 0 ? static_cast<int>(-sent) : ENOBUFS);
  return {};
}

Result<size_t> PeerSocket::receive(std::span<char> into) {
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
Result<std::string> PeerSocket::receive_line() {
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

void PeerSocket::await_input(int millis) const {
  if (tls_ && tls_->holds_input()) return;
  pollfd polled{.fd = socket_.get(), .events = POLLIN};
  std::ignore = poll(&polled, 1, millis);  // whatever ended the wait, the caller tries to receive
}

int64_t PeerSocket::silent_seconds() const { return (monotonic_nanos() - heard_nanos_) / 1'000'000'000; }

FileDescriptor PeerSocket::release() {
  poller_.reset();
  return std::move(socket_);
}

}  // namespace dunlin
