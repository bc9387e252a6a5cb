#include "dunlin/membership/topology.h"

#include <algorithm>
#include <cassert>

namespace dunlin::cluster {

std::string Node::label() const {
  return human_name.empty() ? std::string(id.view()) : fmt::format("{} ({})", id.view(), human_name);
}

Topology::Topology(const NodeId& id, const NodeId& shard) : owners_(kSlotCount) {
  make_primary(add(id, shard));
}

Node* Topology::find(const NodeId& id) const {
  const auto found = by_id_.find(id);
  return found == by_id_.end() ? nullptr : found->second.get();
}

Node& Topology::add(const NodeId& id, const NodeId& shard) {
  assert(!find(id));
  Node& node = *(by_id_[id] = std::make_unique<Node>());
  node.id = id;
  node.shard = shard;
  nodes_.push_back(&node);
  changed(SaveNeed::kSoon);
  return node;
}

void Topology::rename(Node& node, const NodeId& id) {
  assert(!find(id));
  auto entry = by_id_.extract(node.id);
  entry.key() = node.id = id;
  by_id_.insert(std::move(entry));
  changed(need_for(&node));
}

void Topology::remove(Node& node) {
  assert(!is_myself(node));
  release_slots(node);
  leave_primary(node);
  for (Node* replica : node.replicas) replica->primary = nullptr;
  for (Node* other : nodes_)
    std::erase_if(other->reports,
                  [&](const Node::FailureReport& report) { return report.reporter == &node; });
  std::erase_if(moves_, [&](const auto& move) { return move.second.peer == &node; });
  std::erase(suspects_, &node);
  std::erase(nodes_, &node);
  by_id_.erase(by_id_.find(node.id));
  changed(SaveNeed::kSoon);
}

void Topology::make_primary(Node& node) {
  if (node.is_primary()) return;
  node.wants_replicas = node.primary != nullptr;
  leave_primary(node);
  node.role = Role::kPrimary;
  changed(need_for(&node));
}

void Topology::make_replica(Node& node, Node* primary) {
  assert(primary != &node);
  if (node.is_replica() && node.primary == primary) return;
  release_slots(node);
  leave_primary(node);
  node.role = Role::kReplica;
  node.primary = primary;
  node.wants_replicas = false;
  if (is_myself(node)) moves_.clear();
  if (primary) {
    primary->replicas.push_back(&node);
    primary->wants_replicas = true;
    node.shard = primary->shard;
  }
  changed(need_for(&node));
}

void Topology::leave_primary(Node& node) {
  Node* primary = std::exchange(node.primary, nullptr);
  if (!primary) return;
  std::erase(primary->replicas, &node);
  if (primary->replicas.empty()) primary->wants_replicas = false;  // they were taken away on purpose
}

void Topology::set_shard(Node& node, const NodeId& shard) {
  update(node.shard, shard);
  for (Node* replica : node.replicas) update(replica->shard, shard);
}

void Topology::set_health(Node& node, Health health) {
  if (node.health == health) return;
  if (node.health == Health::kSuspected) std::erase(suspects_, &node);
  if (health == Health::kSuspected) suspects_.push_back(&node);
  changed(node.health == Health::kFailed || health == Health::kFailed ? SaveNeed::kSoon : SaveNeed::kNone);
  node.health = health;
}

void Topology::assign(Slot slot, Node* owner) {
  assert(!owner || owner->is_primary());
  disowned_.remove(slot);
  Node* former = std::exchange(owners_[slot], owner);
  if (former == owner) return;
  if (former) {
    former->owned->remove(slot);
    if (--former->slot_count == 0) {
      former->owned.reset();
      --voter_count_;
    }
  }
  if (owner) {
    if (owner->slot_count++ == 0) {
      owner->owned = std::make_unique<SlotSet>();
      ++voter_count_;
      // A new shard is to be as safe as the others.
      owner->wants_replicas |= std::ranges::any_of(nodes_, &Node::primary);
    }
    owner->owned->add(slot);
  }
  if (former == &myself() && is_moving(slot, SlotMove::Direction::kMigrating)) end_move(slot);
  changed(former == &myself() || owner == &myself() ? SaveNeed::kSyncFirst : SaveNeed::kSoon);
}

void Topology::release_slots(Node& node) {
  for (const Slot slot : SlotSet(node.slots())) assign(slot, nullptr);
}

void Topology::note_claim(const Node& owner, const SlotSet& claimed) {
  disowned_ = (disowned_ - owner.slots()) | (owner.slots() - claimed);
}

bool Topology::is_moving(Slot slot, SlotMove::Direction direction) const {
  const auto found = moves_.find(slot);
  return found != moves_.end() && found->second.direction == direction;
}

void Topology::start_move(Slot slot, SlotMove move) {
  moves_.insert_or_assign(slot, move);
  changed(SaveNeed::kSyncFirst);
}

void Topology::end_move(Slot slot) {
  if (moves_.erase(slot) != 0) changed(SaveNeed::kSyncFirst);
}

void Topology::advance_to(Epoch epoch) {
  if (epoch <= current_epoch_) return;
  current_epoch_ = epoch;
  changed(SaveNeed::kSyncFirst);
}

void Topology::note_vote(Epoch epoch) {
  vote_epoch_ = epoch;
  changed(SaveNeed::kSyncFirst);
}

void Topology::set_config_epoch(Node& node, Epoch epoch) {
  advance_to(epoch);
  if (std::exchange(node.config_epoch, epoch) != epoch) changed(SaveNeed::kSyncFirst);
}

void Topology::reset_epochs() {
  current_epoch_ = vote_epoch_ = myself().config_epoch = 0;
  changed(SaveNeed::kSyncFirst);
}

void Topology::changed(SaveNeed need) {
  ++version_;
  save_need_ = std::max(save_need_, need);
}

Status Topology::check_invariants() const {
  size_t assigned = 0;
  for (const Node* node : nodes_) {
    if (find(node->id) != node) return Error("a node cannot be found by its ID");
    if (node->slots().size() != node->slot_count || (node->votes() && !node->is_primary()))
      return Error("a node's slots are miscounted, or it is no primary");
    for (const Slot slot : node->slots()) {
      if (owners_[slot] != node) return Error("a node has a slot that is another's");
    }
    if (node->primary && (!node->is_replica() || std::ranges::count(node->primary->replicas, node) != 1))
      return Error("a replica and its primary disagree");
    if ((node->health == Health::kSuspected) != (std::ranges::count(suspects_, node) == 1))
      return Error("the list of suspects is wrong");
    assigned += node->slot_count;
  }
  if (assigned + std::ranges::count(owners_, nullptr) != kSlotCount) return Error("a slot's owner lacks it");
  if (std::cmp_not_equal(std::ranges::count_if(nodes_, &Node::votes), voter_count_))
    return Error("the voters are miscounted");
  return {};
}

}  // namespace dunlin::cluster
