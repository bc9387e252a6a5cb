#pragma once

#include "dunlin/base/signal.h"
#include "dunlin/membership/gossip.h"

namespace dunlin::cluster {

/// Settles who serves which slot and who follows whom, from what nodes say of themselves.
///
/// Every header carries its sender's slots with the epoch of that claim, and a slot goes to the latest claim.
/// An election gives a new epoch, so the last failover wins wherever its news arrives, in any order. Whoever
/// sends a claim that has been overtaken is sent the later one. A shard that loses its last slot follows the
/// taker.
class Claims {
 public:
  Claims(Context& context, Links& links, Gossip& gossip)
      : context_(context), links_(links), gossip_(gossip) {}

  /// Takes in the header of a message that came on `link`.
  void hear(Node& sender, const Message& message, LinkId link);
  void hear_update(const Claim& claim);

  /// This node becomes a replica of `primary`.
  void follow(Node& primary);
  /// This replica takes its primary's place and slots.
  void take_over(Epoch epoch);
  /// Ends the move of a slot, as an operator says, without an election.
  void hand_over(Slot slot, Node& owner);
  /// Gives this node the latest epoch, unless it has it. No majority is asked, so another may do the same.
  bool bump_epoch();

  /// After this node's role or primary has changed.
  Signal<void()> role_changed;

 private:
  void hear_primary(Node& sender, const Message& message);
  void hear_replica(Node& sender, const Message& message, Node* primary);
  bool still_doubts(Node& sender);
  void raise_epoch(Node& node, Epoch epoch);
  void grant(Node& claimant, const SlotSet& claimed, Epoch epoch);
  bool wins(const Node& claimant, Slot slot, Epoch epoch) const;
  void correct(const Node& sender, const Message& message, LinkId link);
  void leave_chain();
  void announce_role();

  Context& context_;
  Links& links_;
  Gossip& gossip_;
};

}  // namespace dunlin::cluster
