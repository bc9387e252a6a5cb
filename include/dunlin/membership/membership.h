#pragma once

#include "dunlin/membership/elections.h"

namespace dunlin::cluster {

/// One node's part in Redis Cluster's protocol, as a state machine: messages, ticks and an operator's orders
/// go in, and messages and a changed Topology come out. It knows no socket and no key.
class Membership {
 public:
  static constexpr int64_t kTickMillis = 100;

  /// `topology` is what was saved, or a new one.
  Membership(const Environment& environment, Topology topology);
  Membership(const Membership&) = delete;
  Membership& operator=(const Membership&) = delete;

  const Topology& topology() const { return context_.topology; }
  bool is_up() const { return context_.is_up; }
  const MessageCounts& counts() const { return links_.counts; }
  void reset_counts() { links_.counts = {}; }
  /// Null for a link that a stranger opened.
  const Node* node_of(LinkId link) const { return links_.node_of(link); }

  void tick();
  void receive(LinkId link, const Message& message);
  void link_lost(LinkId link) { links_.forget(link); }
  /// Acts on what the messages and orders since the last time amount to. It may promote this node.
  void settle();
  /// Whether settle() is due whenever replication has moved on.
  bool awaits_offset() const { return elections_.awaits_offset(); }
  /// Call it before any client hears of a change.
  void save_if_urgent() { links_.save_if(SaveNeed::kSyncFirst); }
  /// Tells the others at once if this replica has lost its data or has it again, since they offer it to
  /// clients only while it has. Each tick does that too.
  void announce_readiness();
  /// Takes this node's address and names from the Policy, as each tick does.
  void describe_myself();

  /// To every node, or to those of this shard.
  void publish(const Publication& publication, bool is_for_shard);

  /// An operator's orders. The caller has checked that they make sense, and follows them with settle().
  Topology& edit() { return context_.topology; }
  void meet(const Address& address);
  void forget(Node& node);
  bool is_banned(const NodeId& id) const { return gossip_.is_banned(id); }
  void replicate(Node& primary);
  void hand_over(Slot slot, Node& owner);
  bool bump_epoch() { return claims_.bump_epoch(); }
  enum class Failover : uint8_t { kOrderly, kForced, kWithoutVotes };
  void fail_over(Failover how);
  /// Leaves the cluster as an empty primary. A hard reset also takes a new ID and starts the epochs over.
  void reset(bool is_hard);
  void close_link(LinkId link) { links_.close(link); }
  size_t count_failure_reports(Node& node);

 private:
  void read_clock() { context_.now = context_.clock.unix_millis(); }
  Node* identify(LinkId link, const Message& message);
  Node* end_handshake(Node& node, const Message& message);
  void hear_heartbeat(Node* sender, LinkId link, const Message& message);
  void hear_other(Node& sender, LinkId link, const Message& message);
  Address address_of_sender(LinkId link, const Message& message) const;

  Context context_;
  Links links_{context_};
  FailureDetector detector_{context_, links_};
  Gossip gossip_{context_, links_, detector_};
  Claims claims_{context_, links_, gossip_};
  Elections elections_{context_, links_, gossip_, claims_};
  /// The version of the Topology from which the cluster's state was last worked out.
  uint64_t settled_version_ = 0;
  /// Its own IP address is the Policy's, not one that it has learnt.
  bool announces_ip_ = false;
  bool had_data_ = false;
};

}  // namespace dunlin::cluster
