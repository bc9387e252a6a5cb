#pragma once

#include <array>
#include <cstdint>

#include "dunlin/base/clock.h"
#include "dunlin/base/result.h"
#include "dunlin/base/zeroed_array.h"

namespace dunlin {

/// Finds which of a fixed number of groups has the earliest time.
///
/// A leaf holds the time of one group, and a parent the earliest of its eight children, which fill one cache
/// line:
///
///     root       |                  20                   |
///     parents    |        35         |        20         |
///     leaves     | 90 | 35 | -- | .. | 20 | -- | 70 | .. |
///
/// So the root says when to wake, and the path down says which group to look at. Making a leaf earlier stops
/// at the first parent that is as early already, which is nearly always the first or second.
class DeadlineTree {
 public:
  DeadlineTree() = default;
  /// `group_count` is a power of two. Every group starts at kNever.
  explicit DeadlineTree(size_t group_count);

  size_t group_count() const { return nodes_.size() == 0 ? 0 : group_count_; }
  size_t bytes() const { return nodes_.bytes(); }

  UnixMillis earliest() const { return nodes_.size() == 0 ? kNever : kNever - nodes_[nodes_.size() - 1]; }
  /// Requires `earliest() != kNever`. Of groups that tie, `choice` 0 gives the first, and a random number
  /// any.
  size_t earliest_group(uint64_t choice = 0) const;
  /// The first group from `start` on that has a deadline, going round after the last. Requires the same.
  size_t next_group(size_t start) const;
  UnixMillis deadline_of(size_t group) const { return kNever - nodes_[group]; }

  /// Moves the group's deadline to `deadline` if that is earlier. Times before 0 count as 0.
  void lower(size_t group, UnixMillis deadline);
  /// Moves the group's deadline to kNever.
  void clear(size_t group);
  void set(size_t group, UnixMillis deadline) {
    clear(group);
    lower(group, deadline);
  }

  /// A small step of fetching a new tree's pages, and one of handing an old tree's back. They tell whether
  /// that is done. From the first cool_down() on, earliest() is kNever and the tree is good for nothing else.
  bool warm_up();
  bool cool_down();

  /// For tests.
  Status check_invariants() const;

 private:
  static constexpr size_t kFanout = 8;

  /// Each node is `kNever - deadline`, so that untouched zero pages mean "never". Leaves first, root last.
  ZeroedArray<int64_t> nodes_;
  /// These are narrow because each database has six trees, in use or not.
  std::array<uint32_t, 12> level_start_{};
  uint32_t levels_ = 0;
  uint32_t group_count_ = 0;
  uint32_t warmed_nodes_ = 0;
  uint32_t cooled_nodes_ = 0;
};

}  // namespace dunlin
