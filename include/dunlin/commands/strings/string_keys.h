#pragma once

#include "dunlin/engine/call.h"
#include "dunlin/types/string.h"

/// What the commands on strings share. A string may be in any of an Entry's forms, so these work on entries.
namespace dunlin {

/// A key that was looked up as a string. It tests false if it holds another type.
class StringKey {
 public:
  static StringKey read(const Call& call, size_t index) {
    const HashedKey key = call.key(index);
    return {call.db(), key, call.db().find_to_read(key)};
  }
  static StringKey write(const Call& call, size_t index) {
    const HashedKey key = call.key(index);
    return {call.db(), key, call.db().find_to_write(key)};
  }

  explicit operator bool() const { return !entry_ || entry_->is<String>(); }
  static ErrorText error() { return errors::kWrongType; }

  bool exists() const { return entry_ != nullptr; }
  /// Empty if the key is missing.
  Element value() const { return entry_ ? entry_->string() : Element(""); }
  UnixMillis deadline() const { return entry_ ? entry_->deadline() : kNever; }

  /// The value, or null if the key is missing. A long one is sent without a copy.
  Replied reply_to(Reply reply) const {
    if (!entry_) return reply.null();
    return entry_->holds_bare_string() ? reply.bulk(entry_->string()) : reply_object_to(reply);
  }

  /// Replaces the value, whatever its type, in place if it can. `value` is from Element::compact().
  void assign(Element value, UnixMillis new_deadline) {
    if (entry_) db_->will_change(*entry_);
    if (entry_ && entry_->deadline() == new_deadline && entry_->try_overwrite(value)) return;
    assign_slowly(value, new_deadline);
  }
  /// As assign(), for an argument of `call`. A long one is kept without a copy if the request allows that.
  void assign_argument(const Call& call, size_t index, UnixMillis new_deadline) {
    if (call.arg(index).size() > LongArguments::kShortSize) [[unlikely]] {
      assign_long(call.request(), index, new_deadline);
    } else {
      assign(Element::compact(call.arg(index)), new_deadline);
    }
  }
  /// Makes `entry`, which has this key, the key's entry.
  void put(EntryPtr entry);
  /// The bytes, to change in place; a missing key is created empty.
  Sds& edit();

  /// Call before replacing the whole value, as SET does.
  void will_overwrite() const {
    if (entry_ && db_->has_event_listeners()) [[unlikely]]
      db_->notify_overwritten(key_.text, entry_->type(), String::kType);
  }
  void changed(std::string_view event) const { db_->changed(key_.text, EventClass::kString, event); }

 private:
  StringKey(Database& db, HashedKey key, Entry* entry) : db_(&db), key_(key), entry_(entry) {}

  Replied reply_object_to(Reply reply) const;
  void assign_slowly(Element value, UnixMillis new_deadline);
  void assign_long(const Request& request, size_t index, UnixMillis new_deadline);

  Database* db_;
  HashedKey key_;
  Entry* entry_;
};

}  // namespace dunlin
