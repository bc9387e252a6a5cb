#pragma once

#include <array>
#include <unordered_map>

#include "dunlin/membership/environment.h"

namespace dunlin::cluster {

/// By MessageType.
struct MessageCounts {
  std::array<uint64_t, kMessageTypeNames.size()> sent{};
  std::array<uint64_t, kMessageTypeNames.size()> received{};
};

/// Which link belongs to which node, and sending over them. Two nodes have two links, and each sends on the
/// one that it opened; only answers go back on the other.
class Links {
 public:
  explicit Links(Context& context) : context_(context) {}

  /// Null for a link that a stranger opened.
  Node* node_of(LinkId link) const;
  void open(Node& node);
  /// It takes the place of the node's earlier inbound link.
  void adopt(LinkId inbound, Node& node);
  /// These two do nothing for kNoLink. The second is for a link that is closed already.
  void close(LinkId link);
  void forget(LinkId link);
  /// Also takes it out of the Topology.
  void remove(Node& node);
  /// Reconnects if the address is a new one.
  void relocate(Node& node, const Address& address);

  Sighting sighting_of(const Node& node) const;
  Address address_in(const Sighting& sighting) const;

  /// With this node's header, and no body.
  Message compose(MessageType type) const;
  /// No message leaves before the epochs, the vote and this node's slots are on disk. A message to kNoLink is
  /// dropped.
  void send(LinkId link, const Message& message);
  void send_to(std::span<Node* const> nodes, const Message& message);
  void save_if(SaveNeed least);

  MessageCounts counts;

 private:
  void transmit(std::span<const LinkId> links, const Message& message);

  Context& context_;
  std::unordered_map<LinkId, Node*> nodes_;
};

}  // namespace dunlin::cluster
