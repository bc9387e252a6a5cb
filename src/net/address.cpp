#include "dunlin/net/address.h"

#include <arpa/inet.h>
#include <netdb.h>

#include <array>
#include <cstring>
#include <memory>

#include "dunlin/base/odd_characters.h"

namespace dunlin {
namespace {

Result<std::vector<SocketAddress>> look_up(const HostAndPort& peer, int family, int flags) {
  const addrinfo hints{.ai_flags = AI_NUMERICSERV | flags, .ai_family = family, .ai_socktype = SOCK_STREAM};
  addrinfo* found = nullptr;
  if (const int code = getaddrinfo(peer.host.c_str(), std::to_string(peer.port).c_str(), &hints, &found);
      code != 0)
    return Error::format("{}: {}{}", peer.host, gai_strerror(code), odd_character_note(peer.host, "host"));
  const std::unique_ptr<addrinfo, decltype(&freeaddrinfo)> owner(found, freeaddrinfo);
  std::vector<SocketAddress> addresses;
  for (const addrinfo* each = found; each; each = each->ai_next) {
    SocketAddress& address = addresses.emplace_back();
    address.size = each->ai_addrlen;
    std::memcpy(&address.bytes, each->ai_addr, each->ai_addrlen);
  }
  return addresses;
}

}  // namespace

std::optional<std::string> canonical_ip(std::string_view text) {
  const int family = text.contains(':') ? AF_INET6 : AF_INET;
  in6_addr address{};
  std::array<char, INET6_ADDRSTRLEN> spelt{};
  if (text.contains('\0') || inet_pton(family, std::string(text).c_str(), &address) != 1 ||
      !inet_ntop(family, &address, spelt.data(), spelt.size()))
    return std::nullopt;
  return spelt.data();
}

Result<std::vector<SocketAddress>> resolve(const HostAndPort& peer) { return look_up(peer, AF_UNSPEC, 0); }

Result<std::vector<SocketAddress>> parse_address(const HostAndPort& peer, int family) {
  return look_up(peer, family, AI_NUMERICHOST);
}

}  // namespace dunlin
