#include "dunlin/persistence/migration_link.h"

#include <netdb.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <sys/socket.h>

#include <array>
#include <cerrno>
#include <memory>

namespace dunlin {

Result<MigrationLink> MigrationLink::connect(const std::string& host, const std::string& port, int millis) {
  constexpr ErrorText kUnreachable{"IOERR error or timeout connecting to the client"};
  const addrinfo hints{.ai_flags = AI_NUMERICSERV, .ai_socktype = SOCK_STREAM};
  addrinfo* found = nullptr;
  if (getaddrinfo(host.c_str(), port.c_str(), &hints, &found) != 0) return kUnreachable;
  const std::unique_ptr<addrinfo, decltype(&freeaddrinfo)> addresses(found, freeaddrinfo);

  for (const addrinfo* address = found; address; address = address->ai_next) {
    MigrationLink link;
    link.socket_ = FileDescriptor(socket(address->ai_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
    if (!link.socket_.is_open()) continue;
    const int fd = link.socket_.get();
    if (::connect(fd, address->ai_addr, address->ai_addrlen) != 0 && errno != EINPROGRESS) continue;
    if (!link.wait_for(POLLOUT, millis) || link.is_stale()) continue;
    const int on = 1;
    if (setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on) != 0) continue;
    return link;
  }
  return kUnreachable;
}

bool MigrationLink::is_stale() const { return !input_.empty() || wait_for(POLLIN, 0); }

Status MigrationLink::send(std::string_view bytes) {
  while (!bytes.empty()) {
    const ssize_t sent = ::send(socket_.get(), bytes.data(), bytes.size(), MSG_NOSIGNAL);
    if (sent >= 0) {
      bytes.remove_prefix(sent);
    } else if (errno != EAGAIN || !wait_for(POLLOUT, timeout_millis)) {
      return Error("IOERR error or timeout writing to target instance");
    }
  }
  return {};
}

Result<std::string> MigrationLink::receive_line() {
  constexpr size_t kLongestLine = 64 * 1024;
  size_t end = 0;
  while ((end = input_.find("\r\n")) == std::string::npos) {
    std::array<char, 1024> piece;
    const bool ready = input_.size() < kLongestLine && wait_for(POLLIN, timeout_millis);
    const ssize_t got = ready ? recv(socket_.get(), piece.data(), piece.size(), 0) : 0;
    if (got <= 0) return Error("IOERR error or timeout reading to target instance");
    input_.append(piece.data(), got);
  }
  std::string line = input_.substr(0, end);
  input_.erase(0, end + 2);
  return line;
}

/// An error or a hang-up counts as the event.
bool MigrationLink::wait_for(short event, int millis) const {
  pollfd polled{.fd = socket_.get(), .events = event};
  int ready = poll(&polled, 1, millis);
  while (ready < 0 && errno == EINTR) ready = poll(&polled, 1, millis);
  return ready > 0;
}

}  // namespace dunlin
