#include "support/socket_client.h"

#include <arpa/inet.h>
#include <netinet/tcp.h>
#include <sys/un.h>

#include <algorithm>
#include <cerrno>
#include <stdexcept>

#include "dunlin/base/random.h"

namespace dunlin {
namespace {

constexpr timeval kPatience{.tv_sec = 60};

template <class Address>
FileDescriptor connect_to(int family, const Address& address) {
  FileDescriptor fd(socket(family, SOCK_STREAM | SOCK_CLOEXEC, 0));
  if (!fd.is_open() || connect(fd.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) != 0) {
    throw std::runtime_error("cannot connect");
  }
  const int on = 1;
  setsockopt(fd.get(), IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
  setsockopt(fd.get(), SOL_SOCKET, SO_RCVTIMEO, &kPatience, sizeof kPatience);
  setsockopt(fd.get(), SOL_SOCKET, SO_SNDTIMEO, &kPatience, sizeof kPatience);
  return fd;
}

sockaddr_in loopback(int port) {
  return {.sin_family = AF_INET,
          .sin_port = htons(static_cast<uint16_t>(port)),
          .sin_addr = {htonl(INADDR_LOOPBACK)}};
}

}  // namespace

SocketClient::SocketClient(int port, Family family) {
  const sockaddr_in6 ipv6{
      .sin6_family = AF_INET6, .sin6_port = loopback(port).sin_port, .sin6_addr = in6addr_loopback};
  socket_ = family == Family::kIpv4 ? connect_to(AF_INET, loopback(port)) : connect_to(AF_INET6, ipv6);
}

SocketClient::SocketClient(const std::string& unix_path) {
  sockaddr_un address{.sun_family = AF_UNIX};
  unix_path.copy(address.sun_path, sizeof address.sun_path - 1);
  socket_ = connect_to(AF_UNIX, address);
}

RespValue SocketClient::query_words(const Words& words) {
  send_bytes(encode_request(words));
  return read();
}

void SocketClient::send_bytes(std::string_view bytes) const {
  while (!bytes.empty()) {
    const ssize_t sent = ::send(descriptor(), bytes.data(), bytes.size(), MSG_NOSIGNAL);
    if (sent < 0 && errno == EAGAIN) throw std::runtime_error("the server takes no more input");
    if (sent < 0 && errno != EINTR) return;
    bytes.remove_prefix(std::max<ssize_t>(sent, 0));
  }
}

RespValue SocketClient::read() {
  while (true) {
    std::string_view rest = std::string_view(input_).substr(consumed_);
    if (auto reply = RespValue::take(rest)) {
      consumed_ = input_.size() - rest.size();
      return std::move(*reply);
    }
    if (!receive_more()) throw std::runtime_error("the server closed the connection");
  }
}

std::string SocketClient::read_to_end() {
  while (receive_more()) {
  }
  return std::exchange(input_, {});
}

bool SocketClient::receive_more() {
  input_.erase(0, std::exchange(consumed_, 0));
  const size_t held = input_.size();
  input_.resize(held + std::clamp<size_t>(held, 16 * 1024, 4 << 20));
  const ssize_t size = recv(descriptor(), input_.data() + held, input_.size() - held, 0);
  const int code = size < 0 ? errno : 0;
  input_.resize(held + std::max<ssize_t>(size, 0));
  if (code == EAGAIN) throw std::runtime_error("the server does not answer");
  return size > 0 || code == EINTR;
}

// Below the range from which the system picks the ports of outgoing connections, so none takes it meanwhile.
// For the same reason, shards that run side by side have a range each.
int free_port() {
  constexpr int kCount = 3'000;
  const char* shard = std::getenv("GTEST_SHARD_INDEX");
  const int first = 20'000 + kCount * (shard ? std::stoi(shard) % 4 : 0);
  static uint64_t next = thread_random().below(kCount);
  while (true) {
    const int port = first + static_cast<int>(next++ % kCount);
    const FileDescriptor probe(socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0));
    if (!probe.is_open()) throw std::runtime_error("cannot make a socket");
    const sockaddr_in address = loopback(port);
    if (bind(probe.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) == 0) return port;
  }
}

}  // namespace dunlin
