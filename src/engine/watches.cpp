#include "dunlin/engine/watches.h"

#include <algorithm>

#include "dunlin/engine/client.h"
#include "dunlin/keyspace/database.h"

namespace dunlin {
namespace {

bool holds_expired(const Database& db, HashedKey key) {
  const Entry* entry = db.table().find(key);
  return entry != nullptr && db.is_expired(*entry);
}

/// Searches the shorter list, so that neither a popular key nor a client with many keys is slow.
bool is_watching(const Client& client, const WatchedKey& key) {
  const auto& watched = client.transaction->watched;
  if (watched.size() <= key.second.size())
    return std::ranges::find(watched, &key, &Transaction::Watch::key) != watched.end();
  return std::ranges::find(key.second, &client, &Watcher::client) != key.second.end();
}

}  // namespace

Watches::Watches(KeySignals& signals)
    : on_modified_(signals.modified, [this](Database& db, std::string_view key) { key_modified(db, key); }),
      on_replacing_(signals.replacing,
                    [this](Database& db, const KeyTable& next) { keys_replacing(db, next); }) {}

void Watches::watch(Client& client, HashedKey key) {
  // The key's node and bucket in the table, and the client's node in the key's list.
  constexpr size_t kBytesPerWatch = 128;
  if (!client.transaction) client.transaction = std::make_unique<Transaction>();
  Transaction& transaction = *client.transaction;
  if (transaction.disturbed) return;
  const auto [found, is_new] = by_database_[client.db].try_emplace(std::string(key.text));
  if (is_new) ++key_count_;
  if (is_watching(client, *found)) return;
  std::list<Watcher>& watchers = found->second;
  const auto place = watchers.insert(watchers.end(), {&client, holds_expired(*client.db, key)});
  if (transaction.watched.empty()) ++client_count_;
  transaction.watched.push_back({client.db, &*found, place});
  transaction.watched_bytes += kBytesPerWatch + key.text.size();
  update_listeners();
}

void Watches::unwatch_all(Client& client) {
  if (!client.transaction) return;
  release(*client.transaction);
  client.transaction->disturbed = false;
}

void Watches::release(Transaction& transaction) {
  if (transaction.watched.empty()) return;
  for (const auto& [db, key, place] : std::exchange(transaction.watched, {})) {
    key->second.erase(place);
    if (!key->second.empty()) continue;
    Keys& keys = by_database_.at(db);
    keys.erase(keys.find(key->first));
    shrink_if_sparse(keys);
    --key_count_;
    if (keys.empty()) by_database_.erase(db);
  }
  transaction.watched_bytes = 0;
  --client_count_;
  update_listeners();
}

bool Watches::is_disturbed(const Client& client) {
  const Transaction& transaction = *client.transaction;
  return transaction.disturbed ||
         std::ranges::any_of(transaction.watched, [](const Transaction::Watch& watch) {
           return !watch.place->saw_expired && holds_expired(*watch.db, {watch.key->first});
         });
}

void Watches::key_modified(Database& db, std::string_view key) {
  const auto keys = by_database_.find(&db);
  if (keys == by_database_.end()) return;
  const auto found = keys->second.find(key);
  if (found == keys->second.end()) return;
  // Releasing the last watcher frees the list, so the loop counts instead of asking for its end.
  auto next = found->second.begin();
  for (size_t left = found->second.size(); left > 0; --left) {
    Watcher& watcher = *next++;
    const bool only_cleared_away =
        std::exchange(watcher.saw_expired, false) && db.table().find(key) == nullptr;
    if (only_cleared_away) continue;
    Transaction& transaction = *watcher.client->transaction;
    transaction.disturbed = true;
    release(transaction);
  }
}

void Watches::keys_replacing(Database& db, const KeyTable& successor) {
  const auto keys = by_database_.find(&db);
  if (keys == by_database_.end()) return;
  std::vector<Transaction*> disturbed;
  for (auto& [name, watchers] : keys->second) {
    const HashedKey key(name);
    const bool was_there = db.table().find(key) != nullptr;
    const Entry* next = successor.find(key);
    const bool will_be_there = next != nullptr;
    const bool will_be_expired = will_be_there && db.is_expired(*next);
    for (Watcher& watcher : watchers) {
      const bool was_live = was_there && !watcher.saw_expired;
      if (was_live || (will_be_there && !will_be_expired))
        disturbed.push_back(watcher.client->transaction.get());
      watcher.saw_expired = will_be_expired;
    }
  }
  for (Transaction* transaction : disturbed) {
    transaction->disturbed = true;
    release(*transaction);
  }
}

void Watches::update_listeners() {
  on_modified_.set_active(key_count_ > 0);
  on_replacing_.set_active(key_count_ > 0);
}

}  // namespace dunlin
