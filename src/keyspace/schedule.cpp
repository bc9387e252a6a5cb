#include "dunlin/keyspace/schedule.h"

#include <cassert>

namespace dunlin {

template <UnixMillis (Entry::*kDeadline)() const>
void Schedule<kDeadline>::note(const Entries& entries, uint64_t hash, UnixMillis deadline) {
  if (!is_in_use()) tree_ = DeadlineTree(entries.bucket_count());
  tree_.lower(hash & (tree_.group_count() - 1), deadline);
}

template <UnixMillis (Entry::*kDeadline)() const>
void Schedule<kDeadline>::follow_size(const Entries& entries) {
  if (old_tree_.earliest() != kNever) {
    regroup_earliest(entries);
  } else if (old_tree_.bytes() != 0) {
    if (old_tree_.cool_down()) old_tree_ = {};
  } else if (next_tree_.bytes() != 0 || tree_.group_count() != entries.bucket_count()) {
    if (next_tree_.bytes() == 0) next_tree_ = DeadlineTree(entries.bucket_count());
    if (next_tree_.warm_up()) old_tree_ = std::exchange(tree_, std::exchange(next_tree_, {}));
  }
}

template <UnixMillis (Entry::*kDeadline)() const>
void Schedule<kDeadline>::wind_down(const Entries& entries) {
  // Where TTLs come and go, as those of locks do, each would pay for page faults in a fresh tree.
  const bool fits = !entries.empty() && tree_.group_count() == entries.bucket_count();
  if ((fits || !is_in_use()) && !is_changing_trees()) return;
  if (old_tree_.bytes() == 0) old_tree_ = std::exchange(next_tree_.bytes() != 0 ? next_tree_ : tree_, {});
  if (old_tree_.cool_down()) old_tree_ = {};
}

template <UnixMillis (Entry::*kDeadline)() const>
void Schedule<kDeadline>::collect_due(const Entries& entries, UnixMillis now, std::vector<Entry*>& due) {
  assert(earliest() < now);
  if (old_tree_.earliest() <= tree_.earliest()) {
    regroup_earliest(entries);
    return;
  }
  const size_t group = tree_.earliest_group();
  tree_.clear(group);
  // A key that is due, but later than some key of another group, waits for its turn.
  const UnixMillis last = std::min(now - 1, earliest());
  UnixMillis rest = kNever;
  entries.for_each_with_hash(group, tree_.group_count() - 1, [&](Entry& entry) {
    if (const UnixMillis deadline = (entry.*kDeadline)(); deadline <= last) {
      due.push_back(&entry);
    } else {
      rest = std::min(rest, deadline);
    }
  });
  tree_.lower(group, rest);
  std::ranges::sort(due, {}, [](const Entry* entry) { return (entry->*kDeadline)(); });
}

template <UnixMillis (Entry::*kDeadline)() const>
Entry* Schedule<kDeadline>::try_find_earliest(const Entries& entries) {
  if (old_tree_.earliest() <= tree_.earliest()) {
    regroup_earliest(entries);
    return nullptr;
  }
  const UnixMillis bound = tree_.earliest();
  Entry* found = nullptr;
  // Always taking the first of the groups that tie would crowd all the keys that stay into the last ones.
  review_group(entries, tree_.earliest_group(thread_random().next()), [&](Entry& entry) {
    if ((entry.*kDeadline)() <= bound) found = &entry;
  });
  return found;
}

template <UnixMillis (Entry::*kDeadline)() const>
void Schedule<kDeadline>::sample(const Entries& entries, Visitor visit) {
  if (old_tree_.earliest() != kNever) {
    regroup_earliest(entries);
  } else if (tree_.earliest() != kNever) {
    const size_t group = tree_.next_group(sample_group_);
    sample_group_ = group + 1;
    review_group(entries, group, visit);
  }
}

/// Visits a group's entries that have a deadline, and makes its bound exact.
template <UnixMillis (Entry::*kDeadline)() const>
void Schedule<kDeadline>::review_group(const Entries& entries, size_t group, Visitor visit) {
  UnixMillis bound = kNever;
  entries.for_each_with_hash(group, tree_.group_count() - 1, [&](Entry& entry) {
    const UnixMillis deadline = (entry.*kDeadline)();
    bound = std::min(bound, deadline);
    if (deadline != kNever) visit(entry);
  });
  tree_.set(group, bound);
}

template <UnixMillis (Entry::*kDeadline)() const>
void Schedule<kDeadline>::regroup_earliest(const Entries& entries) {
  const size_t group = old_tree_.earliest_group();
  old_tree_.clear(group);
  entries.for_each_with_hash(group, old_tree_.group_count() - 1, [&](const Entry& entry) {
    const UnixMillis deadline = (entry.*kDeadline)();
    if (deadline != kNever) note(entries, hash_bytes(entry.key()), deadline);
  });
}

template <UnixMillis (Entry::*kDeadline)() const>
Status Schedule<kDeadline>::check_invariants(const Entries& entries) const {
  DUNLIN_TRY(tree_.check_invariants());
  DUNLIN_TRY(old_tree_.check_invariants());
  const auto bound_in = [](const DeadlineTree& tree, uint64_t hash) {
    return tree.earliest() == kNever ? kNever : tree.deadline_of(hash & (tree.group_count() - 1));
  };
  bool is_late = false;
  entries.for_each([&](const Entry& entry) {
    const uint64_t hash = hash_bytes(entry.key());
    const UnixMillis bound = std::min(bound_in(tree_, hash), bound_in(old_tree_, hash));
    is_late = is_late || bound > std::max<UnixMillis>((entry.*kDeadline)(), 0);
  });
  if (is_late) return Error("a group's time is later than a deadline in it");
  return {};
}

template class Schedule<&Entry::deadline>;
template class Schedule<&Entry::field_deadline>;

}  // namespace dunlin
