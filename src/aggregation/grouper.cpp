#include "dunlin/aggregation/grouper.h"

#include <deque>

#include "dunlin/base/string_map.h"

namespace dunlin::aggregation {
namespace {

class Grouper final : public Stage {
 public:
  Grouper(StagePtr before, const Grouping& grouping)
      : before_(std::move(before)), grouping_(grouping), keys_(grouping.keys.size()) {}

  Result<Pulled> pull(Row& row, Run& run) override {
    while (before_) {
      const Pulled pulled = DUNLIN_TRY(before_->pull(row, run));
      if (pulled == Pulled::kPaused) return pulled;
      if (pulled == Pulled::kRow) DUNLIN_TRY(add_to_its_groups(row, run));
      if (pulled == Pulled::kEnd) {
        before_.reset();
        by_identity_ = {};
        run.total = groups_.size();
      }
    }
    if (groups_.empty()) return Pulled::kEnd;
    if (run.should_pause()) return Pulled::kPaused;
    Group& group = groups_.front();
    row = {.values = std::move(group.keys)};
    for (const auto& accumulator : group.accumulators) row.values.push_back(accumulator->finish());
    row.values.resize(grouping_.width);
    run.release(group.bytes);
    groups_.pop_front();
    return Pulled::kRow;
  }

 private:
  struct Group {
    std::vector<Value> keys;
    std::vector<std::unique_ptr<Accumulator>> accumulators;
    size_t bytes = 0;
  };

  /// What a key counts as: each element of a list, null for an empty list or a missing key, or else itself.
  std::span<const Value> choices_of(const Value& key) const {
    if (key.list() && !key.list()->empty()) return *key.list();
    return {key.list() || key.is_missing() ? &null_ : &key, 1};
  }

  Status add_to_its_groups(const Row& row, Run& run) {
    size_t combinations = 1;
    for (const Column column : grouping_.keys) {
      combinations *= choices_of(row.values[column]).size();
      if (combinations > kMaxGroupsOfRow)
        return Error::format("A row cannot belong to more than {} groups", kMaxGroupsOfRow);
    }
    for (size_t combination = 0; combination < combinations; ++combination) {
      // Its digits, each in the base of one key's number of choices, pick the choices.
      size_t digits = combination;
      for (size_t i = keys_.size(); i-- > 0;) {
        const auto choices = choices_of(row.values[grouping_.keys[i]]);
        keys_[i] = &choices[digits % choices.size()];
        digits /= choices.size();
      }
      DUNLIN_TRY(accumulate(*DUNLIN_TRY(find_or_add_group(run)), row, run));
    }
    return {};
  }

  Result<Group*> find_or_add_group(Run& run) {
    constexpr size_t kGroupOverhead = 160;
    constexpr size_t kAccumulatorSize = 96;
    identity_.clear();
    for (const Value* key : keys_) {
      append_identity(*key, identity_);
      DUNLIN_TRY(run.check_room(identity_.size()));
    }
    Group*& group = by_identity_[identity_];
    if (group) return group;
    group = &groups_.emplace_back();
    group->bytes = kGroupOverhead + identity_.size() + grouping_.reducers.size() * kAccumulatorSize;
    for (const Value* key : keys_) group->bytes += group->keys.emplace_back(*key).memory_usage();
    for (const Reducer& reducer : grouping_.reducers) group->accumulators.push_back(reducer());
    DUNLIN_TRY(run.hold(group->bytes));
    return group;
  }

  static Status accumulate(Group& group, const Row& row, Run& run) {
    for (const auto& accumulator : group.accumulators) {
      const size_t before = accumulator->heap_size();
      accumulator->add(row);
      const size_t after = accumulator->heap_size();
      if (after == before) continue;
      run.release(before);
      DUNLIN_TRY(run.hold(after));
      group.bytes = group.bytes - before + after;
    }
    return {};
  }

  StagePtr before_;  ///< Null once it has ended.
  const Grouping& grouping_;
  std::deque<Group> groups_;
  StringMap<Group*> by_identity_;
  Value null_ = Value::null();
  // The group that is being looked up.
  std::vector<const Value*> keys_;
  std::string identity_;
};

}  // namespace

StagePtr make_grouper(StagePtr before, const Grouping& grouping) {
  return std::make_unique<Grouper>(std::move(before), grouping);
}

}  // namespace dunlin::aggregation
