#pragma once

#include <string>
#include <vector>

#include "dunlin/membership/bus_codec.h"

namespace dunlin::cluster {

inline NodeId id_of_all(char digit) {
  return NodeId::parse(std::string(NodeId::kSize, digit)).value_or(NodeId());
}

/// One of each body, with every field set. The first is a heartbeat.
inline std::vector<Message> sample_messages() {
  Message header{.sender = {.id = id_of_all('a'),
                            .ip = "127.0.0.1",
                            .port = 1,
                            .other_port = 2,
                            .bus_port = 3,
                            .role = Role::kReplica},
                 .primary = id_of_all('b'),
                 .current_epoch = 0x0102,
                 .config_epoch = 5,
                 .offset = 6,
                 .is_paused = true};
  header.slots.add(9);
  std::vector messages(5, header);
  messages[0].body = Heartbeat{.gossip = {{.id = id_of_all('c'),
                                           .ip = "::1",
                                           .port = 7,
                                           .role = Role::kPrimary,
                                           .health = Health::kSuspected,
                                           .pong_received = 8}},
                               .hostname = "12345678",
                               .human_name = "name",
                               .shard = id_of_all('d'),
                               .bans = {{id_of_all('e'), 60}}};
  messages[1].type = MessageType::kFail;
  messages[1].body = Failure{id_of_all('c')};
  messages[2].type = MessageType::kPublish;
  messages[2].body = Publication{"channel", "text"};
  messages[3].type = MessageType::kUpdate;
  messages[3].body = Claim{.owner = id_of_all('c'), .epoch = 4, .slots = header.slots};
  messages[4].type = MessageType::kVoteRequest;
  return messages;
}

}  // namespace dunlin::cluster
