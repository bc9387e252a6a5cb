#include "dunlin/membership/gossip.h"

#include <algorithm>

#include "dunlin/base/log.h"

namespace dunlin::cluster {
namespace {

constexpr int64_t kRandomPingMillis = 1000;
constexpr int64_t kShortestHandshakeMillis = 1000;
/// No cluster has use for more, and a peer must not be able to fill memory with them.
constexpr size_t kMostNodes = kSlotCount;
constexpr uint64_t kLongestBanSeconds = 3600;
/// How far ahead of this node's clock another's may be.
constexpr int64_t kClockSkewMillis = 500;

}  // namespace

void Gossip::tick() {
  std::erase_if(bans_, [&](const auto& ban) { return ban.second <= context_.now; });
  const auto peers = context_.topology.peers();
  for (Node* node : std::vector(peers.begin(), peers.end())) tend(*node);
  if (std::abs(context_.since(last_random_ping_)) >= kRandomPingMillis) ping_at_random();
}

void Gossip::tend(Node& node) {
  const int64_t timeout = context_.node_timeout();
  if (node.in_handshake && context_.since(node.created) > std::max(timeout, kShortestHandshakeMillis)) {
    log::verbose("No node answered at {}:{}", node.address.ip, node.address.bus_port);
    links_.remove(node);
    return;
  }
  // The fault may be the link's, so a new one gets a chance before the node is suspected.
  if (node.ping_sent != 0 && context_.since(node.linked) > timeout &&
      context_.since(std::max(node.ping_sent, node.heard)) > timeout / 2)
    links_.close(node.outbound);

  const int64_t interval = context_.policy.ping_interval_millis;
  if (node.outbound == kNoLink) {
    if (!node.lacks_address) links_.open(node);
    ping(node);
  } else if (node.ping_sent == 0 &&
             context_.since(node.pong_received) > (interval != 0 ? interval : timeout / 2)) {
    ping(node);
  }
  if (!node.in_handshake) detector_.check_silence(node);
}

/// News then spreads at a pace that does not depend on the node timeout.
void Gossip::ping_at_random() {
  constexpr int kDraws = 5;
  last_random_ping_ = context_.now;
  const auto peers = context_.topology.peers();
  Node* stalest = nullptr;
  for (int draw = 0; draw < kDraws && !peers.empty(); ++draw) {
    Node* node = peers[context_.random.below(peers.size())];
    if (node->ping_sent == 0 && (!stalest || node->pong_received < stalest->pong_received)) stalest = node;
  }
  if (stalest) ping(*stalest);
}

void Gossip::ping(Node& node) {
  if (node.ping_sent == 0) node.ping_sent = context_.now;
  ++node.unanswered_pings;
  send(node.outbound, node.needs_meet ? MessageType::kMeet : MessageType::kPing, &node);
}

void Gossip::answer(LinkId link, const Node* asker) { send(link, MessageType::kPong, asker); }

void Gossip::announce_to(std::span<Node* const> nodes) {
  for (const Node* node : nodes) {
    if (!node->in_handshake) send(node->outbound, MessageType::kPong, node);
  }
}

void Gossip::send(LinkId link, MessageType type, const Node* receiver) {
  if (link == kNoLink) return;
  const Node& myself = context_.myself();
  Heartbeat heartbeat{.gossip = pick_news(receiver), .hostname = myself.hostname};
  if (receiver && receiver->knows_extensions) {
    heartbeat.human_name = myself.human_name;
    heartbeat.shard = myself.head().shard;
    for (const auto& [id, until] : bans_) {
      if (const int64_t seconds = (until - context_.now) / 1000; seconds > 0)
        heartbeat.bans.push_back({id, static_cast<uint64_t>(seconds)});
    }
  }
  Message message = links_.compose(type);
  message.body = std::move(heartbeat);
  links_.send(link, message);
}

/// A tenth of the nodes at random, and every suspect, so that reports reach a majority while they are fresh.
std::vector<Sighting> Gossip::pick_news(const Node* receiver) {
  constexpr size_t kFewest = 3;
  const auto peers = context_.topology.peers();
  const size_t wanted = std::max(kFewest, peers.size() / 10);
  std::vector<Sighting> news;
  news.reserve(wanted + context_.topology.suspects().size());
  // Selection sampling: with `left` nodes to go, each is taken with the chance that is still needed.
  size_t left = peers.size() - (receiver ? 1 : 0);
  size_t needed = wanted;
  for (const Node* node : peers) {
    if (node == receiver || context_.random.below(left--) >= needed) continue;
    const bool is_of_no_use =
        node->in_handshake || node->lacks_address || (node->outbound == kNoLink && !node->votes());
    if (is_of_no_use || node->health == Health::kSuspected) continue;
    news.push_back(links_.sighting_of(*node));
    --needed;
  }
  for (const Node* node : context_.topology.suspects()) news.push_back(links_.sighting_of(*node));
  return news;
}

void Gossip::hear(Node& sender, const Heartbeat& heartbeat) {
  Topology& topology = context_.topology;
  topology.update(sender.hostname, heartbeat.hostname);
  topology.update(sender.human_name, heartbeat.human_name);
  if (heartbeat.shard && !sender.primary) topology.set_shard(sender, *heartbeat.shard);
  for (const auto& [id, seconds] : heartbeat.bans) {
    Node* node = topology.find(id);
    if (node && node != &sender && node != &topology.myself() && node != topology.myself().primary)
      ban(*node, seconds);
  }
  for (const Sighting& sighting : heartbeat.gossip) hear_of(sighting, sender);
}

void Gossip::hear_of(const Sighting& sighting, const Node& teller) {
  Node* node = context_.topology.find(sighting.id);
  if (!node) discover(sighting);
  if (!node || node == &teller || context_.topology.is_myself(*node)) return;
  detector_.hear_report(*node, teller, sighting.health != Health::kUp);
  if (sighting.health != Health::kUp || sighting.lacks_address) return;

  // Taking another's word that it answered spares most pings of a large cluster.
  const UnixMillis answered = UnixMillis{sighting.pong_received} * 1000;
  if (node->ping_sent == 0 && node->health == Health::kUp && node->doubted == 0 &&
      answered > node->pong_received && answered <= context_.now + kClockSkewMillis &&
      detector_.count_reports(*node) == 0)
    node->pong_received = answered;
  // The teller reaches it and this node does not, so the teller may have the better address.
  if (node->health != Health::kUp) links_.relocate(*node, links_.address_in(sighting));
}

// It gets its true ID at once. A handshake would join whatever cluster now has that address.
void Gossip::discover(const Sighting& sighting) {
  if (sighting.lacks_address || bans_.contains(sighting.id)) return;
  Node* node = add_node(sighting.id, links_.address_in(sighting));
  if (node && sighting.role == Role::kPrimary) context_.topology.make_primary(*node);
  if (node && sighting.role == Role::kReplica) context_.topology.make_replica(*node, nullptr);
}

void Gossip::start_handshake(const Address& address, bool introduces) {
  const auto peers = context_.topology.peers();
  const auto under_way = std::ranges::find_if(
      peers, [&](const Node* node) { return node->in_handshake && node->address == address; });
  Node* node = under_way != peers.end() ? *under_way : add_node(NodeId::draw(context_.random), address);
  if (!node) return;
  node->in_handshake = true;
  node->needs_meet = node->needs_meet || introduces;
}

/// Null if there are too many.
Node* Gossip::add_node(const NodeId& id, const Address& address) {
  if (context_.topology.nodes().size() >= kMostNodes) return nullptr;
  Node& node = context_.topology.add(id, NodeId::draw(context_.random));
  node.address = address;
  node.created = context_.now;
  return &node;
}

void Gossip::ban(Node& node, uint64_t seconds) {
  log::notice("Forgetting node {}", node.label());
  if (bans_.size() < kMostNodes)
    bans_[node.id] = context_.now + static_cast<int64_t>(std::min(seconds, kLongestBanSeconds)) * 1000;
  links_.remove(node);
}

}  // namespace dunlin::cluster
