#include "dunlin/membership/links.h"

#include <cassert>

#include "dunlin/base/log.h"

namespace dunlin::cluster {

Node* Links::node_of(LinkId link) const {
  const auto found = nodes_.find(link);
  return found == nodes_.end() ? nullptr : found->second;
}

void Links::open(Node& node) {
  assert(node.outbound == kNoLink);
  node.outbound = context_.transport.open(node.address);
  node.linked = context_.now;
  node.unanswered_pings = 0;
  nodes_[node.outbound] = &node;
}

void Links::adopt(LinkId inbound, Node& node) {
  close(node.inbound);
  node.inbound = inbound;
  nodes_[inbound] = &node;
}

void Links::close(LinkId link) {
  if (link == kNoLink) return;
  forget(link);
  context_.transport.close(link);
}

void Links::forget(LinkId link) {
  const auto entry = nodes_.extract(link);
  if (entry.empty()) return;
  Node& node = *entry.mapped();
  (node.outbound == link ? node.outbound : node.inbound) = kNoLink;
}

void Links::remove(Node& node) {
  close(node.outbound);
  close(node.inbound);
  context_.topology.remove(node);
}

void Links::relocate(Node& node, const Address& address) {
  if (node.address == address || address.ip.empty()) return;
  context_.topology.update(node.address, address);
  context_.topology.update(node.lacks_address, false);
  close(node.outbound);
  log::notice("Node {} is now at {}:{}", node.label(), address.ip,
              address.port_for(context_.policy.bus_uses_tls));
}

Sighting Links::sighting_of(const Node& node) const {
  const bool tls = context_.policy.bus_uses_tls;
  return {.id = node.id,
          .ip = node.address.ip,
          .port = node.address.port_for(tls),
          .other_port = node.address.port_for(!tls),
          .bus_port = node.address.bus_port,
          .role = node.role,
          .health = node.health,
          .lacks_address = node.lacks_address,
          .never_fails_over = node.never_fails_over,
          .ping_sent = static_cast<uint32_t>(node.ping_sent / 1000),
          .pong_received = static_cast<uint32_t>(node.pong_received / 1000)};
}

Address Links::address_in(const Sighting& sighting) const {
  const bool tls = context_.policy.bus_uses_tls;
  return {.ip = sighting.ip,
          .tcp_port = tls ? sighting.other_port : sighting.port,
          .tls_port = tls ? sighting.port : sighting.other_port,
          .bus_port = sighting.bus_port};
}

Message Links::compose(MessageType type) const {
  const Node& myself = context_.myself();
  Message message{.type = type,
                  .sender = sighting_of(myself),
                  .primary = myself.primary ? std::optional(myself.primary->id) : std::nullopt,
                  .current_epoch = context_.topology.current_epoch(),
                  .config_epoch = myself.head().config_epoch,
                  .slots = myself.head().slots(),
                  .offset = context_.host.progress().offset,
                  .sees_cluster_down = !context_.is_up,
                  .is_paused = context_.is_paused};
  message.sender.ip = context_.policy.address.ip;
  return message;
}

void Links::send(LinkId link, const Message& message) {
  if (link != kNoLink) transmit({&link, 1}, message);
}

void Links::send_to(std::span<Node* const> nodes, const Message& message) {
  std::vector<LinkId> links;
  for (const Node* node : nodes) {
    if (node->outbound != kNoLink && !node->in_handshake) links.push_back(node->outbound);
  }
  if (!links.empty()) transmit(links, message);
}

void Links::transmit(std::span<const LinkId> links, const Message& message) {
  save_if(SaveNeed::kSyncFirst);
  counts.sent[std::to_underlying(message.type)] += links.size();
  context_.transport.send(links, message);
}

void Links::save_if(SaveNeed least) {
  Topology& topology = context_.topology;
  const SaveNeed need = topology.save_need();
  if (need >= least && context_.host.save(topology, need)) topology.note_saved();
}

}  // namespace dunlin::cluster
