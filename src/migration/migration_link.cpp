#include "dunlin/migration/migration_link.h"

#include <array>
#include <charconv>

namespace dunlin {

Result<MigrationLink> MigrationLink::connect(const std::string& host, const std::string& port, int millis,
                                             const Tls* tls) {
  constexpr ErrorText kUnreachable{"IOERR error or timeout connecting to the client"};
  HostAndPort peer{.host = host};
  const char* port_end = port.data() + port.size();
  if (std::from_chars(port.data(), port_end, peer.port).ptr != port_end) return kUnreachable;
  for (const SocketAddress& address : resolve(peer).value_or(std::vector<SocketAddress>())) {
    auto connection = OutgoingConnection::connect(nullptr, address, "", tls);
    if (!connection) continue;
    MigrationLink link;
    link.connection_ = *std::move(connection);
    if (link.connection_->await_connection(millis) && !link.is_stale()) return link;
  }
  return kUnreachable;
}

// TLS has messages of its own, so a readable socket need not mean input.
bool MigrationLink::is_stale() {
  char byte = 0;
  return !input_.empty() ||
         (connection_->await_input(0) && connection_->receive({&byte, 1}).value_or(1) != 0);
}

Status MigrationLink::send(std::string_view bytes) {
  while (!bytes.empty()) {
    const auto sent = connection_->send_some(bytes);
    if (!sent || (*sent == 0 && !connection_->await_room(timeout_millis)))
      return Error("IOERR error or timeout writing to target instance");
    bytes.remove_prefix(*sent);
  }
  return {};
}

Result<std::string> MigrationLink::receive_line() {
  constexpr size_t kLongestLine = 64 * 1024;
  size_t end = 0;
  while ((end = input_.find("\r\n")) == std::string::npos) {
    std::array<char, 1024> piece;
    const bool ready = input_.size() < kLongestLine && connection_->await_input(timeout_millis);
    const auto got = ready ? connection_->receive(piece) : Error("timeout");
    if (!got) return Error("IOERR error or timeout reading to target instance");
    input_.append(piece.data(), *got);
  }
  std::string line = input_.substr(0, end);
  input_.erase(0, end + 2);
  return line;
}

}  // namespace dunlin
