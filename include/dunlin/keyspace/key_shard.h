#pragma once

#include <memory>
#include <vector>

#include "dunlin/keyspace/entry.h"
#include "dunlin/keyspace/schedule.h"

namespace dunlin {

/// What a shard, or a table of shards, amounts to.
struct ShardFigures {
  size_t keys = 0;
  size_t volatile_keys = 0;
  size_t buckets = 0;
  size_t table_bytes = 0;
  size_t draining_bytes = 0;
  size_t deadline_bytes = 0;
  size_t growth_bytes = 0;
  UnixMillis next_deadline = kNever;
  UnixMillis next_field_deadline = kNever;
};

/// A Schedule with the count of its entries. It takes one pointer until the first of them comes.
template <UnixMillis (Entry::*kDeadline)() const>
class Timetable {
 public:
  size_t count() const { return state_ ? state_->count : 0; }
  UnixMillis earliest() const { return state_ ? state_->schedule.earliest() : kNever; }
  size_t bytes() const { return state_ ? sizeof(State) + state_->schedule.bytes() : 0; }
  size_t growth_bytes() const { return state_ ? state_->schedule.growth_bytes() : 0; }

  void count_in() {
    if (!state_) state_ = std::make_unique<State>();
    ++state_->count;
  }
  void count_out() { --state_->count; }
  /// Requires `count() > 0` or `earliest() != kNever`.
  Schedule<kDeadline>& schedule() {
    assert(state_);
    return state_->schedule;
  }

  /// A small step towards fitting a Dict that has grown.
  void follow_size(const Entries& entries) {
    if (state_ && state_->schedule.is_in_use()) state_->schedule.follow_size(entries);
  }
  /// The same for idle time, which also gives up what is not needed. Tells whether there is more to do.
  bool tidy(const Entries& entries) {
    if (!state_) return false;
    count() == 0 ? state_->schedule.wind_down(entries) : state_->schedule.follow_size(entries);
    if (state_->schedule.bytes() == 0) state_.reset();
    return state_ && state_->schedule.is_changing_trees();
  }

  Status check_invariants(const Entries& entries) const {
    return state_ ? state_->schedule.check_invariants(entries) : Status();
  }

 private:
  struct State {
    Schedule<kDeadline> schedule;
    size_t count = 0;
  };

  std::unique_ptr<State> state_;
};

/// Entries by key and by deadline: all those of a KeyTable, or those of one hash slot.
struct KeyShard {
  ShardFigures figures() const {
    return {.keys = entries.size(),
            .volatile_keys = keys.count(),
            .buckets = entries.bucket_count(),
            .table_bytes = entries.table_bytes(),
            .draining_bytes = entries.draining_bytes(),
            .deadline_bytes = keys.bytes() + fields.bytes(),
            .growth_bytes = entries.growth_bytes() + keys.growth_bytes() + fields.growth_bytes(),
            .next_deadline = keys.earliest(),
            .next_field_deadline = fields.earliest()};
  }

  /// Does a small step of pending resizing, of about `buckets`, and tells whether there is more.
  bool tidy(size_t buckets) {
    const bool changes_keys_tree = keys.tidy(entries);
    const bool changes_fields_tree = fields.tidy(entries);
    return entries.tidy(buckets) || changes_keys_tree || changes_fields_tree;
  }

  Entries entries;
  Timetable<&Entry::deadline> keys;
  /// Apart from `keys`, by which eviction finds the keys that have a deadline.
  Timetable<&Entry::field_deadline> fields;
};

}  // namespace dunlin
