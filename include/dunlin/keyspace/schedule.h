#pragma once

#include <algorithm>
#include <vector>

#include "dunlin/base/function_ref.h"
#include "dunlin/containers/dict.h"
#include "dunlin/keyspace/deadline_tree.h"
#include "dunlin/keyspace/entry.h"

namespace dunlin {

using Entries = Dict<Entry, DestroyEntry>;

/// The order of a Dict's entries by one kind of deadline. Each member is given that same Dict.
///
/// It needs no node per key. Keys fall into groups by the low bits of their hash, about a Dict bucket each,
/// and a DeadlineTree holds a time for each group. That time may be too early, since removing a key or
/// putting off its expiry leaves it alone: this costs one reading of the group that finds nothing, and
/// corrects it. It is never too late, because every new or earlier expiry time goes through note().
///
/// When the Dict resizes, a new tree takes all notes, and the old one's groups move across, the earliest
/// first. Until then the earlier of the two roots counts.
template <UnixMillis (Entry::*kDeadline)() const>
class Schedule {
 public:
  using Visitor = FunctionRef<void(Entry&)>;

  bool is_in_use() const { return tree_.group_count() != 0; }
  bool is_changing_trees() const { return old_tree_.bytes() + next_tree_.bytes() != 0; }
  size_t bytes() const { return tree_.bytes() + old_tree_.bytes() + next_tree_.bytes(); }
  /// What doubling the Dict would add for good.
  size_t growth_bytes() const { return tree_.bytes(); }

  /// No deadline is earlier than this.
  UnixMillis earliest() const { return std::min(tree_.earliest(), old_tree_.earliest()); }
  /// For an entry whose deadline is new, or earlier than it was.
  void note(const Entries& entries, uint64_t hash, UnixMillis deadline);
  /// A small step towards as many groups as there are buckets.
  void follow_size(const Entries& entries);
  /// A small step towards having no tree, unless it fits the Dict. Requires that no entry has a deadline.
  void wind_down(const Entries& entries);

  /// Adds to `due` the next few entries, if any, in order and with deadlines before `now`, and forgets them.
  /// Requires `earliest() < now`; repeated calls find every such entry.
  void collect_due(const Entries& entries, UnixMillis now, std::vector<Entry*>& due);
  /// The entry whose deadline is earliest(). Null if that was only a bound, which has then moved on.
  Entry* try_find_earliest(const Entries& entries);
  /// Visits the next few entries that have a deadline, if any, of an endless round.
  void sample(const Entries& entries, Visitor visit);

  /// For tests.
  Status check_invariants(const Entries& entries) const;

 private:
  void regroup_earliest(const Entries& entries);
  void review_group(const Entries& entries, size_t group, Visitor visit);

  DeadlineTree tree_;
  /// The tree from before the Dict last resized; its groups move to `tree_` one by one.
  DeadlineTree old_tree_;
  /// Takes the place of `tree_` once it is warm.
  DeadlineTree next_tree_;
  size_t sample_group_ = 0;
};

}  // namespace dunlin
