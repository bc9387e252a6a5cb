#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <string_view>

#include "dunlin/base/clock.h"
#include "dunlin/containers/radix_tree.h"
#include "dunlin/types/stream_id.h"

namespace dunlin {

struct Consumer;

/// An entry that was handed out and is not acknowledged yet.
struct Delivery {
  /// Only the group changes it.
  Consumer* consumer = nullptr;
  UnixMillis time = 0;
  int64_t count = 1;
};

/// All of a group's pending entries, or one consumer's.
using Deliveries = RadixView<StreamId, Delivery>;

struct Consumer {
  static constexpr UnixMillis kNeverActive = -1;

  /// Its group keeps the text.
  std::string_view name;
  /// When it last asked for entries, and when it last got one.
  UnixMillis seen_at = 0;
  UnixMillis active_at = kNeverActive;
  /// Its share of the group's pending entries. Only the group changes it.
  Deliveries pending;
};

/// The sum of `bytes_of` over a map's items, estimated from the first `samples` of them; 0 means all.
size_t sampled_bytes(const auto& map, size_t samples, auto bytes_of) {
  size_t bytes = 0;
  size_t seen = 0;
  for (const auto& [name, value] : map) {
    bytes += bytes_of(name, value);
    if (++seen == samples) return bytes * map.size() / seen;
  }
  return bytes;
}

/// Readers who share the entries of a stream. Each pending entry belongs to exactly one of them.
class ConsumerGroup {
 public:
  using Consumers = std::map<std::string, Consumer, std::less<>>;
  using Pending = RadixTree<StreamId, Delivery>;
  static constexpr int64_t kUnknownCount = -1;

  ConsumerGroup clone() const;
  /// With the map node that holds it under `own_name`. Looks at `samples` consumers; 0 means all.
  size_t memory_usage(const std::string& own_name, size_t samples) const;
  /// Moves the first pending entry from `id` on, and returns the ID of the next.
  std::optional<StreamId> compact(Compactor& compactor, StreamId id);

  const Consumers& consumers() const { return consumers_; }
  Consumer* find_consumer(std::string_view name);
  const Consumer* find_consumer(std::string_view name) const;
  /// Null if the name is taken.
  Consumer* add_consumer(std::string_view name, UnixMillis now);
  /// Its pending entries go with it.
  void remove_consumer(Consumer& consumer);

  const Pending& pending() const { return pending_; }
  /// Makes `id` pending for `consumer`. If it was pending before, its time and count stay.
  Delivery& assign(StreamId id, Consumer& consumer);
  /// False if `id` was not pending.
  bool acknowledge(StreamId id);

  /// The last entry that was handed out as new, and how many entries the stream had been given up to it.
  StreamId last_id;
  int64_t entries_read = kUnknownCount;

 private:
  Consumers consumers_;
  Pending pending_;
};

}  // namespace dunlin
