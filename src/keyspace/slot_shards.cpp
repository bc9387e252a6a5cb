#include "dunlin/keyspace/slot_shards.h"

namespace dunlin {
namespace {

void move_slot_deadline(DeadlineTree& tree, Slot slot, UnixMillis before, UnixMillis now) {
  if (now < before) tree.lower(slot, now);
  if (now > before) tree.set(slot, now);
}

}  // namespace

void SlotShards::record(Slot slot, const ShardFigures& before) {
  add_up(slot, before);
  const KeyShard& shard = shards_[slot];
  if (is_untidy_[slot] || (!shard.entries.is_untidy() && shard.figures().deadline_bytes == 0)) return;
  is_untidy_[slot] = true;
  untidy_.push_back(slot);
}

void SlotShards::add_up(Slot slot, const ShardFigures& before) {
  const ShardFigures now = shards_[slot].figures();
  keys_.add(slot, static_cast<ptrdiff_t>(now.keys - before.keys));
  volatile_keys_.add(slot, static_cast<ptrdiff_t>(now.volatile_keys - before.volatile_keys));
  move_slot_deadline(key_expiry_, slot, before.next_deadline, now.next_deadline);
  move_slot_deadline(field_expiry_, slot, before.next_field_deadline, now.next_field_deadline);
  totals_.keys = keys_.total();
  totals_.volatile_keys = volatile_keys_.total();
  totals_.buckets += now.buckets - before.buckets;
  totals_.table_bytes += now.table_bytes - before.table_bytes;
  totals_.draining_bytes += now.draining_bytes - before.draining_bytes;
  totals_.deadline_bytes += now.deadline_bytes - before.deadline_bytes;
  totals_.growth_bytes += now.growth_bytes - before.growth_bytes;
  totals_.next_deadline = key_expiry_.earliest();
  totals_.next_field_deadline = field_expiry_.earliest();
}

std::optional<Slot> SlotShards::next_in_use(size_t start) const {
  if (start >= kSlotCount) return std::nullopt;
  if (!shards_[start].entries.empty()) return static_cast<Slot>(start);
  const size_t passed = keys_.sum_before(start);
  if (passed == keys_.total()) return std::nullopt;
  return static_cast<Slot>(keys_.index_of(passed));
}

bool SlotShards::tidy(size_t buckets) {
  if (untidy_.empty() || DictResizeHold::active()) return false;
  const Slot slot = untidy_.back();
  const ShardFigures before = shards_[slot].figures();
  if (!shards_[slot].tidy(buckets)) {
    is_untidy_[slot] = false;
    untidy_.pop_back();
  }
  add_up(slot, before);
  return !untidy_.empty();
}

Status SlotShards::check_invariants() const {
  size_t keys = 0;
  size_t bytes = sizeof shards_;
  for (Slot slot = 0; slot < kSlotCount; ++slot) {
    const ShardFigures figures = shards_[slot].figures();
    keys += figures.keys;
    bytes += figures.table_bytes + figures.deadline_bytes;
    if (figures.next_deadline != key_expiry_.deadline_of(slot) ||
        figures.next_field_deadline != field_expiry_.deadline_of(slot))
      return Error("a slot's deadline is not its shard's");
    bool has_stray = false;
    shards_[slot].entries.for_each([&](const Entry& entry) { has_stray |= key_slot(entry.key()) != slot; });
    if (has_stray) return Error("a key is in another slot's shard");
  }
  if (keys != totals_.keys || bytes != totals_.table_bytes + totals_.deadline_bytes)
    return Error("the shards do not add up to their totals");
  return {};
}

}  // namespace dunlin
