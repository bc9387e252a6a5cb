#pragma once

#include <vector>

#include "dunlin/engine/call.h"
#include "dunlin/types/hash.h"

/// The hash at a call's first argument. A command names the fields that it is about, and those that are past
/// their deadline go before it sees them. A hash without deadlines pays one branch for that.
namespace dunlin {

class ReadableHash : public Readable<Hash> {
 public:
  /// `events_of_redis8` are those under a `redis-version` of 8 or more.
  ReadableHash(const Call& call, Args fields, LastFieldEvents events_of_redis8 = LastFieldEvents::kBoth)
      : Readable(call.db().find_to_read(call.key(1))), expired_before_(call.db().expired_before()) {
    if (!has_deadlines() || !call.db().deletes_expired()) return;
    entry_ = call.db().drop_fields_if_due(
        *entry_, fields, 1, call.answers_as_redis8() ? events_of_redis8 : LastFieldEvents::kBoth);
  }

  bool has_deadlines() const { return exists() && entry_->has_timed_fields(); }
  /// Whether the field is still stored, but must read as missing.
  bool hides(std::string_view field) const {
    return has_deadlines() && get()->is_due(field, expired_before_);
  }
  std::optional<Element> value_of(std::string_view field) const {
    return exists() && !hides(field) ? get()->get(field) : std::nullopt;
  }
  /// Removes up to `limit` fields that are due, if `db` may. The key may go with them.
  void drop_due(Database& db, size_t limit) {
    if (has_deadlines() && db.deletes_expired()) entry_ = db.drop_due_fields(*entry_, limit);
  }

 private:
  UnixMillis expired_before_;
};

/// It hides nothing: a write cannot build on a field that is due, so that goes even on a replica.
class WritableHash : public Writable<Hash> {
 public:
  /// Every `stride`th of `words` is a field.
  WritableHash(const Call& call, Args words, size_t stride = 1,
               LastFieldEvents events = LastFieldEvents::kBoth)
      : Writable(call.db(), call.key(1), find(call, words, stride, events)) {}

  /// Creates the key if it is missing.
  Hash& or_create() { return exists() ? **this : create(); }
  /// Requires that the field is there.
  void set_deadline(std::string_view field, UnixMillis deadline) {
    (*this)->set_deadline(field, deadline);
    gained_deadline_ = true;
  }
  /// Names a field in the notification that fields_changed() will send. The text must last until then.
  void note_field(std::string_view field) {
    if (db().wants_fields()) noted_.push_back(field);
  }
  /// As changed(), and it also keeps the hash's place among those that have fields to expire.
  void fields_changed(std::string_view event, uint64_t count = 1) {
    if (gained_deadline_ || entry().has_timed_fields()) db().follow_fields(key());
    changed(event, count, noted_);
    noted_.clear();
  }

 private:
  using Writable::changed;

  static Entry* find(const Call& call, Args words, size_t stride, LastFieldEvents events) {
    Entry* entry = call.db().find_to_write(call.key(1));
    return entry && entry->has_timed_fields() ? call.db().drop_fields_if_due(*entry, words, stride, events)
                                              : entry;
  }

  bool gained_deadline_ = false;
  std::vector<std::string_view> noted_;
};

/// HSET takes a field's deadline away, so this follows an HSET effect that must keep it.
inline void propagate_field_deadline(Call& call, const Hash& hash, std::string_view field) {
  if (!call.is_fed() || hash.next_deadline() == kNever) return;
  if (const UnixMillis deadline = hash.deadline_of(field).value_or(kNever); deadline != kNever)
    call.propagate({"HPEXPIREAT", call.arg(1), Element(deadline), "FIELDS", "1", field});
}

}  // namespace dunlin
