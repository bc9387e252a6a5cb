#pragma once

#include <cstddef>
#include <deque>
#include <optional>
#include <vector>

#include "dunlin/containers/prefix_sums.h"
#include "dunlin/keyspace/deadline_tree.h"

namespace dunlin {

class KeyTable;

/// What all the databases add up to, so that no request and no turn of the event loop has to visit each of
/// them; there may be many thousands. It is as current as the last record() of each.
class Census {
 public:
  Census() = default;
  explicit Census(size_t database_count);

  void record(size_t index, const KeyTable& table);

  /// By database: all keys, and those with a TTL.
  const PrefixSums& keys() const { return keys_; }
  const PrefixSums& volatile_keys() const { return volatile_keys_; }
  /// By database: no key expires earlier than this; and no key or hash field.
  const DeadlineTree& key_expiry() const { return key_expiry_; }
  const DeadlineTree& any_expiry() const { return any_expiry_; }
  size_t draining_bytes() const { return draining_bytes_; }

  /// A record puts its database in a queue, unless it is there already. The first leaves the queue when it is
  /// passed, or goes to its end.
  std::optional<size_t> first_changed() const {
    return changed_.empty() ? std::nullopt : std::optional(changed_.front());
  }
  void pass_first_changed(bool comes_again);

 private:
  struct Row {
    size_t keys = 0;
    size_t volatile_keys = 0;
    size_t draining_bytes = 0;
    UnixMillis key_expiry = kNever;
    UnixMillis any_expiry = kNever;
    bool is_changed = false;
  };

  std::vector<Row> rows_;
  std::deque<size_t> changed_;
  PrefixSums keys_;
  PrefixSums volatile_keys_;
  DeadlineTree key_expiry_;
  DeadlineTree any_expiry_;
  size_t draining_bytes_ = 0;
};

}  // namespace dunlin
