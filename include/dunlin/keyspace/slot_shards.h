#pragma once

#include <array>
#include <bitset>
#include <optional>
#include <vector>

#include "dunlin/base/key_slot.h"
#include "dunlin/containers/prefix_sums.h"
#include "dunlin/keyspace/key_shard.h"

namespace dunlin {

/// A KeyShard for each hash slot, and what they add up to, so that nothing has to visit them all.
///
/// A Dict for each slot needs no index beside it, and so no memory for each key. It also keeps its balance
/// when one slot holds most keys, which one Dict with the slot in its hash would not.
class SlotShards {
 public:
  const KeyShard& operator[](Slot slot) const { return shards_[slot]; }
  /// Follow a change with record(), giving the shard's figures from before it.
  KeyShard& edit(Slot slot) { return shards_[slot]; }
  void record(Slot slot, const ShardFigures& before);

  const ShardFigures& totals() const { return totals_; }
  /// By slot: no key, or no hash field, expires earlier than this.
  const DeadlineTree& key_expiry() const { return key_expiry_; }
  const DeadlineTree& field_expiry() const { return field_expiry_; }

  /// The first slot from `start` on that has keys.
  std::optional<Slot> next_in_use(size_t start) const;
  /// In proportion to their keys, of which there must be some.
  Slot draw(Random& random) const { return static_cast<Slot>(keys_.index_of(random.below(keys_.total()))); }
  /// The same for their keys with a deadline.
  Slot draw_volatile(Random& random) const {
    return static_cast<Slot>(volatile_keys_.index_of(random.below(volatile_keys_.total())));
  }

  /// Does a small step for a shard that has changed, and tells whether there is more.
  bool tidy(size_t buckets);

  Status check_invariants() const;

 private:
  void add_up(Slot slot, const ShardFigures& before);

  std::array<KeyShard, kSlotCount> shards_;
  ShardFigures totals_{.table_bytes = sizeof shards_};
  PrefixSums keys_{kSlotCount};
  PrefixSums volatile_keys_{kSlotCount};
  DeadlineTree key_expiry_{kSlotCount};
  DeadlineTree field_expiry_{kSlotCount};
  /// The slots that tidy() has yet to look at, each once.
  std::vector<Slot> untidy_;
  std::bitset<kSlotCount> is_untidy_;
};

}  // namespace dunlin
