#pragma once

#include <sys/socket.h>

#include <optional>
#include <string>
#include <vector>

#include "dunlin/base/result.h"

namespace dunlin {

struct HostAndPort {
  std::string text() const { return host + ':' + std::to_string(port); }
  /// Host names have no letter case.
  bool operator==(const HostAndPort& other) const;

  std::string host;
  int64_t port = 0;
};

struct SocketAddress {
  const sockaddr* native() const { return reinterpret_cast<const sockaddr*>(&bytes); }

  sockaddr_storage bytes;
  socklen_t size;
};

/// The usual spelling of an IPv4 or IPv6 address; empty if `text` is neither.
std::optional<std::string> canonical_ip(std::string_view text);

/// May take long.
Result<std::vector<SocketAddress>> resolve(const HostAndPort& peer);
/// Answers at once, and fails unless the host is an IP address.
Result<std::vector<SocketAddress>> parse_address(const HostAndPort& peer, int family = AF_UNSPEC);

}  // namespace dunlin
