#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "dunlin/base/clock.h"
#include "dunlin/containers/radix_tree.h"
#include "dunlin/types/stream_id.h"

namespace dunlin {

struct Consumer;

/// An entry that was handed out and is not acknowledged yet. Only its group changes it.
struct Delivery {
  /// Its consumer gave it back, so it has no owner, and its time is 0.
  bool is_released() const { return consumer == nullptr; }
  /// Empty if it is released.
  std::string_view owner_name() const;

  Consumer* consumer = nullptr;
  UnixMillis time = 0;
  int64_t count = 1;
  /// Rises with each delivery and release in the group.
  uint64_t serial = 0;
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

inline std::string_view Delivery::owner_name() const { return consumer ? consumer->name : ""; }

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

/// Readers who share the entries of a stream. A pending entry belongs to one of them, or is released.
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
  /// Makes `id` pending for `consumer`, delivered `count` times and last at `time`.
  const Delivery& assign(StreamId id, Consumer& consumer, UnixMillis time, int64_t count);
  /// Makes `id` pending for nobody, behind those that were released before.
  void release(StreamId id, int64_t count);
  /// False if `id` was not pending.
  bool acknowledge(StreamId id);

  size_t released_count() const { return released_count_; }
  /// In the order of their release. It looks at all pending entries, unless none is released.
  std::vector<StreamId> released() const;

  /// The *claim order* has the released entries first, and then the others by the time of their delivery.
  /// It is built when first asked for, so a group that nobody claims from in this order pays nothing.
  ///
  /// Returns the first entry in it, or null.
  const Pending::Item* first_to_claim();
  /// Leaves a pending entry out of the order until it is next delivered or released.
  void pass_over(const Delivery& delivery) { leave_claim_order(delivery); }
  bool has_claim_order() const { return claim_order_ != nullptr; }
  void forget_claim_order() { claim_order_.reset(); }

  /// The last entry that was handed out as new, and how many entries the stream had been given up to it.
  StreamId last_id;
  int64_t entries_read = kUnknownCount;

 private:
  struct Turn {
    uint64_t rank;
    uint64_t serial;
  };

  static Turn turn_of(const Delivery& delivery);
  /// `owner` is null for a release.
  const Delivery& hand_to(Consumer* owner, StreamId id, UnixMillis time, int64_t count);
  void disown(const Pending::Item& item);
  void leave_claim_order(const Delivery& delivery);

  Consumers consumers_;
  Pending pending_;
  std::unique_ptr<RadixTree<Turn, StreamId>> claim_order_;
  uint64_t last_serial_ = 0;
  size_t released_count_ = 0;
};

}  // namespace dunlin
