#include "dunlin/keyspace/key_table.h"

#include <cassert>
#include <tuple>

#include "dunlin/base/compactor.h"
#include "dunlin/containers/dict_survey.h"
#include "dunlin/types/hash.h"

namespace dunlin {
namespace {

constexpr size_t kBucketsPerTidy = 64;

}  // namespace

/// A shard that is being changed. The totals of a split table follow when this ends.
class KeyTable::Edit {
 public:
  Edit(KeyTable& table, HashedKey key) : Edit(table, table.slots_ ? slot_of(key) : 0) {}
  /// Unless the table is split, `slot` does not matter.
  Edit(KeyTable& table, size_t slot)
      : slots_(table.slots_.get()),
        slot_(static_cast<Slot>(slot)),
        shard_(slots_ ? slots_->edit(slot_) : table.whole_) {
    if (slots_) before_ = shard_.figures();
  }
  Edit(const Edit&) = delete;
  Edit& operator=(const Edit&) = delete;
  ~Edit() {
    if (before_) slots_->record(slot_, *before_);
  }

  KeyShard& operator*() const { return shard_; }
  KeyShard* operator->() const { return &shard_; }

 private:
  SlotShards* slots_;
  Slot slot_;
  KeyShard& shard_;
  std::optional<ShardFigures> before_;
};

void KeyTable::split_by_slot() {
  assert(whole_.entries.empty());
  if (!slots_) slots_ = std::make_unique<SlotShards>();
}

Entry& KeyTable::insert(EntryPtr entry, uint64_t hash) {
  const Edit shard(*this, {entry->key(), hash});
  Entry& inserted = shard->entries.insert(std::move(entry), hash, growth_held_);
  shard->keys.follow_size(shard->entries);
  shard->fields.follow_size(shard->entries);
  if (!sizes_) [[unlikely]]
    sizes_ = std::make_unique<KeySizes>();
  track(*shard, inserted, hash);
  return inserted;
}

EntryPtr KeyTable::replace(EntryPtr entry, uint64_t hash) {
  const Edit shard(*this, {entry->key(), hash});
  track(*shard, *entry, hash);
  EntryPtr old = shard->entries.replace(std::move(entry), hash);
  untrack(*shard, *old);
  return old;
}

void KeyTable::change_form(EntryPtr entry) {
  Entry& placed = *entry;
  if (placed.holds_object() && placed.compressed()) placed.set_form(Entry::Form::kCompressedObject);
  placed.set_access(replace(std::move(entry), hash_of(placed.key()))->access());
}

// No value points into its own entry, so copying the bytes moves it.
Entry& KeyTable::compact(Entry& entry, Compactor& compactor) {
  const HashedKey key(entry.key());
  const Edit shard(*this, key);
  // The spill of its bucket too, since spills lie among small values and would keep their slabs in use.
  shard->entries.compact(compactor, key.hash % shard->entries.bucket_count(),
                         [](Entry& each) { return &each; });
  return *static_cast<Entry*>(compactor.move(&entry, [&](void* copy) {
    std::ignore = shard->entries.replace(EntryPtr(static_cast<Entry*>(copy)), key.hash).release();
    sizes_->moved(&entry, static_cast<Entry*>(copy));
  }));
}

EntryPtr KeyTable::extract(HashedKey key) {
  const Edit shard(*this, key);
  EntryPtr entry = shard->entries.extract(key);
  if (!entry) return entry;
  untrack(*shard, *entry);
  if (!untidy_.empty() && entry->holds_object()) {
    if (const auto listed = untidy_.find(key.text); listed != untidy_.end()) untidy_.erase(listed);
  }
  return entry;
}

Entry& KeyTable::set_deadline(Entry& entry, uint64_t hash, UnixMillis deadline) {
  const UnixMillis old = entry.deadline();
  if (deadline == old) return entry;
  if (old == kNever || deadline == kNever) {
    will_change(entry);  // it is about to lose its value
    EntryPtr resized = entry.move_to(entry.key(), deadline);
    Entry& result = *resized;
    replace(std::move(resized), hash);
    return result;
  }
  entry.overwrite_deadline(deadline);
  deadline_sum_ += __int128_t{deadline} - old;
  if (deadline < old) {
    const Edit shard(*this, {entry.key(), hash});
    shard->keys.schedule().note(shard->entries, hash, deadline);
  }
  return entry;
}

void KeyTable::collect_due(UnixMillis now, std::vector<Entry*>& due) {
  const Edit shard(*this, slots_ ? slots_->key_expiry().earliest_group() : 0);
  shard->keys.schedule().collect_due(shard->entries, now, due);
}

void KeyTable::collect_due_fields(UnixMillis now, std::vector<Entry*>& due) {
  const Edit shard(*this, slots_ ? slots_->field_expiry().earliest_group() : 0);
  shard->fields.schedule().collect_due(shard->entries, now, due);
}

void KeyTable::follow_fields(Entry& entry, uint64_t hash) {
  note_fields(*Edit(*this, {entry.key(), hash}), entry, hash);
}

Entry* KeyTable::try_find_earliest() {
  assert(volatile_count_ > 0);
  const Edit shard(*this, slots_ ? slots_->key_expiry().earliest_group(thread_random().next()) : 0);
  return shard->keys.schedule().try_find_earliest(shard->entries);
}

// Keys that share a hash tag tend to be used together. A round would show nothing but one slot's keys for a
// long stretch, and eviction would take them however hot they are. So a split table draws a bucket at random.
void KeyTable::sample(Visitor visit) {
  if (!slots_) {
    sample_cursor_ = scan(sample_cursor_, visit);
  } else if (!empty()) {
    const Entries& entries = (*slots_)[slots_->draw(thread_random())].entries;
    const uint64_t mask = entries.bucket_count() - 1;
    entries.for_each_with_hash(thread_random().next() & mask, mask, visit);
  }
}

void KeyTable::sample_volatile(Visitor visit) {
  constexpr size_t kRareOncePerBuckets = 4;
  if (volatile_count_ * kRareOncePerBuckets >= figures().buckets) {
    sample([&](Entry& entry) {
      if (entry.has_deadline()) visit(entry);
    });
  } else if (volatile_count_ > 0) {
    const Edit shard(*this, slots_ ? slots_->draw_volatile(thread_random()) : 0);
    shard->keys.schedule().sample(shard->entries, visit);
  }
}

Entry& KeyTable::random_entry() {
  return Edit(*this, slots_ ? slots_->draw(thread_random()) : 0)->entries.random_node(thread_random());
}

std::vector<TableSurvey> KeyTable::survey() const {
  if (!slots_) return survey_tables(whole_.entries);
  TableSurvey sum;
  for_each_shard([&](const KeyShard& shard) {
    for (const TableSurvey& each : survey_tables(shard.entries)) {
      sum = {.buckets = sum.buckets + each.buckets,
             .nodes = sum.nodes + each.nodes,
             .homes = sum.homes + each.homes,
             .most_at_one_home = std::max(sum.most_at_one_home, each.most_at_one_home)};
    }
  });
  return empty() ? std::vector<TableSurvey>() : std::vector{sum};
}

/// Skips the slots that have no keys.
void KeyTable::for_each_shard(FunctionRef<void(const KeyShard&)> visit) const {
  if (!slots_) {
    visit(whole_);
    return;
  }
  for (auto slot = slots_->next_in_use(0); slot; slot = slots_->next_in_use(*slot + 1))
    visit((*slots_)[*slot]);
}

void KeyTable::for_each(Visitor visit) const {
  for_each_shard([&](const KeyShard& shard) { shard.entries.for_each(visit); });
}

// A split table is scanned slot by slot. The low bits of a cursor name the slot, and the rest are its Dict's.
uint64_t KeyTable::scan(uint64_t cursor, Visitor visit) const {
  if (!slots_) return whole_.entries.scan(cursor, visit);
  const Slot slot = cursor % kSlotCount;
  const uint64_t next = scan_slot(slot, cursor, visit);
  return next != 0 ? next : slots_->next_in_use(slot + 1).value_or(0);
}

uint64_t KeyTable::scan_slot(Slot slot, uint64_t cursor, Visitor visit) const {
  assert(slots_);
  if (cursor % kSlotCount > slot) return 0;
  const uint64_t next =
      (*slots_)[slot].entries.scan(cursor % kSlotCount == slot ? cursor / kSlotCount : 0, visit);
  return next == 0 ? 0 : next * kSlotCount + slot;
}

bool KeyTable::tidy() {
  return (slots_ ? slots_->tidy(kBucketsPerTidy) : whole_.tidy(kBucketsPerTidy)) || tidy_a_value();
}

void KeyTable::tidy_later(std::string_view key) {
  if (!untidy_.contains(key)) untidy_.emplace(key);
}

bool KeyTable::tidy_a_value() {
  shrink_if_sparse(untidy_);
  if (untidy_.empty() || DictResizeHold::active()) return false;
  Entry* entry = find({*untidy_.begin()});
  if (!entry || !entry->holds_object() || !entry->kind().tidy(*entry, kBucketsPerTidy))
    untidy_.erase(untidy_.begin());
  return !untidy_.empty();
}

void KeyTable::track(KeyShard& shard, Entry& entry, uint64_t hash) {
  sizes_->add(entry);
  if (entry.is<Hash>()) note_fields(shard, entry, hash);
  if (entry.holds_object() && entry.kind().is_untidy(entry)) tidy_later(entry.key());
  if (!entry.has_deadline()) return;
  ++volatile_count_;
  deadline_sum_ += entry.deadline();
  shard.keys.count_in();
  shard.keys.schedule().note(shard.entries, hash, entry.deadline());
}

void KeyTable::untrack(KeyShard& shard, Entry& entry) {
  sizes_->remove(entry);
  set_timed_fields(shard, entry, false);
  if (!entry.has_deadline()) return;
  --volatile_count_;
  deadline_sum_ -= entry.deadline();
  shard.keys.count_out();
}

void KeyTable::note_fields(KeyShard& shard, Entry& entry, uint64_t hash) {
  const UnixMillis deadline = entry.as<Hash>().next_deadline();
  set_timed_fields(shard, entry, deadline != kNever);
  if (deadline != kNever) shard.fields.schedule().note(shard.entries, hash, deadline);
}

void KeyTable::set_timed_fields(KeyShard& shard, Entry& entry, bool timed) {
  if (entry.has_timed_fields() == timed) return;
  entry.set_timed_fields(timed);
  timed ? ++timed_hash_count_ : --timed_hash_count_;
  timed ? shard.fields.count_in() : shard.fields.count_out();
}

Status KeyTable::check_invariants() const {
  Status shards = slots_ ? slots_->check_invariants() : Status();
  for_each_shard([&](const KeyShard& shard) {
    if (shards) shards = shard.entries.check_invariants();
    if (shards) shards = shard.keys.check_invariants(shard.entries);
    if (shards) shards = shard.fields.check_invariants(shard.entries);
  });
  DUNLIN_TRY(shards);
  size_t timed_keys = 0;
  size_t timed_hashes = 0;
  __int128_t sum = 0;
  bool misses_fields = false;
  SizeHistograms sizes;
  for_each([&](const Entry& entry) {
    sizes.add(entry);
    if (entry.has_deadline()) {
      ++timed_keys;
      sum += entry.deadline();
    }
    if (entry.has_timed_fields()) {
      ++timed_hashes;
    } else if (entry.is<Hash>() && entry.as<Hash>().next_deadline() != kNever) {
      misses_fields = true;
    }
  });
  if (timed_keys != volatile_count_ || sum != deadline_sum_)
    return Error("the count or the sum of the deadlines is wrong");
  if (timed_hashes != timed_hash_count_ || misses_fields)
    return Error("the hashes with deadlines are miscounted");
  if (sizes != size_histograms()) return Error("the histograms of sizes are wrong");
  return {};
}

}  // namespace dunlin
