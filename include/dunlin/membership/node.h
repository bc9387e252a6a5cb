#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "dunlin/base/clock.h"
#include "dunlin/membership/names.h"
#include "dunlin/membership/slot_set.h"

namespace dunlin::cluster {

/// The logical time of a cluster. Of two claims to a slot, the one with the later epoch wins.
using Epoch = uint64_t;
/// An operator may set none later than this, and a message is damaged from twice that on. An epoch that could
/// not grow would stop all elections for good.
inline constexpr Epoch kLastGivenEpoch = INT64_MAX / 2;

/// Names a connection of the bus. No two have the same, and none has kNoLink.
using LinkId = uint64_t;
inline constexpr LinkId kNoLink = 0;

enum class Role : uint8_t { kUnknown, kPrimary, kReplica };

enum class Health : uint8_t {
  kUp,
  /// It has not answered this node for the node timeout: `fail?`.
  kSuspected,
  /// A majority of the primaries has said so: `fail`.
  kFailed,
};

/// What this node believes of one member of the cluster, or of itself. Times are 0 for never.
struct Node {
  struct FailureReport {
    const Node* reporter;
    UnixMillis time;
  };

  bool is_primary() const { return role == Role::kPrimary; }
  bool is_replica() const { return role == Role::kReplica; }
  /// Only primaries with slots have a say in failures and elections.
  bool votes() const { return slot_count > 0; }
  /// The primary of its shard; itself if that is unknown.
  const Node& head() const { return primary ? *primary : *this; }
  const SlotSet& slots() const {
    static constexpr SlotSet kNone;
    return owned ? *owned : kNone;
  }
  /// For the log.
  std::string label() const;

  // Only the Topology changes these.
  NodeId id;
  NodeId shard;
  Role role = Role::kUnknown;
  Health health = Health::kUp;
  /// Null unless it is a replica, and of a node that is known.
  Node* primary = nullptr;
  std::vector<Node*> replicas;
  /// The epoch of its claim to its slots.
  Epoch config_epoch = 0;
  size_t slot_count = 0;
  /// Null while it has no slots.
  std::unique_ptr<SlotSet> owned;

  Address address;
  std::string hostname;
  std::string human_name;
  /// It has not answered yet, and `id` only stands in for its name.
  bool in_handshake = false;
  /// It does not know this node, and must be sent MEET instead of PING.
  bool needs_meet = false;
  /// Another node has answered at its address.
  bool lacks_address = false;
  bool never_fails_over = false;
  /// It should be given a replica if it has none that works.
  bool wants_replicas = false;
  /// It understands the ping extensions that came after Redis 7.0.
  bool knows_extensions = false;
  /// How far it is in its shard's replication stream.
  uint64_t offset = 0;

  /// The link that this node opened to it, and the one that it opened.
  LinkId outbound = kNoLink;
  LinkId inbound = kNoLink;
  UnixMillis created = 0;
  UnixMillis linked = 0;
  /// Of the ping that awaits its answer.
  UnixMillis ping_sent = 0;
  UnixMillis pong_received = 0;
  /// On the outbound link, where each ping gets one answer, in order.
  uint32_t unanswered_pings = 0;
  /// Of its last message of any kind.
  UnixMillis heard = 0;
  UnixMillis failed = 0;
  /// Of this node's last vote for one of its replicas.
  UnixMillis voted = 0;
  /// Since when it has lacked a replica that works.
  UnixMillis orphaned = 0;
  /// Since when it has called itself a replica, although no other node has claimed its slots.
  UnixMillis doubted = 0;
  /// It has done so for a whole node timeout.
  bool has_abdicated = false;
  /// Who else cannot reach it.
  std::vector<FailureReport> reports;
};

}  // namespace dunlin::cluster
