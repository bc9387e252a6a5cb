#pragma once

#include <cstdint>
#include <list>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <unordered_map>

#include "dunlin/base/clock.h"
#include "dunlin/base/siphash.h"
#include "dunlin/types/encoding_limits.h"
#include "dunlin/types/stream_id.h"

namespace dunlin {

/// Which entries a stream's producers added under which idempotent IDs, so that a retry adds no second one.
///
/// A record lasts for the window's seconds from the time in its entry's ID, or until its producer has too
/// many newer ones. An expired record reads as missing. It is freed by later writes: each clears its own
/// producer and two others in turn, so producers that have gone away do not pile up.
class Idempotency {
 public:
  struct Record {
    std::string id;
    StreamId entry;
  };

  class Producer {
   public:
    /// The oldest first. Some may have expired.
    const std::list<Record>& records() const { return records_; }

   private:
    friend class Idempotency;

    std::list<Record> records_;
    std::unordered_map<std::string_view, Record*, StringHash> by_id_;
  };
  /// Each has a record.
  using Producers = std::map<std::string, Producer, std::less<>>;

  struct Tally {
    size_t producers = 0;
    size_t records = 0;
  };

  /// Requires a window within its bounds.
  explicit Idempotency(IdempotencyWindow window);
  Idempotency(const Idempotency& other);
  Idempotency& operator=(const Idempotency&) = delete;

  IdempotencyWindow window() const { return window_; }
  /// Another window than before forgets all records.
  void set_window(IdempotencyWindow window);

  /// The entry that `producer` added under `id`, if that is still remembered.
  std::optional<StreamId> find(std::string_view producer, std::string_view id, UnixMillis now) const;
  /// Makes a record, or points the present one at `entry`, and counts it in `added`.
  void remember(std::string_view producer, std::string_view id, StreamId entry, UnixMillis now);
  /// The same for a record from a file: it neither counts nor expires anything. False if it was there.
  bool restore(std::string_view producer, std::string_view id, StreamId entry);

  const Producers& producers() const { return producers_; }
  bool has_expired(const Record& record, UnixMillis now) const;
  /// Of what has not expired.
  Tally tally(UnixMillis now) const;
  /// Expired ones too.
  size_t record_count() const { return record_count_; }
  size_t memory_usage() const;

  /// Over the stream's life: the records made, and the retries that added nothing.
  int64_t added = 0;
  int64_t duplicates = 0;

 private:
  void drop_oldest(Producer& producer);
  /// Removes the producer with its last record. Returns the one after it.
  Producers::iterator drop_expired(Producers::iterator producer, UnixMillis now);

  IdempotencyWindow window_;
  Producers producers_;
  /// The name of the producer to be cleared next, or of one before it.
  std::string next_to_clear_;
  size_t record_count_ = 0;
  /// Of all names and IDs.
  size_t text_bytes_ = 0;
};

}  // namespace dunlin
