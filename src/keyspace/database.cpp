#include "dunlin/keyspace/database.h"

namespace dunlin {

Entry* Database::random_entry() {
  // Hidden keys stay in the table, which may hold nothing else.
  constexpr int kMaxHiddenDraws = 100;
  for (int hidden = 0; !table_.empty();) {
    Entry& entry = edit_table().random_entry();
    if (!is_expired(entry)) return &entry;
    if (context_.expiry_mode == ExpiryMode::kDelete) {
      drop(entry.key(), Removal::kExpiry);
    } else if (++hidden == kMaxHiddenDraws) {
      return &entry;
    }
  }
  return nullptr;
}

Entry& Database::add(EntryPtr entry, uint64_t hash) {
  // A hidden key looks missing to the caller, but still has its place in the table, and in any replay.
  const HashedKey key(entry->key(), hash);
  if (context_.expiry_mode == ExpiryMode::kHide && table_.find(key) != nullptr) drop(key, Removal::kExpiry);
  context_.access_clock.stamp_new(*entry);
  Entry& added = edit_table().insert(std::move(entry), hash);
  notify(added.key(), EventClass::kNewKey, "new");
  return added;
}

Entry& Database::replace(EntryPtr entry, uint64_t hash) {
  Entry& placed = *entry;
  EntryPtr old = edit_table().replace(std::move(entry), hash);
  placed.set_access(old->access());
  context_.reclaimer.dispose(std::move(old), Removal::kSideEffect);
  return placed;
}

Entry& Database::put(EntryPtr entry, uint64_t hash) {
  const bool present = find_to_write({entry->key(), hash}) != nullptr;
  return present ? replace(std::move(entry), hash) : add(std::move(entry), hash);
}

bool Database::erase(HashedKey key, Removal why) {
  if (!find_quietly(key)) return false;
  context_.reclaimer.dispose(edit_table().extract(key), why);
  return true;
}

bool Database::remove(HashedKey key, Removal why) {
  if (!erase(key, why)) return false;
  changed(key.text, EventClass::kGeneric, "del");
  return true;
}

void Database::drop(HashedKey key, Removal why) {
  EntryPtr entry = edit_table().extract(key);  // kept to the end, since `key` may view it
  context_.signals.dropped(*this, key.text, why);
  context_.signals.modified(*this, key.text);
  if (why == Removal::kExpiry) {
    ++context_.stats.expired_keys;
    notify(key.text, EventClass::kExpired, "expired");
  } else {
    ++context_.stats.evicted_keys;
    notify(key.text, EventClass::kEvicted, "evicted");
  }
  context_.reclaimer.dispose(std::move(entry), why);
}

void Database::missed(std::string_view key) {
  ++context_.stats.misses;
  notify(key, EventClass::kKeyMiss, "keymiss");
}

Entry* Database::found_expired(Entry& entry, HashedKey key) {
  if (context_.expiry_mode == ExpiryMode::kIgnore) return &entry;
  if (context_.expiry_mode == ExpiryMode::kDelete) drop(key, Removal::kExpiry);
  return nullptr;
}

}  // namespace dunlin
