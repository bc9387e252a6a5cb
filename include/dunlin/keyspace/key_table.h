#pragma once

#include <cassert>
#include <memory>
#include <vector>

#include "dunlin/base/function_ref.h"
#include "dunlin/base/string_map.h"
#include "dunlin/keyspace/entry.h"
#include "dunlin/keyspace/key_sizes.h"
#include "dunlin/keyspace/slot_shards.h"

namespace dunlin {

struct TableSurvey;

/// The entries of one database, by key and by deadline. It knows no clock and sends no signals.
class KeyTable {
 public:
  using Visitor = FunctionRef<void(Entry&)>;

  /// From now on it keeps each hash slot's keys apart. Requires that it is empty, or split already.
  void split_by_slot();
  /// These two require that. The second is scan() for one slot, with a cursor of the same kind.
  size_t size_of(Slot slot) const { return (*slots_)[slot].entries.size(); }
  uint64_t scan_slot(Slot slot, uint64_t cursor, Visitor visit) const;

  size_t size() const { return figures().keys; }
  bool empty() const { return size() == 0; }
  /// Keys with a deadline.
  size_t volatile_count() const { return volatile_count_; }
  /// Hashes that have a field with a deadline.
  size_t timed_hash_count() const { return timed_hash_count_; }
  /// Requires `volatile_count() > 0`.
  UnixMillis mean_deadline() const {
    assert(volatile_count_ > 0);
    return static_cast<UnixMillis>(deadline_sum_ / volatile_count_);
  }
  size_t table_bytes() const { return figures().table_bytes; }
  /// The part of that which goes when the resizing under way, if any, ends.
  size_t draining_bytes() const { return figures().draining_bytes; }
  std::vector<TableSurvey> survey() const;
  size_t deadline_bytes() const { return figures().deadline_bytes; }
  SizeHistograms size_histograms() const { return sizes_ ? sizes_->histograms() : SizeHistograms(); }

  /// hash_bytes(), with the slot noted if the table is split. Lookups take either.
  uint64_t hash_of(std::string_view key) const {
    return slots_ ? with_slot_noted(hash_bytes(key), key_slot(key)) : hash_bytes(key);
  }
  Entry* find(HashedKey key) const { return (slots_ ? (*slots_)[slot_of(key)] : whole_).entries.find(key); }
  /// `hash` is that of the entry's key, which must be absent for insert() and present for replace().
  Entry& insert(EntryPtr entry, uint64_t hash);
  EntryPtr replace(EntryPtr entry, uint64_t hash);
  EntryPtr extract(HashedKey key);
  /// Puts in an entry that has the value and the deadline which its key has now, in another form.
  void change_form(EntryPtr entry);
  /// Call it before changing the value of an entry of the table in place; see KeySizes.
  void will_change(const Entry& entry) { sizes_->will_change(entry); }
  /// Returns the entry, which is a new one if it gained or lost its deadline.
  Entry& set_deadline(Entry& entry, uint64_t hash, UnixMillis deadline);
  /// Moves the entry, but not what it owns, if that helps to empty a slab. Returns it.
  Entry& compact(Entry& entry, Compactor& compactor);
  /// A split table cannot tell where the keys will go, and grows as they come.
  void reserve(size_t count) {
    if (!slots_) whole_.entries.reserve(count);
  }

  /// No deadline is earlier than this.
  UnixMillis next_deadline() const { return figures().next_deadline; }
  /// Adds to `due` the next few entries, if any, about in deadline order and with deadlines before `now`. The
  /// caller must remove them. Requires `next_deadline() < now`; repeated calls find every such entry.
  void collect_due(UnixMillis now, std::vector<Entry*>& due);

  /// The same two for the deadlines of fields. The caller must pass each hash that stays to follow_fields().
  UnixMillis next_field_deadline() const { return figures().next_field_deadline; }
  void collect_due_fields(UnixMillis now, std::vector<Entry*>& due);
  /// Call it after changing the deadlines in a hash that is in the table.
  void follow_fields(Entry& entry, uint64_t hash);

  /// The entry whose deadline is next_deadline(). Null if that was only a bound, which has then moved on.
  /// Requires `volatile_count() > 0`.
  Entry* try_find_earliest();

  /// Visit the next few entries, if any, of an endless round in which each comes once. The second skips those
  /// without a deadline, in a time that does not depend on how rare the others are. A split table draws its
  /// slots at random instead, since the keys of one hash tag tend to be of one age.
  void sample(Visitor visit);
  void sample_volatile(Visitor visit);

  /// What doubling would add to the table and its deadlines for good.
  size_t growth_bytes() const { return figures().growth_bytes; }
  /// Puts off doubling for as long as it can.
  void hold_growth(bool held) { growth_held_ = held; }

  /// See Dict for these. A `hash` is from hash_of().
  void for_each(Visitor visit) const;
  uint64_t scan(uint64_t cursor, Visitor visit) const;
  bool holds(const Entry* address, uint64_t hash) const {
    assert(!slots_ || has_slot_noted(hash));
    return entries_of(hash).holds(address, hash);
  }
  Entry& random_entry();
  /// Before the Dict's own two steps, for a split table.
  void prefetch_shard(uint64_t hash) const {
    if (slots_) prefetch_object(entries_of(hash));
  }
  void prefetch_bucket(uint64_t hash) const { entries_of(hash).prefetch_bucket(hash); }
  const Entry* prefetch_entry(uint64_t hash) const { return entries_of(hash).prefetch_node(hash); }

  /// Does a small step of pending resizing, its own or a value's, and tells whether there is more.
  bool tidy();
  /// Call it for a value in the table that was changed and may be left untidy.
  void tidy_later(std::string_view key);

  /// For tests. It fails between collect_due() and the removal of what was due.
  Status check_invariants() const;

 private:
  class Edit;

  ShardFigures figures() const { return slots_ ? slots_->totals() : whole_.figures(); }
  const Entries& entries_of(uint64_t hash) const {
    return (slots_ ? (*slots_)[noted_slot(hash)] : whole_).entries;
  }
  static void prefetch_object(const Entries& entries) {
    prefetch(&entries);
    prefetch(&entries + 1);
  }
  void for_each_shard(FunctionRef<void(const KeyShard&)> visit) const;
  void track(KeyShard& shard, Entry& entry, uint64_t hash);
  void untrack(KeyShard& shard, Entry& entry);
  void note_fields(KeyShard& shard, Entry& entry, uint64_t hash);
  void set_timed_fields(KeyShard& shard, Entry& entry, bool timed);
  bool tidy_a_value();

  /// Holds the keys, unless there are `slots_`.
  KeyShard whole_;
  std::unique_ptr<SlotShards> slots_;
  /// The keys of the values that tidy() must see to.
  StringSet untidy_;
  /// Null until the first entry comes. It holds addresses, so it must hear of each entry that moves or goes.
  std::unique_ptr<KeySizes> sizes_;
  size_t timed_hash_count_ = 0;
  size_t volatile_count_ = 0;
  __int128_t deadline_sum_ = 0;
  /// Where the round of sampling stands, as a cursor of scan().
  uint64_t sample_cursor_ = 0;
  bool growth_held_ = false;
};

}  // namespace dunlin
