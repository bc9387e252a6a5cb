#pragma once

#include <cassert>
#include <memory>
#include <vector>

#include "dunlin/base/function_ref.h"
#include "dunlin/base/string_map.h"
#include "dunlin/keyspace/entry.h"
#include "dunlin/keyspace/key_sizes.h"
#include "dunlin/keyspace/schedule.h"

namespace dunlin {

struct TableSurvey;

/// The entries of one database, by key and by deadline. It knows no clock and sends no signals.
class KeyTable {
 public:
  using Visitor = FunctionRef<void(Entry&)>;

  size_t size() const { return entries_.size(); }
  bool empty() const { return entries_.empty(); }
  /// Keys with a deadline.
  size_t volatile_count() const { return volatile_count_; }
  /// Hashes that have a field with a deadline.
  size_t timed_hash_count() const { return timed_hash_count_; }
  /// Requires `volatile_count() > 0`.
  UnixMillis mean_deadline() const {
    assert(volatile_count_ > 0);
    return static_cast<UnixMillis>(deadline_sum_ / volatile_count_);
  }
  size_t table_bytes() const { return entries_.table_bytes(); }
  /// The part of that which goes when the resizing under way, if any, ends.
  size_t draining_bytes() const { return entries_.draining_bytes(); }
  std::vector<TableSurvey> survey() const;
  size_t deadline_bytes() const { return keys_.bytes() + fields_.bytes(); }
  SizeHistograms size_histograms() const { return sizes_ ? sizes_->histograms() : SizeHistograms(); }

  Entry* find(HashedKey key) const { return entries_.find(key); }
  /// `hash` is that of the entry's key, which must be absent for insert() and present for replace().
  Entry& insert(EntryPtr entry, uint64_t hash);
  EntryPtr replace(EntryPtr entry, uint64_t hash);
  EntryPtr extract(HashedKey key);
  /// Call it before changing the value of an entry of the table in place; see KeySizes.
  void will_change(const Entry& entry) { sizes_->will_change(entry); }
  /// Returns the entry, which is a new one if it gained or lost its deadline.
  Entry& set_deadline(Entry& entry, uint64_t hash, UnixMillis deadline);
  /// Moves the entry, but not what it owns, if that helps to empty a slab. Returns it.
  Entry& compact(Entry& entry, Compactor& compactor);
  void reserve(size_t count) { entries_.reserve(count); }

  /// No deadline is earlier than this.
  UnixMillis next_deadline() const { return keys_.earliest(); }
  /// Adds to `due` the next few entries, if any, in deadline order and with deadlines before `now`. The
  /// caller must remove them. Requires `next_deadline() < now`; repeated calls find every such entry.
  void collect_due(UnixMillis now, std::vector<Entry*>& due);

  /// The same two for the deadlines of fields. The caller must pass each hash that stays to follow_fields().
  UnixMillis next_field_deadline() const { return fields_.earliest(); }
  void collect_due_fields(UnixMillis now, std::vector<Entry*>& due);
  /// Call it after changing the deadlines in a hash that is in the table.
  void follow_fields(Entry& entry, uint64_t hash);

  /// The entry whose deadline is next_deadline(). Null if that was only a bound, which has then moved on.
  /// Requires `volatile_count() > 0`.
  Entry* try_find_earliest();

  /// Visit the next few entries, if any, of an endless round in which each comes once. The second skips those
  /// without a deadline, in a time that does not depend on how rare the others are.
  void sample(Visitor visit);
  void sample_volatile(Visitor visit);

  /// What doubling would add to the table and its deadlines for good.
  size_t growth_bytes() const {
    return entries_.growth_bytes() + keys_.growth_bytes() + fields_.growth_bytes();
  }
  /// Puts off doubling for as long as it can.
  void hold_growth(bool held) { growth_held_ = held; }

  /// See Dict for these.
  void for_each(Visitor visit) const;
  uint64_t scan(uint64_t cursor, Visitor visit) const;
  bool holds(const Entry* address, uint64_t hash) const { return entries_.holds(address, hash); }
  Entry& random_entry() { return entries_.random_node(thread_random()); }
  void prefetch_bucket(uint64_t hash) const { entries_.prefetch_bucket(hash); }
  const Entry* prefetch_entry(uint64_t hash) const { return entries_.prefetch_node(hash); }

  /// Does a small step of pending resizing, its own or a value's, and tells whether there is more.
  bool tidy();
  /// Call it for a value in the table that was changed and may be left untidy.
  void tidy_later(std::string_view key);

  /// For tests. It fails between collect_due() and the removal of what was due.
  Status check_invariants() const;

 private:
  void track(Entry& entry, uint64_t hash);
  void untrack(Entry& entry);
  bool tidy_a_value();
  void set_timed_fields(Entry& entry, bool timed);

  Entries entries_;
  Schedule<&Entry::deadline> keys_;
  /// Apart from `keys_`, by which eviction finds the keys that have a deadline.
  Schedule<&Entry::field_deadline> fields_;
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
