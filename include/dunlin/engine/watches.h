#pragma once

#include <vector>

#include "dunlin/base/signal.h"
#include "dunlin/base/string_map.h"
#include "dunlin/engine/transaction.h"

namespace dunlin {

class Client;
struct KeySignals;

/// Who watches which key.
class Watches {
 public:
  explicit Watches(KeySignals& signals);

  void watch(Client& client, HashedKey key);
  void unwatch_all(Client& client);
  /// Whether a watched key has changed, or has passed its deadline unnoticed.
  bool is_disturbed(const Client& client) const;

  size_t key_count() const { return by_key_.size(); }
  size_t client_count() const { return client_count_; }

 private:
  struct Watcher {
    Transaction* transaction;
    Database* db;
    /// The key was already past its deadline, so that its deletion changes nothing.
    bool saw_expired;
  };

  void key_modified(Database& db, std::string_view key);
  void keys_replacing(Database& db, const Database* successor);
  void update_slots();

  StringMap<std::vector<Watcher>> by_key_;
  size_t client_count_ = 0;
  Slot<void(Database&, std::string_view)> on_modified_;
  Slot<void(Database&, const Database*)> on_replacing_;
};

}  // namespace dunlin
