#pragma once

#include <map>
#include <vector>

#include "dunlin/membership/failure_detector.h"

namespace dunlin::cluster {

/// Heartbeats: keeps a link to every node, pings them, and trades news of third nodes, by which all come to
/// know each other.
class Gossip {
 public:
  Gossip(Context& context, Links& links, FailureDetector& detector)
      : context_(context), links_(links), detector_(detector) {}

  void tick();
  void ping(Node& node);
  /// `asker` is null for a stranger.
  void answer(LinkId link, const Node* asker);
  /// Tells of a change at once, instead of with the next pings.
  void announce_to(std::span<Node* const> nodes);
  void hear(Node& sender, const Heartbeat& heartbeat);

  /// Finds out who is at `address`. With `introduces`, that node is also told to trust this one.
  void start_handshake(const Address& address, bool introduces);
  /// Removes a node, and for that long keeps gossip from bringing it back.
  void ban(Node& node, uint64_t seconds);
  bool is_banned(const NodeId& id) const { return bans_.contains(id); }
  void lift_bans() { bans_.clear(); }

 private:
  void tend(Node& node);
  void ping_at_random();
  void send(LinkId link, MessageType type, const Node* receiver);
  std::vector<Sighting> pick_news(const Node* receiver);
  void hear_of(const Sighting& sighting, const Node& teller);
  void discover(const Sighting& sighting);
  Node* add_node(const NodeId& id, const Address& address);

  Context& context_;
  Links& links_;
  FailureDetector& detector_;
  /// Until when.
  std::map<NodeId, UnixMillis> bans_;
  UnixMillis last_random_ping_ = 0;
};

}  // namespace dunlin::cluster
