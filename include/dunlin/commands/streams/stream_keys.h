#pragma once

#include <cstdint>
#include <string_view>

#include "dunlin/engine/call.h"
#include "dunlin/types/stream.h"

/// What the stream commands share.
namespace dunlin {

inline constexpr ErrorText kInvalidStreamId{"ERR Invalid stream ID specified as stream command argument"};
inline constexpr size_t kAllEntries = SIZE_MAX;

/// "ms-seq" or "ms".
Result<StreamId> parse_stream_id(std::string_view text, uint64_t default_seq = 0);
/// Also "-" and "+", for the lowest and the highest ID.
Result<StreamId> parse_stream_bound(std::string_view text, uint64_t default_seq = 0);
/// Bounds, where "(" excludes one.
Result<StreamId> parse_range_start(std::string_view text);
Result<StreamRange> parse_stream_range(std::string_view start, std::string_view end);
/// How many words from the front of `words` are IDs.
size_t count_stream_ids(Args words);

Error no_key_or_group(std::string_view key, std::string_view group, std::string_view context = "");
Error no_group_in_key(std::string_view key, std::string_view group);
/// The group named at 2, in the stream that was looked up at 1.
template <class Key>
auto find_named_group(const Call& call, const Key& stream) -> Result<decltype(stream->find_group({}))> {
  if (!stream) return stream.error();
  if (auto* const group = stream.exists() ? stream->find_group(call.arg(2)) : nullptr) return group;
  return no_key_or_group(call.arg(1), call.arg(2));
}

/// Counts changes to a stream's bookkeeping, which WATCH and tracking do not see, and announces `event` if
/// there is one.
void note_bookkeeping(const Call& call, std::string_view key, std::string_view event, uint64_t count = 1);

Replied reply_id(Reply reply, StreamId id);
/// An array of its ID, its fields, and `more` elements that the caller writes.
Replied reply_entry(Reply reply, const StreamEntry& entry, size_t more = 0);
/// An array of up to `count` entries, which is 1 or more.
Replied reply_entries(Reply reply, const Stream& stream, StreamRange range, Direction direction,
                      size_t count);

/// One command's dealings with a group on behalf of a consumer. It makes the consumer if need be, and when it
/// ends has told the write feed all that became of the group.
class GroupVisit {
 public:
  struct Names {
    std::string_view key;
    std::string_view group;
    std::string_view consumer;
  };

  GroupVisit(Call& call, ConsumerGroup& group, Names names);
  GroupVisit(const GroupVisit&) = delete;
  GroupVisit& operator=(const GroupVisit&) = delete;
  ~GroupVisit();

  Consumer& consumer() const { return *consumer_; }

  /// Makes `id` pending for the consumer, delivered `count` times and last at `time`.
  void deliver(StreamId id, UnixMillis time, int64_t count);
  /// Counts one more delivery of an entry that the consumer has pending already.
  void deliver_again(const Deliveries::Item& pending);
  /// Forgets a pending entry that is no longer in the stream.
  void forget(StreamId id);
  /// Call after changing the group's `last_id` or `entries_read`.
  void moved_group() { moved_ = true; }

 private:
  void propagate_claim(StreamId id, const Delivery& delivery);

  Call& call_;
  ConsumerGroup& group_;
  Names names_;
  Consumer* consumer_;
  /// Whether the consumer is new and no effect has named it yet.
  bool unannounced_ = false;
  bool has_delivered_ = false;
  bool moved_ = false;
};

/// A released entry always has. With no minimum, so has one that a clock set back has left in the future.
inline bool has_idled(const Delivery& delivery, int64_t min_idle, UnixMillis now) {
  return min_idle <= 0 || delivery.is_released() || now - delivery.time >= min_idle;
}

/// `count + 1`, short of overflow.
inline int64_t one_more(int64_t count) { return checked_add(count, 1).value_or(count); }

}  // namespace dunlin
