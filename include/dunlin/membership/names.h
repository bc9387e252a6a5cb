#pragma once

#include <array>
#include <compare>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "dunlin/base/random.h"
#include "dunlin/base/siphash.h"

/// What nodes are called, and where they are. All of it ends up in nodes.conf and in CLUSTER NODES, so none
/// may hold a character that starts another field or line there.
namespace dunlin::cluster {

/// The name of a node or of a shard: 40 digits and lower-case letters.
class NodeId {
 public:
  static constexpr size_t kSize = 40;

  NodeId() { text_.fill('0'); }
  static std::optional<NodeId> parse(std::string_view text);
  static NodeId draw(Random& random);

  std::string_view view() const { return {text_.data(), kSize}; }
  auto operator<=>(const NodeId&) const = default;

  struct Hash {
    size_t operator()(const NodeId& id) const { return hash_bytes(id.view()); }
  };

 private:
  std::array<char, kSize> text_;
};

struct Address {
  bool operator==(const Address&) const = default;
  uint16_t port_for(bool tls) const { return tls ? tls_port : tcp_port; }

  /// An IP address, or a host name that was announced in its place. Empty if unknown.
  std::string ip;
  uint16_t tcp_port = 0;
  uint16_t tls_port = 0;
  uint16_t bus_port = 0;
};

/// The bus port is this far above the client port, unless it is given.
inline constexpr int kBusPortDistance = 10'000;
inline constexpr size_t kLongestIp = 45;
inline constexpr size_t kLongestName = 255;

/// The empty text passes each of these.
bool is_valid_ip_text(std::string_view text);
bool is_valid_hostname(std::string_view text);
bool is_valid_human_name(std::string_view text);

}  // namespace dunlin::cluster
