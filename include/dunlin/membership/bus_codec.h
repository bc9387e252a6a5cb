#pragma once

#include <string>
#include <string_view>

#include "dunlin/base/result.h"
#include "dunlin/membership/message.h"

/// The packets of Redis's cluster bus, version 1. docs/cluster-protocol.md gives them byte by byte.
namespace dunlin::cluster {

/// This much of a packet tells its size and type.
inline constexpr size_t kPacketStartSize = 16;

/// The size of the packet whose first kPacketStartSize bytes these are. It fails if they start no packet, or
/// one that is too large for its type. A published message may take `longest_publication` with its channel.
Result<size_t> packet_size(std::string_view start, size_t longest_publication);

/// Takes exactly one packet, which a Publication in the result views. Extensions and message types of later
/// releases are passed over, and so are names that would be unsafe to write down.
Result<Message> decode(std::string_view packet);

std::string encode(const Message& message);

}  // namespace dunlin::cluster
