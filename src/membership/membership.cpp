#include "dunlin/membership/membership.h"

#include "dunlin/base/log.h"
#include "dunlin/membership/replica_migration.h"

namespace dunlin::cluster {
namespace {

constexpr uint64_t kBanSeconds = 60;

}  // namespace

Membership::Membership(const Environment& environment, Topology topology)
    : context_{environment, std::move(topology), environment.clock.unix_millis()} {
  for (Node* node : context_.topology.peers()) {
    if (node->health == Health::kFailed) node->failed = context_.now;
  }
  describe_myself();
}

void Membership::describe_myself() {
  const Policy& policy = context_.policy;
  Topology& topology = context_.topology;
  Node& myself = topology.myself();
  Address address = policy.address;
  if (address.ip.empty() && !announces_ip_) address.ip = myself.address.ip;
  announces_ip_ = !policy.address.ip.empty();
  topology.update(myself.address, address);
  topology.update(myself.hostname, policy.hostname);
  topology.update(myself.human_name, policy.human_name);
  topology.update(myself.never_fails_over, policy.never_fails_over);
}

void Membership::announce_readiness() {
  read_clock();
  const bool has_data = context_.host.progress().offset != 0;
  if (std::exchange(had_data_, has_data) != has_data && context_.myself().is_replica())
    gossip_.announce_to(topology().peers());
}

void Membership::tick() {
  read_clock();
  describe_myself();
  gossip_.tick();
  announce_readiness();
  elections_.tick();
  if (Node* needy = primary_in_need(context_)) {
    log::notice("Node {} has no replica left, and this shard can spare one", needy->label());
    claims_.follow(*needy);
  }
  elections_.advance();
  detector_.update_cluster_state();
  links_.save_if(SaveNeed::kSoon);
}

void Membership::settle() {
  read_clock();
  elections_.advance();
  if (std::exchange(settled_version_, topology().version()) != topology().version())
    detector_.update_cluster_state();
}

void Membership::receive(LinkId link, const Message& message) {
  read_clock();
  if (const size_t type = std::to_underlying(message.type); type < kMessageTypeNames.size())
    ++links_.counts.received[type];
  Node* linked = links_.node_of(link);
  const bool is_outbound = linked && linked->outbound == link;
  const bool is_answer = is_outbound && message.type == MessageType::kPong;
  if (is_answer && linked->unanswered_pings > 0) --linked->unanswered_pings;
  Node* sender = identify(link, message);
  if (!sender && is_outbound) return;
  if (sender) {
    sender->heard = context_.now;
    sender->offset = message.offset;
    sender->knows_extensions = sender->knows_extensions || message.knows_extensions;
    context_.topology.advance_to(message.current_epoch);
    elections_.hear_header(message);
    if (is_answer) elections_.hear_answer(link, message);
  }
  if (is_heartbeat(message.type)) {
    hear_heartbeat(sender, link, message);
  } else if (sender) {
    hear_other(*sender, link, message);
  }
}

/// The known node that sent a message, or null. An outbound link is closed if another than its node answers.
Node* Membership::identify(LinkId link, const Message& message) {
  Topology& topology = context_.topology;
  Node* linked = links_.node_of(link);
  if (!linked) {
    Node* sender = topology.find(message.sender.id);
    if (!sender || sender->in_handshake || topology.is_myself(*sender)) return nullptr;
    links_.adopt(link, *sender);
    return sender;
  }
  if (linked->in_handshake)
    return message.type == MessageType::kPong ? end_handshake(*linked, message) : nullptr;
  if (linked->id == message.sender.id) return linked;
  if (linked->inbound == link) {  // it has had a hard reset
    links_.forget(link);
    return identify(link, message);
  }
  log::notice("Node {} is no longer at {}:{}, where node {} answers", linked->label(), linked->address.ip,
              linked->address.bus_port, message.sender.id.view());
  topology.update(linked->address, Address());
  topology.update(linked->lacks_address, true);
  links_.close(link);
  return nullptr;
}

/// Null if the node was known already.
Node* Membership::end_handshake(Node& node, const Message& message) {
  Topology& topology = context_.topology;
  Address address = links_.address_in(message.sender);
  if (address.ip.empty()) address.ip = node.address.ip;
  if (Node* known = topology.find(message.sender.id)) {
    if (known != &node && !topology.is_myself(*known)) links_.relocate(*known, address);
    links_.remove(node);
    return nullptr;
  }
  topology.rename(node, message.sender.id);
  node.in_handshake = node.needs_meet = false;
  node.address = std::move(address);
  log::notice("Met node {} at {}:{}", node.label(), node.address.ip,
              node.address.port_for(context_.policy.bus_uses_tls));
  return &node;
}

void Membership::hear_heartbeat(Node* sender, LinkId link, const Message& message) {
  Topology& topology = context_.topology;
  const bool is_answer = message.type == MessageType::kPong;
  if (!is_answer) {
    // The address by which others reach this node is the best that it can give to clients.
    Node& myself = topology.myself();
    if (!announces_ip_ && (message.type == MessageType::kMeet || myself.address.ip.empty())) {
      if (const std::string ip = context_.transport.local_ip(link); !ip.empty())
        topology.update(myself.address.ip, ip);
    }
    if (!sender && message.type == MessageType::kMeet)
      gossip_.start_handshake(address_of_sender(link, message), false);
    if (sender && link != sender->outbound) links_.relocate(*sender, address_of_sender(link, message));
  }
  if (sender) {
    topology.update(sender->never_fails_over, message.sender.never_fails_over);
    claims_.hear(*sender, message, link);
    if (is_answer && link == sender->outbound) detector_.hear_answer(*sender);
    gossip_.hear(*sender, std::get<Heartbeat>(message.body));
  }
  if (!is_answer) gossip_.answer(link, sender);
}

Address Membership::address_of_sender(LinkId link, const Message& message) const {
  Address address = links_.address_in(message.sender);
  if (address.ip.empty()) address.ip = context_.transport.peer_ip(link);
  return address;
}

void Membership::hear_other(Node& sender, LinkId link, const Message& message) {
  if (const auto* publication = std::get_if<Publication>(&message.body)) {
    context_.host.deliver(*publication, message.type == MessageType::kPublishShard);
  } else if (const auto* failure = std::get_if<Failure>(&message.body)) {
    if (Node* node = context_.topology.find(failure->id)) detector_.hear_failure(*node, sender);
  } else if (const auto* claim = std::get_if<Claim>(&message.body)) {
    claims_.hear_update(*claim);
  } else if (message.type == MessageType::kVoteRequest) {
    claims_.hear(sender, message, link);
    elections_.hear_request(sender, message);
  } else if (message.type == MessageType::kVote) {
    elections_.hear_vote(sender, message);
  } else if (message.type == MessageType::kFailoverStart) {
    claims_.hear(sender, message, link);
    elections_.hear_failover_start(sender);
  }
}

void Membership::publish(const Publication& publication, bool is_for_shard) {
  Node& myself = context_.myself();
  const Node& head = myself.head();
  if (is_for_shard ? head.replicas.empty() : topology().peers().empty()) return;
  Message message = links_.compose(is_for_shard ? MessageType::kPublishShard : MessageType::kPublish);
  message.body = publication;
  links_.send_to(is_for_shard ? std::span<Node* const>(head.replicas) : topology().peers(), message);
  if (is_for_shard) links_.send(head.outbound, message);
}

void Membership::meet(const Address& address) {
  read_clock();
  gossip_.start_handshake(address, true);
}

void Membership::forget(Node& node) {
  read_clock();
  gossip_.ban(node, kBanSeconds);
  context_.topology.demand_save();
}

void Membership::replicate(Node& primary) {
  read_clock();
  claims_.follow(primary);
}

void Membership::hand_over(Slot slot, Node& owner) {
  read_clock();
  claims_.hand_over(slot, owner);
}

void Membership::fail_over(Failover how) {
  read_clock();
  if (how == Failover::kWithoutVotes) {
    claims_.take_over(topology().current_epoch() + 1);
  } else {
    elections_.start_manual_failover(how == Failover::kForced);
  }
}

void Membership::reset(bool is_hard) {
  Topology& topology = context_.topology;
  Node& myself = topology.myself();
  elections_.reset();
  gossip_.lift_bans();
  while (!topology.peers().empty()) links_.remove(*topology.peers().back());
  topology.make_primary(myself);
  topology.release_slots(myself);
  topology.set_shard(myself, NodeId::draw(context_.random));
  if (is_hard) {
    topology.reset_epochs();
    topology.rename(myself, NodeId::draw(context_.random));
  }
  topology.demand_save();
  log::notice("Reset: this is node {}, and it knows no other", myself.label());
}

size_t Membership::count_failure_reports(Node& node) {
  read_clock();
  return detector_.count_reports(node);
}

}  // namespace dunlin::cluster
