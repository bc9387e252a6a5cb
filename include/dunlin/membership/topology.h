#pragma once

#include <map>
#include <memory>
#include <span>
#include <unordered_map>
#include <vector>

#include "dunlin/base/result.h"
#include "dunlin/membership/node.h"

namespace dunlin::cluster {

/// How soon the changes since the last save must reach the disk.
enum class SaveNeed : uint8_t {
  kNone,
  /// Gossip would tell it again after a crash.
  kSoon,
  /// An epoch, a vote, or this node's role, slots and moves: synced before any message or reply leaves.
  kSyncFirst,
};

/// A slot on its way from or to this node.
struct SlotMove {
  enum class Direction : uint8_t { kMigrating, kImporting };

  Direction direction;
  Node* peer;
};

/// One node's picture of the cluster: the members, who follows whom, who serves each slot, and the epochs. It
/// is what nodes.conf holds. It keeps these consistent with each other, and decides nothing.
class Topology {
 public:
  /// A primary that knows no other node.
  Topology(const NodeId& id, const NodeId& shard);

  Node& myself() const { return *nodes_.front(); }
  bool is_myself(const Node& node) const { return &node == &myself(); }
  /// This node first. Adding or removing one ends the validity of these two.
  std::span<Node* const> nodes() const { return nodes_; }
  std::span<Node* const> peers() const { return nodes().subspan(1); }
  std::span<Node* const> suspects() const { return suspects_; }
  Node* find(const NodeId& id) const;

  /// These two require that no node has that ID.
  Node& add(const NodeId& id, const NodeId& shard);
  void rename(Node& node, const NodeId& id);
  /// Requires another node than this one.
  void remove(Node& node);

  void make_primary(Node& node);
  /// It loses its slots, and joins the shard of `primary`, which is null if that is unknown.
  void make_replica(Node& node, Node* primary);
  /// Its replicas go with it.
  void set_shard(Node& node, const NodeId& shard);
  void set_health(Node& node, Health health);
  /// Sets one of the fields of a Node that are not the Topology's own, but are saved.
  template <class T>
  void update(T& field, const T& value) {
    if (field == value) return;
    field = value;
    changed(SaveNeed::kSoon);
  }

  /// Null if nobody serves it.
  Node* owner(Slot slot) const { return owners_[slot]; }
  /// Requires a primary, or null.
  void assign(Slot slot, Node* owner);
  void release_slots(Node& node);
  /// The slots that their owners have stopped claiming, which therefore go to whoever claims them.
  const SlotSet& disowned() const { return disowned_; }
  void note_claim(const Node& owner, const SlotSet& claimed);

  const std::map<Slot, SlotMove>& moves() const { return moves_; }
  bool is_moving(Slot slot, SlotMove::Direction direction) const;
  void start_move(Slot slot, SlotMove move);
  void end_move(Slot slot);

  /// The latest epoch that this node has heard of, and the one in which it last voted.
  Epoch current_epoch() const { return current_epoch_; }
  Epoch vote_epoch() const { return vote_epoch_; }
  void advance_to(Epoch epoch);
  void note_vote(Epoch epoch);
  /// Also advances the current epoch to it.
  void set_config_epoch(Node& node, Epoch epoch);
  void reset_epochs();

  /// The primaries with slots, and how many of them are a majority.
  size_t voter_count() const { return voter_count_; }
  size_t quorum() const { return voter_count_ / 2 + 1; }

  /// Grows with every change.
  uint64_t version() const { return version_; }
  SaveNeed save_need() const { return save_need_; }
  void demand_save() { changed(SaveNeed::kSyncFirst); }
  void note_saved() { save_need_ = SaveNeed::kNone; }

  Status check_invariants() const;

 private:
  void changed(SaveNeed need);
  SaveNeed need_for(const Node* node) const {
    return node == &myself() ? SaveNeed::kSyncFirst : SaveNeed::kSoon;
  }
  static void leave_primary(Node& node);

  std::unordered_map<NodeId, std::unique_ptr<Node>, NodeId::Hash> by_id_;
  std::vector<Node*> nodes_;
  std::vector<Node*> suspects_;
  std::vector<Node*> owners_;
  SlotSet disowned_;
  std::map<Slot, SlotMove> moves_;
  size_t voter_count_ = 0;
  Epoch current_epoch_ = 0;
  Epoch vote_epoch_ = 0;
  uint64_t version_ = 0;
  SaveNeed save_need_ = SaveNeed::kNone;
};

}  // namespace dunlin::cluster
