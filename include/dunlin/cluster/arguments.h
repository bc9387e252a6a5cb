#pragma once

#include "dunlin/engine/call.h"
#include "dunlin/membership/topology.h"

/// The arguments that several subcommands of CLUSTER take.
namespace dunlin::cluster {

inline Result<Slot> slot_argument(const Call& call, size_t index) {
  return static_cast<Slot>(
      DUNLIN_TRY(call.integer_between(index, 0, kSlotCount - 1, {"ERR Invalid or out of range slot"})));
}

/// The error is `unknown` followed by the argument.
inline Result<Node*> node_argument(const Topology& topology, const Call& call, size_t index,
                                   std::string_view unknown = "ERR Unknown node") {
  const auto id = NodeId::parse(call.arg(index));
  if (Node* node = id ? topology.find(*id) : nullptr) return node;
  return Error::format("{} {}", unknown, call.arg(index).substr(0, 128));
}

}  // namespace dunlin::cluster
