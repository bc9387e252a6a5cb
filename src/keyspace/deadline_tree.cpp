#include "dunlin/keyspace/deadline_tree.h"

#include <algorithm>
#include <cassert>

namespace dunlin {

DeadlineTree::DeadlineTree(size_t group_count) : group_count_(static_cast<uint32_t>(group_count)) {
  assert(group_count_ == group_count);
  size_t total = 0;
  size_t width = group_count;
  for (; width > 1; width = (width + kFanout - 1) / kFanout) {
    level_start_[levels_++] = static_cast<uint32_t>(total);
    total += std::max(width, kFanout);
  }
  level_start_[levels_++] = static_cast<uint32_t>(total);
  nodes_ = ZeroedArray<int64_t>(total + 1);
}

size_t DeadlineTree::earliest_group(uint64_t choice) const {
  assert(earliest() != kNever);
  const int64_t wanted = nodes_[nodes_.size() - 1];
  size_t index = 0;
  for (size_t level = levels_ - 1; level-- > 0; choice /= kFanout) {
    const int64_t* children = &nodes_[level_start_[level] + index * kFanout];
    size_t child = choice % kFanout;
    while (children[child] != wanted) child = (child + 1) % kFanout;
    index = index * kFanout + child;
  }
  return index;
}

size_t DeadlineTree::next_group(size_t start) const {
  assert(earliest() != kNever);
  size_t level = 0;
  size_t index = start % group_count_;
  // Right along the siblings, and up whenever they run out. The root stands for the way round.
  while (level + 1 < levels_ && nodes_[level_start_[level] + index] == 0) {
    for (++index; index % kFanout == 0 && level + 1 < levels_; ++level) index /= kFanout;
  }
  if (level + 1 == levels_) index = 0;
  while (level-- > 0) {
    index *= kFanout;
    while (nodes_[level_start_[level] + index] == 0) ++index;
  }
  return index;
}

void DeadlineTree::lower(size_t group, UnixMillis deadline) {
  assert(group < group_count_);
  const int64_t urgency = kNever - std::max<UnixMillis>(deadline, 0);
  for (size_t level = 0; level < levels_; ++level, group /= kFanout) {
    int64_t& node = nodes_[level_start_[level] + group];
    if (node >= urgency) return;
    node = urgency;
  }
}

void DeadlineTree::clear(size_t group) {
  assert(group < group_count_);
  nodes_[group] = 0;
  for (size_t level = 1; level < levels_; ++level) {
    group /= kFanout;
    const int64_t* children = &nodes_[level_start_[level - 1] + group * kFanout];
    nodes_[level_start_[level] + group] = *std::max_element(children, children + kFanout);
  }
}

bool DeadlineTree::warm_up() {
  nodes_.warm_prefix(warmed_nodes_, warmed_nodes_ + kFanout);
  warmed_nodes_ += kFanout;
  return !nodes_.is_mapped() || warmed_nodes_ >= nodes_.size();
}

bool DeadlineTree::cool_down() {
  constexpr uint32_t kNodesPerStep = 512;
  if (!nodes_.is_mapped()) return true;
  nodes_[nodes_.size() - 1] = 0;
  nodes_.retire_prefix(cooled_nodes_, cooled_nodes_ + kNodesPerStep);
  cooled_nodes_ += kNodesPerStep;
  return cooled_nodes_ >= nodes_.size();
}

Status DeadlineTree::check_invariants() const {
  if (cooled_nodes_ > 0) return {};
  size_t width = group_count_;
  for (size_t level = 1; level < levels_; ++level) {
    width = (width + kFanout - 1) / kFanout;
    for (size_t index = 0; index < width; ++index) {
      const int64_t* children = &nodes_[level_start_[level - 1] + index * kFanout];
      if (nodes_[level_start_[level] + index] != *std::max_element(children, children + kFanout))
        return Error("a parent is not the earliest of its children");
    }
  }
  return {};
}

}  // namespace dunlin
