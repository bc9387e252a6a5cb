#include "dunlin/keyspace/database.h"

namespace dunlin {

void KeyspaceContext::tell_changed() {
  for (const auto& [db, key] : std::exchange(changing_, {})) {
    if (const Entry* entry = db->table().find({key})) signals.entry_change(*db, *entry, Moment::kAfter);
  }
}

void Database::start_change(const Entry& entry, bool was_there) {
  const bool is_first = context_.changing_.emplace(this, entry.key()).second;
  if (is_first && was_there) context_.signals.entry_change(*this, entry, Moment::kBefore);
}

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
  if (is_mirrored()) [[unlikely]]
    start_change(added, false);
  notify(added.key(), EventClass::kNewKey, "new");
  return added;
}

Entry& Database::replace(EntryPtr entry, uint64_t hash) {
  if (is_mirrored()) [[unlikely]]
    start_change(*table_.find({entry->key(), hash}), true);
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

Entry& Database::overwrite(EntryPtr entry, uint64_t hash) {
  const Entry* const old = find_to_write({entry->key(), hash});
  if (!old) return add(std::move(entry), hash);
  const ValueType old_type = old->type();
  Entry& placed = replace(std::move(entry), hash);
  notify_overwritten(placed.key(), old_type, placed.type());
  return placed;
}

bool Database::erase(HashedKey key, Removal why) {
  if (!find_quietly(key)) return false;
  context_.reclaimer.dispose(take(key), why);
  return true;
}

EntryPtr Database::take(HashedKey key) {
  assert(table_.find(key));
  if (is_mirrored()) [[unlikely]]
    start_change(*table_.find(key), true);
  return edit_table().extract(key);
}

KeyTable Database::exchange_keys(KeyTable keys) {
  context_.finish_changes();
  context_.signals.replacing(*this, keys);
  if (context_.is_clustered) keys.split_by_slot();
  if (table_.table_bytes() + keys.table_bytes() != 0) std::swap(edit_table(), keys);
  context_.signals.replaced(*this);
  return keys;
}

void Database::swap_keys(Database& other) {
  assert(this != &other);
  context_.finish_changes();
  context_.signals.replacing(*this, other.table_);
  context_.signals.replacing(other, table_);
  std::swap(edit_table(), other.edit_table());
  context_.signals.replaced(*this);
  context_.signals.replaced(other);
}

bool Database::remove(HashedKey key, Removal why) {
  if (!erase(key, why)) return false;
  changed(key.text, EventClass::kGeneric, "del");
  return true;
}

void Database::drop(HashedKey key, Removal why) {
  EntryPtr entry = take(key);  // kept to the end, since `key` may view it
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

void Database::stamp_modified(std::string_view key) {
  if (!context_.access_clock.is_lrm()) return;
  if (Entry* const entry = table_.find({key})) context_.access_clock.stamp_new(*entry);
}

void Database::using_compressed(Entry& entry) { context_.signals.using_compressed(*this, entry); }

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
