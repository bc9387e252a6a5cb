#include "dunlin/keyspace/key_table.h"

#include <algorithm>

namespace dunlin {
namespace {

constexpr size_t kBucketsPerTidy = 64;

}  // namespace

Entry& KeyTable::insert(EntryPtr entry, uint64_t hash) {
  Entry& inserted = entries_.insert(std::move(entry), hash, growth_held_);
  if (deadlines_.group_count() != 0) follow_table_size();
  track(inserted, hash);
  return inserted;
}

EntryPtr KeyTable::replace(EntryPtr entry, uint64_t hash) {
  track(*entry, hash);
  EntryPtr old = entries_.replace(std::move(entry), hash);
  untrack(*old);
  return old;
}

EntryPtr KeyTable::extract(HashedKey key) {
  EntryPtr entry = entries_.extract(key);
  if (entry) untrack(*entry);
  return entry;
}

Entry& KeyTable::set_deadline(Entry& entry, uint64_t hash, UnixMillis deadline) {
  const UnixMillis old = entry.deadline();
  if (deadline == old) return entry;
  if (old == kNever || deadline == kNever) {
    EntryPtr resized = entry.move_to(entry.key(), deadline);
    Entry& result = *resized;
    replace(std::move(resized), hash);
    return result;
  }
  entry.overwrite_deadline(deadline);
  deadline_sum_ += __int128_t{deadline} - old;
  if (deadline < old) note_deadline(hash, deadline);
  return entry;
}

void KeyTable::collect_due(UnixMillis now, std::vector<Entry*>& due) {
  if (old_deadlines_.earliest() <= deadlines_.earliest()) {
    regroup_earliest();
    return;
  }
  const size_t group = deadlines_.earliest_group();
  deadlines_.clear(group);
  // A key that is due, but later than some key of another group, waits for its turn.
  const UnixMillis last = std::min(now - 1, next_deadline());
  UnixMillis rest = kNever;
  entries_.for_each_with_hash(group, deadlines_.group_count() - 1, [&](Entry& entry) {
    if (entry.deadline() <= last) {
      due.push_back(&entry);
    } else {
      rest = std::min(rest, entry.deadline());
    }
  });
  deadlines_.lower(group, rest);
  std::ranges::sort(due, {}, &Entry::deadline);
}

Entry* KeyTable::try_find_earliest() {
  if (old_deadlines_.earliest() <= deadlines_.earliest()) {
    regroup_earliest();
    return nullptr;
  }
  const UnixMillis bound = deadlines_.earliest();
  Entry* earliest = nullptr;
  review_group(deadlines_.earliest_group(), [&](Entry& entry) {
    if (entry.deadline() <= bound) earliest = &entry;
  });
  return earliest;
}

// The order of scan() spreads over the whole table. Evicting in the order of the buckets would leave those
// ahead overfull, and searches through them long.
void KeyTable::sample(Visitor visit) { sample_cursor_ = entries_.scan_loosely(sample_cursor_, visit); }

void KeyTable::sample_volatile(Visitor visit) {
  constexpr size_t kRareOncePerBuckets = 4;
  if (volatile_count_ * kRareOncePerBuckets >= entries_.bucket_count()) {
    sample([&](Entry& entry) {
      if (entry.has_deadline()) visit(entry);
    });
  } else if (old_deadlines_.earliest() != kNever) {
    regroup_earliest();
  } else if (deadlines_.earliest() != kNever) {
    const size_t group = deadlines_.next_group(sample_group_);
    sample_group_ = group + 1;
    review_group(group, visit);
  }
}

void KeyTable::for_each(Visitor visit) const { entries_.for_each(visit); }

uint64_t KeyTable::scan(uint64_t cursor, Visitor visit) const { return entries_.scan(cursor, visit); }

bool KeyTable::tidy() {
  if (volatile_count_ == 0) {
    deadlines_ = {};
    old_deadlines_ = {};
  } else {
    follow_table_size();
  }
  return entries_.tidy(kBucketsPerTidy) || old_deadlines_.group_count() != 0;
}

void KeyTable::track(const Entry& entry, uint64_t hash) {
  if (!entry.has_deadline()) return;
  ++volatile_count_;
  deadline_sum_ += entry.deadline();
  note_deadline(hash, entry.deadline());
}

void KeyTable::untrack(const Entry& entry) {
  if (!entry.has_deadline()) return;
  --volatile_count_;
  deadline_sum_ -= entry.deadline();
}

void KeyTable::note_deadline(uint64_t hash, UnixMillis deadline) {
  if (deadlines_.group_count() == 0) deadlines_ = DeadlineTree(entries_.bucket_count());
  deadlines_.lower(hash & (deadlines_.group_count() - 1), deadline);
}

void KeyTable::follow_table_size() {
  if (old_deadlines_.earliest() != kNever) {
    regroup_earliest();
  } else if (deadlines_.group_count() != entries_.bucket_count()) {
    old_deadlines_ = std::exchange(deadlines_, DeadlineTree(entries_.bucket_count()));
  } else if (old_deadlines_.group_count() != 0) {
    old_deadlines_ = {};
  }
}

/// Visits a group's entries that have a deadline, and makes its bound exact.
void KeyTable::review_group(size_t group, Visitor visit) {
  UnixMillis earliest = kNever;
  entries_.for_each_with_hash(group, deadlines_.group_count() - 1, [&](Entry& entry) {
    earliest = std::min(earliest, entry.deadline());
    if (entry.has_deadline()) visit(entry);
  });
  deadlines_.clear(group);
  deadlines_.lower(group, earliest);
}

void KeyTable::regroup_earliest() {
  const size_t group = old_deadlines_.earliest_group();
  old_deadlines_.clear(group);
  entries_.for_each_with_hash(group, old_deadlines_.group_count() - 1, [this](const Entry& entry) {
    if (entry.has_deadline()) note_deadline(hash_bytes(entry.key()), entry.deadline());
  });
}

}  // namespace dunlin
