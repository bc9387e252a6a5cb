#pragma once

#include <list>
#include <unordered_map>

#include "dunlin/base/signal.h"
#include "dunlin/base/string_map.h"
#include "dunlin/engine/transaction.h"

namespace dunlin {

class Client;
class KeyTable;
struct KeySignals;

/// Who watches which key.
///
/// A client that has been disturbed needs no watches any more, so it loses them all. A write therefore visits
/// each watch once at most, however often the key changes.
class Watches {
 public:
  explicit Watches(KeySignals& signals);

  void watch(Client& client, HashedKey key);
  void unwatch_all(Client& client);
  /// Whether a watched key has changed, or has passed its deadline unnoticed.
  static bool is_disturbed(const Client& client);

  size_t key_count() const { return key_count_; }
  size_t client_count() const { return client_count_; }

 private:
  using Keys = StringMap<std::list<Watcher>>;

  void release(Transaction& transaction);
  void key_modified(Database& db, std::string_view key);
  void keys_replacing(Database& db, const KeyTable& successor);
  void update_listeners();

  /// Only databases and keys that somebody watches.
  std::unordered_map<const Database*, Keys> by_database_;
  size_t key_count_ = 0;
  size_t client_count_ = 0;
  Listener<void(Database&, std::string_view)> on_modified_;
  Listener<void(Database&, const KeyTable&)> on_replacing_;
};

}  // namespace dunlin
