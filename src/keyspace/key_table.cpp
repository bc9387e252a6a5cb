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

Entry& KeyTable::insert(EntryPtr entry, uint64_t hash) {
  Entry& inserted = entries_.insert(std::move(entry), hash, growth_held_);
  if (keys_.is_in_use()) keys_.follow_size(entries_);
  if (fields_.is_in_use()) fields_.follow_size(entries_);
  if (!sizes_) [[unlikely]]
    sizes_ = std::make_unique<KeySizes>();
  track(inserted, hash);
  return inserted;
}

EntryPtr KeyTable::replace(EntryPtr entry, uint64_t hash) {
  track(*entry, hash);
  EntryPtr old = entries_.replace(std::move(entry), hash);
  untrack(*old);
  return old;
}

// No value points into its own entry, so copying the bytes moves it.
Entry& KeyTable::compact(Entry& entry, Compactor& compactor) {
  return *static_cast<Entry*>(compactor.move(&entry, [&](void* copy) {
    std::ignore = entries_.replace(EntryPtr(static_cast<Entry*>(copy)), hash_bytes(entry.key())).release();
    sizes_->moved(&entry, static_cast<Entry*>(copy));
  }));
}

EntryPtr KeyTable::extract(HashedKey key) {
  EntryPtr entry = entries_.extract(key);
  if (!entry) return entry;
  untrack(*entry);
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
  if (deadline < old) keys_.note(entries_, hash, deadline);
  return entry;
}

void KeyTable::collect_due(UnixMillis now, std::vector<Entry*>& due) {
  keys_.collect_due(entries_, now, due);
}

void KeyTable::collect_due_fields(UnixMillis now, std::vector<Entry*>& due) {
  fields_.collect_due(entries_, now, due);
}

void KeyTable::follow_fields(Entry& entry, uint64_t hash) {
  const UnixMillis deadline = entry.as<Hash>().next_deadline();
  set_timed_fields(entry, deadline != kNever);
  if (deadline != kNever) fields_.note(entries_, hash, deadline);
}

Entry* KeyTable::try_find_earliest() {
  assert(volatile_count_ > 0);
  return keys_.try_find_earliest(entries_);
}

void KeyTable::sample(Visitor visit) { sample_cursor_ = entries_.scan(sample_cursor_, visit); }

void KeyTable::sample_volatile(Visitor visit) {
  constexpr size_t kRareOncePerBuckets = 4;
  if (volatile_count_ * kRareOncePerBuckets >= entries_.bucket_count()) {
    sample([&](Entry& entry) {
      if (entry.has_deadline()) visit(entry);
    });
  } else {
    keys_.sample(entries_, visit);
  }
}

std::vector<TableSurvey> KeyTable::survey() const { return survey_tables(entries_); }

void KeyTable::for_each(Visitor visit) const { entries_.for_each(visit); }

uint64_t KeyTable::scan(uint64_t cursor, Visitor visit) const { return entries_.scan(cursor, visit); }

bool KeyTable::tidy() {
  const auto tidy_schedule = [this](auto& schedule, size_t count) {
    if (count == 0) {
      schedule.wind_down(entries_);
    } else {
      schedule.follow_size(entries_);
    }
  };
  tidy_schedule(keys_, volatile_count_);
  tidy_schedule(fields_, timed_hash_count_);
  return entries_.tidy(kBucketsPerTidy) || keys_.is_changing_trees() || fields_.is_changing_trees() ||
         tidy_a_value();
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

void KeyTable::track(Entry& entry, uint64_t hash) {
  sizes_->add(entry);
  if (entry.is<Hash>()) follow_fields(entry, hash);
  if (entry.holds_object() && entry.kind().is_untidy(entry)) tidy_later(entry.key());
  if (!entry.has_deadline()) return;
  ++volatile_count_;
  deadline_sum_ += entry.deadline();
  keys_.note(entries_, hash, entry.deadline());
}

void KeyTable::untrack(Entry& entry) {
  sizes_->remove(entry);
  set_timed_fields(entry, false);
  if (!entry.has_deadline()) return;
  --volatile_count_;
  deadline_sum_ -= entry.deadline();
}

void KeyTable::set_timed_fields(Entry& entry, bool timed) {
  if (entry.has_timed_fields() == timed) return;
  entry.has_timed_fields_ = timed ? 1 : 0;
  timed ? ++timed_hash_count_ : --timed_hash_count_;
}

Status KeyTable::check_invariants() const {
  DUNLIN_TRY(entries_.check_invariants());
  DUNLIN_TRY(keys_.check_invariants(entries_));
  DUNLIN_TRY(fields_.check_invariants(entries_));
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
