#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include "dunlin/membership/node.h"

namespace dunlin::cluster {

/// The numbers are those on the bus. A later release may send others.
enum class MessageType : uint16_t {
  kPing,
  kPong,
  /// A ping that the receiver is to trust though it does not know the sender.
  kMeet,
  kFail,
  kPublish,
  kVoteRequest,
  kVote,
  /// Corrects a claim to slots that is out of date.
  kUpdate,
  /// Asks a primary to pause writes for a manual failover.
  kFailoverStart,
  kModule,
  kPublishShard,
};
/// By type, as CLUSTER INFO has them.
inline constexpr std::array<std::string_view, 11> kMessageTypeNames = {
    "ping",     "pong",   "meet",    "fail",   "publish",     "auth-req",
    "auth-ack", "update", "mfstart", "module", "publishshard"};

constexpr bool is_heartbeat(MessageType type) { return type <= MessageType::kMeet; }

/// What a message tells of a node: of its sender in the header, and of others in gossip.
struct Sighting {
  NodeId id;
  /// In a header, empty unless the sender announces one.
  std::string ip;
  /// The client port of the kind that the bus is, TLS or plain, and that of the other kind.
  uint16_t port = 0;
  uint16_t other_port = 0;
  uint16_t bus_port = 0;
  Role role = Role::kUnknown;
  Health health = Health::kUp;
  bool lacks_address = false;
  bool never_fails_over = false;
  /// Only in gossip: Unix time in seconds.
  uint32_t ping_sent = 0;
  uint32_t pong_received = 0;
};

/// The body of PING, PONG and MEET.
struct Heartbeat {
  /// A node that CLUSTER FORGET has removed, and that nobody is to add again for so long.
  struct Ban {
    NodeId id;
    uint64_t seconds;
  };

  std::vector<Sighting> gossip;
  std::string hostname;
  std::string human_name;
  std::optional<NodeId> shard;
  std::vector<Ban> bans;
};

/// The body of FAIL.
struct Failure {
  NodeId id;
};

/// The body of both kinds of PUBLISH. It owns nothing.
struct Publication {
  std::string_view channel;
  std::string_view text;
};

/// The body of UPDATE.
struct Claim {
  NodeId owner;
  Epoch epoch = 0;
  SlotSet slots;
};

struct Message {
  MessageType type = MessageType::kPing;
  Sighting sender;
  /// Whose replica the sender is, if anyone's.
  std::optional<NodeId> primary;
  Epoch current_epoch = 0;
  /// These two are those of its primary, if it has one.
  Epoch config_epoch = 0;
  SlotSet slots;
  uint64_t offset = 0;
  bool sees_cluster_down = false;
  /// It has paused writes for a manual failover, so `offset` is final.
  bool is_paused = false;
  /// It asks for a vote although its primary has not failed.
  bool is_forced = false;
  /// See Node. Only set in a message that was received.
  bool knows_extensions = false;
  std::variant<std::monostate, Heartbeat, Failure, Publication, Claim> body;
};

}  // namespace dunlin::cluster
