#pragma once

#include <cassert>
#include <string_view>

#include "dunlin/engine/errors.h"
#include "dunlin/keyspace/database.h"

namespace dunlin {

/// A key that was looked up as a `T`. It tests false if it holds another type; otherwise it may be missing.
template <class T>
class Readable {
 public:
  explicit Readable(Entry* entry) : entry_(entry) {}

  explicit operator bool() const { return !entry_ || entry_->type() == T::kType; }
  static ErrorText error() { return errors::kWrongType; }

  bool exists() const { return entry_ != nullptr; }
  /// These require exists().
  const T& operator*() const {
    assert(exists());
    return entry_->as<T>();
  }
  const T* operator->() const {
    assert(exists());
    return &entry_->as<T>();
  }
  const Entry& entry() const {
    assert(exists());
    return *entry_;
  }
  /// Null if the key is missing.
  const T* get() const { return entry_ ? &entry_->as<T>() : nullptr; }

 protected:
  Entry* entry_;
};

/// A collection that a command may change. No key is left holding an empty one, unless its type asks for
/// that.
template <class T>
class Writable : public Readable<T> {
 public:
  Writable(Database& db, HashedKey key, bool create_missing = false)
      : Readable<T>(db.find_to_write(key)), db_(db), key_(key) {
    if (create_missing && !this->exists()) create();
  }
  Writable(Writable&& other) noexcept
      : Readable<T>(other),
        db_(other.db_),
        key_(other.key_),
        unannounced_(std::exchange(other.unannounced_, false)) {}
  Writable& operator=(Writable&&) = delete;
  ~Writable() {  // NOLINT(bugprone-exception-escape): only a lack of memory throws, and that ends the server
    if (unannounced_ && (*this)->empty()) db_.erase(key_);
  }

  T& operator*() const {
    assert(this->exists());
    return entry_->template as<T>();
  }
  T* operator->() const {
    assert(this->exists());
    return &entry_->template as<T>();
  }
  HashedKey key() const { return key_; }

  /// Requires !exists(). The key goes away again if it is left empty without a call of changed().
  T& create(T value = T()) {
    assert(!this->exists());
    entry_ = &db_.add(Entry::make(key_.text, std::move(value)), key_.hash);
    unannounced_ = true;
    return **this;
  }

  /// Announces `count` changes as `event`. If they emptied the value, the key is deleted, and with it
  /// whatever any other handle on the same key points to. `fields` are for Database::notify_fields().
  void changed(std::string_view event, uint64_t count = 1, std::span<const std::string_view> fields = {}) {
    unannounced_ = false;
    const bool emptied = is_spent();
    if (emptied) {
      db_.erase(key_);
      entry_ = nullptr;
    } else if constexpr (Tidiable<T>) {
      if ((*this)->is_untidy()) db_.tidy_later(key_.text);
    }
    db_.changed(key_.text, kind_of(T::kType).event_class, event, count);
    db_.notify_fields(key_.text, event, fields);
    if (emptied) db_.notify(key_.text, EventClass::kGeneric, "del");
  }

 protected:
  /// For a key that has been looked up already.
  Writable(Database& db, HashedKey key, Entry* found) : Readable<T>(found), db_(db), key_(key) {}
  Database& db() const { return db_; }

 private:
  using Readable<T>::entry_;

  bool is_spent() const { return !KeepsKeyWhenEmpty<T> && (*this)->empty(); }

  Database& db_;
  HashedKey key_;
  bool unannounced_ = false;
};

}  // namespace dunlin
