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

}  // namespace

Watches::Watches(KeySignals& signals)
    : on_modified_(signals.modified, [this](Database& db, std::string_view key) { key_modified(db, key); }),
      on_replacing_(signals.replacing,
                    [this](Database& db, const Database* next) { keys_replacing(db, next); }) {}

void Watches::watch(Client& client, HashedKey key) {
  if (!client.transaction) client.transaction = std::make_unique<Transaction>();
  Transaction& transaction = *client.transaction;
  auto& watchers = by_key_[std::string(key.text)];
  const auto is_same = [&](const Watcher& each) {
    return each.transaction == &transaction && each.db == client.db;
  };
  if (std::ranges::any_of(watchers, is_same)) return;
  watchers.push_back({&transaction, client.db, holds_expired(*client.db, key)});
  if (transaction.watched.empty()) ++client_count_;
  transaction.watched.push_back({client.db, std::string(key.text)});
  update_slots();
}

void Watches::unwatch_all(Client& client) {
  Transaction* transaction = client.transaction.get();
  if (!transaction || transaction->watched.empty()) return;
  for (const auto& watched : transaction->watched) {
    const auto found = by_key_.find(watched.key);
    if (found == by_key_.end()) continue;  // it was watched in two databases
    std::erase_if(found->second, [&](const Watcher& each) { return each.transaction == transaction; });
    if (found->second.empty()) by_key_.erase(found);
  }
  transaction->watched.clear();
  transaction->disturbed = false;
  --client_count_;
  update_slots();
}

bool Watches::is_disturbed(const Client& client) const {
  const Transaction* transaction = client.transaction.get();
  const auto expired_since = [&](const Transaction::WatchedKey& watched) {
    return holds_expired(*watched.db, {watched.key}) &&
           std::ranges::any_of(by_key_.at(watched.key), [&](const Watcher& each) {
             return each.transaction == transaction && each.db == watched.db && !each.saw_expired;
           });
  };
  return transaction->disturbed || std::ranges::any_of(transaction->watched, expired_since);
}

void Watches::key_modified(Database& db, std::string_view key) {
  const auto found = by_key_.find(key);
  if (found == by_key_.end()) return;
  for (Watcher& watcher : found->second) {
    if (watcher.db != &db) continue;
    const bool only_cleared_away =
        std::exchange(watcher.saw_expired, false) && db.table().find(key) == nullptr;
    if (!only_cleared_away) watcher.transaction->disturbed = true;
  }
}

void Watches::keys_replacing(Database& db, const Database* successor) {
  for (auto& [name, watchers] : by_key_) {
    const HashedKey key(name);
    const bool was_there = db.table().find(key) != nullptr;
    const bool will_be_there = successor != nullptr && successor->table().find(key) != nullptr;
    const bool will_be_expired = successor != nullptr && holds_expired(*successor, key);
    for (Watcher& watcher : watchers) {
      if (watcher.db != &db) continue;
      const bool was_live = was_there && !watcher.saw_expired;
      if (was_live || (will_be_there && !will_be_expired)) watcher.transaction->disturbed = true;
      watcher.saw_expired = will_be_expired;
    }
  }
}

void Watches::update_slots() {
  on_modified_.set_active(!by_key_.empty());
  on_replacing_.set_active(!by_key_.empty());
}

}  // namespace dunlin
