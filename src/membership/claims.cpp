#include "dunlin/membership/claims.h"

#include <cassert>

#include "dunlin/base/log.h"

namespace dunlin::cluster {

void Claims::hear(Node& sender, const Message& message, LinkId link) {
  if (message.primary) {
    hear_replica(sender, message, context_.topology.find(*message.primary));
  } else if (message.sender.role == Role::kReplica) {
    hear_replica(sender, message, nullptr);
  } else {
    hear_primary(sender, message);
  }
  correct(sender, message, link);
  leave_chain();
}

void Claims::hear_primary(Node& sender, const Message& message) {
  Topology& topology = context_.topology;
  sender.doubted = 0;
  sender.has_abdicated = false;
  topology.make_primary(sender);
  raise_epoch(sender, message.config_epoch);
  grant(sender, message.slots, message.config_epoch);
  if (message.config_epoch == sender.config_epoch) topology.note_claim(sender, message.slots);

  // Of two primaries with one epoch, the one with the lower ID moves on, so that no conflict stays a tie.
  Node& myself = context_.myself();
  if (myself.is_primary() && message.config_epoch == myself.config_epoch && myself.id < sender.id) {
    topology.set_config_epoch(myself, topology.current_epoch() + 1);
    log::verbose("Moving on to epoch {}, since node {} has the same", myself.config_epoch, sender.label());
  }
}

void Claims::hear_replica(Node& sender, const Message& message, Node* primary) {
  Topology& topology = context_.topology;
  if (sender.votes() && primary && !topology.is_myself(*primary)) {
    // It vouches for its heir, whose own word may still be on its way.
    const bool is_later = message.config_epoch > sender.config_epoch;
    if (is_later || (primary->is_primary() && primary->shard != sender.shard)) {
      const SlotSet inherited = sender.slots() & message.slots;
      topology.note_claim(sender, sender.slots() - inherited - topology.disowned());
      topology.make_primary(*primary);
      raise_epoch(*primary, message.config_epoch);
      grant(*primary, inherited, message.config_epoch);
    }
  }
  if (still_doubts(sender)) return;
  sender.doubted = 0;
  sender.has_abdicated = false;
  topology.make_replica(sender, primary);
}

// A node that calls itself a replica while nobody claims its slots is not believed at once: the message may
// be an old one that took the slower of its two links. If it keeps saying so, it has come back with an old
// nodes.conf. Its own replicas then hold on to its slots, and elect one of themselves to serve them.
bool Claims::still_doubts(Node& sender) {
  if (!sender.votes()) return false;
  if (!sender.has_abdicated && (sender.slots() - context_.topology.disowned()).empty()) return false;
  if (sender.doubted == 0) sender.doubted = context_.now;
  if (context_.since(sender.doubted) <= context_.node_timeout()) return true;
  if (!std::exchange(sender.has_abdicated, true))
    log::warning("Node {} has become a replica, and no other has claimed its slots", sender.label());
  context_.topology.note_claim(sender, {});
  return &sender == context_.myself().primary;
}

void Claims::hear_update(const Claim& claim) {
  Node* owner = context_.topology.find(claim.owner);
  if (!owner || context_.topology.is_myself(*owner) || claim.epoch <= owner->config_epoch) return;
  context_.topology.make_primary(*owner);
  raise_epoch(*owner, claim.epoch);
  grant(*owner, claim.slots, claim.epoch);
}

void Claims::raise_epoch(Node& node, Epoch epoch) {
  if (epoch > node.config_epoch) context_.topology.set_config_epoch(node, epoch);
}

void Claims::grant(Node& claimant, const SlotSet& claimed, Epoch epoch) {
  if (claimed == claimant.slots()) return;
  Topology& topology = context_.topology;
  const Node& head = context_.myself().head();
  SlotSet lost;
  for (const Slot slot : claimed - claimant.slots()) {
    if (!wins(claimant, slot, epoch)) continue;
    if (topology.owner(slot) == &head) lost.add(slot);
    topology.assign(slot, &claimant);
    if (topology.is_moving(slot, SlotMove::Direction::kImporting))
      topology.start_move(slot, {SlotMove::Direction::kImporting, &claimant});
  }
  if (lost.empty()) return;
  const bool is_failover = claimant.shard == head.shard || lost == claimed;
  if (!head.votes() && (is_failover || context_.policy.allows_replica_migration)) {
    log::notice("Node {} has taken the last slots of this shard, with epoch {}", claimant.label(), epoch);
    follow(claimant);
  } else if (topology.is_myself(head)) {
    context_.host.drop_keys(lost);
  }
}

bool Claims::wins(const Node& claimant, Slot slot, Epoch epoch) const {
  const Topology& topology = context_.topology;
  const Node* owner = topology.owner(slot);
  // Whoever moves a slot here decides its owner, except for a failover at its source.
  if (topology.is_moving(slot, SlotMove::Direction::kImporting) && (!owner || owner->shard != claimant.shard))
    return false;
  return !owner || owner->config_epoch < epoch || topology.disowned().contains(slot);
}

void Claims::correct(const Node& sender, const Message& message, LinkId link) {
  const Topology& topology = context_.topology;
  if (message.slots == sender.head().slots() && message.config_epoch >= sender.head().config_epoch) return;
  for (const Slot slot : message.slots - sender.slots() - topology.disowned()) {
    const Node* owner = topology.owner(slot);
    if (!owner || owner->config_epoch <= message.config_epoch) continue;
    Message update = links_.compose(MessageType::kUpdate);
    update.body = Claim{
        .owner = owner->id, .epoch = owner->config_epoch, .slots = owner->slots() - topology.disowned()};
    links_.send(sender.outbound != kNoLink ? sender.outbound : link, update);
    return;
  }
}

/// A replica of a replica moves up to the primary. Of two that follow each other, one steps out.
void Claims::leave_chain() {
  Node& myself = context_.myself();
  Node* above = myself.primary ? myself.primary->primary : nullptr;
  if (!above) return;
  if (above->is_primary()) {
    follow(*above);
  } else if (above == &myself && myself.id < myself.primary->id) {
    take_over(context_.topology.current_epoch() + 1);
  }
}

void Claims::follow(Node& primary) {
  log::notice("Now a replica of node {}", primary.label());
  context_.topology.make_replica(context_.myself(), &primary);
  announce_role();
}

void Claims::take_over(Epoch epoch) {
  Topology& topology = context_.topology;
  Node& myself = context_.myself();
  assert(myself.primary);
  const SlotSet slots = myself.primary->slots();
  log::notice("Now the primary in the place of node {}, with epoch {}", myself.primary->label(), epoch);
  topology.make_primary(myself);
  raise_epoch(myself, epoch);
  for (const Slot slot : slots) topology.assign(slot, &myself);
  announce_role();
}

void Claims::announce_role() {
  role_changed();
  gossip_.announce_to(context_.topology.peers());
}

void Claims::hand_over(Slot slot, Node& owner) {
  Topology& topology = context_.topology;
  Node& myself = context_.myself();
  const bool was_own = topology.owner(slot) == &myself;
  const bool arrives = &owner == &myself && topology.is_moving(slot, SlotMove::Direction::kImporting);
  topology.assign(slot, &owner);
  if (arrives || topology.is_moving(slot, SlotMove::Direction::kMigrating)) topology.end_move(slot);
  if (arrives) {
    bump_epoch();
    gossip_.announce_to(topology.peers());
  } else if (was_own && !myself.votes() && context_.policy.allows_replica_migration) {
    follow(owner);
  }
}

bool Claims::bump_epoch() {
  Topology& topology = context_.topology;
  Node& myself = context_.myself();
  if (myself.config_epoch != 0 && myself.config_epoch == topology.current_epoch()) return false;
  topology.set_config_epoch(myself, topology.current_epoch() + 1);
  log::notice("Taking epoch {} without an election", myself.config_epoch);
  return true;
}

}  // namespace dunlin::cluster
