#pragma once

#include <vector>

#include "dunlin/base/function_ref.h"
#include "dunlin/containers/dict.h"
#include "dunlin/keyspace/deadline_tree.h"
#include "dunlin/keyspace/entry.h"

namespace dunlin {

/// The entries of one database, by key and by deadline. It knows no clock and sends no signals.
///
/// Deadlines need no node per key. Keys fall into groups by the low bits of their hash, about a Dict
/// bucket each, and a DeadlineTree holds a lower bound for each group. Removing a key or putting off its
/// deadline leaves the bound alone; it becomes exact again when it falls due and the group is read.
class KeyTable {
 public:
  using Visitor = FunctionRef<void(Entry&)>;

  size_t size() const { return entries_.size(); }
  bool empty() const { return entries_.empty(); }
  /// Keys with a deadline.
  size_t volatile_count() const { return volatile_count_; }
  /// Requires `volatile_count() > 0`.
  UnixMillis mean_deadline() const { return static_cast<UnixMillis>(deadline_sum_ / volatile_count_); }
  size_t table_bytes() const { return entries_.table_bytes(); }
  /// The part of that which goes when the resizing under way, if any, ends.
  size_t draining_bytes() const { return table_bytes() - entries_.bucket_count() * sizeof(DictBucket); }
  size_t deadline_bytes() const { return deadlines_.bytes() + old_deadlines_.bytes(); }

  Entry* find(HashedKey key) const { return entries_.find(key); }
  /// `hash` is that of the entry's key, which must be absent for insert() and present for replace().
  Entry& insert(EntryPtr entry, uint64_t hash);
  EntryPtr replace(EntryPtr entry, uint64_t hash);
  EntryPtr extract(HashedKey key);
  /// Returns the entry, which is a new one if it gained or lost its deadline.
  Entry& set_deadline(Entry& entry, uint64_t hash, UnixMillis deadline);
  void reserve(size_t count) { entries_.reserve(count); }

  /// No deadline is earlier than this.
  UnixMillis next_deadline() const { return std::min(deadlines_.earliest(), old_deadlines_.earliest()); }
  /// Adds to `due` the next few entries, if any, in deadline order and with deadlines before `now`. The
  /// caller must remove them. Requires `next_deadline() < now`; repeated calls find every such entry.
  void collect_due(UnixMillis now, std::vector<Entry*>& due);

  /// The entry whose deadline is next_deadline(). Null if that was only a bound, which has then moved on.
  /// Requires `volatile_count() > 0`.
  Entry* try_find_earliest();

  /// Visit the next few entries, if any, of an endless round in which each comes once. The second skips those
  /// without a deadline, in a time that does not depend on how rare the others are.
  void sample(Visitor visit);
  void sample_volatile(Visitor visit);

  /// What doubling would add to the table and its deadlines for good.
  size_t growth_bytes() const { return entries_.bucket_count() * sizeof(DictBucket) + deadlines_.bytes(); }
  /// Puts off doubling for as long as it can.
  void hold_growth(bool held) { growth_held_ = held; }
  /// Whether it is within 1% of the size at which it must double even so.
  bool is_brimful() const { return size() + size() / 100 >= entries_.held_capacity(); }

  /// See Dict for these.
  void for_each(Visitor visit) const;
  uint64_t scan(uint64_t cursor, Visitor visit) const;
  bool holds(const Entry* address, uint64_t hash) const { return entries_.holds(address, hash); }
  Entry& random_entry() const { return entries_.random_node(thread_random()); }
  void prefetch_bucket(uint64_t hash) const { entries_.prefetch_bucket(hash); }
  const Entry* prefetch_entry(uint64_t hash) const { return entries_.prefetch_node(hash); }

  /// Does a small step of pending resizing, and tells whether there is more.
  bool tidy();

 private:
  void track(const Entry& entry, uint64_t hash);
  void untrack(const Entry& entry);
  void note_deadline(uint64_t hash, UnixMillis deadline);
  void follow_table_size();
  void regroup_earliest();
  void review_group(size_t group, Visitor visit);

  Dict<Entry, DestroyEntry> entries_;
  DeadlineTree deadlines_;
  /// The tree from before the table last resized; its groups move to `deadlines_` one by one.
  DeadlineTree old_deadlines_;
  size_t volatile_count_ = 0;
  __int128_t deadline_sum_ = 0;
  /// Where the rounds of sampling stand: a cursor of scan(), and a group.
  uint64_t sample_cursor_ = 0;
  size_t sample_group_ = 0;
  bool growth_held_ = false;
};

}  // namespace dunlin
