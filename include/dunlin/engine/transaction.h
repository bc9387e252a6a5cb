#pragma once

#include <list>
#include <string>
#include <vector>

#include "dunlin/engine/request.h"

namespace dunlin {

class Client;
class Database;

struct Watcher {
  Client* client;
  /// The key was already past its deadline, so that its deletion changes nothing.
  bool saw_expired;
};
/// A key's name, with those who watch it in one database.
using WatchedKey = std::pair<const std::string, std::list<Watcher>>;

/// A client's WATCH and MULTI state.
struct Transaction {
  struct Watch {
    Database* db;
    WatchedKey* key;
    std::list<Watcher>::iterator place;
  };

  /// Between MULTI and EXEC.
  bool queueing = false;
  /// A request was refused while queueing.
  bool refused = false;
  /// A watched key changed.
  bool disturbed = false;
  std::vector<StoredRequest> queue;
  size_t queued_bytes = 0;
  /// The CommandFlags that any queued command has, and that any lacks.
  uint32_t some_have = 0;
  uint32_t some_lack = 0;
  std::vector<Watch> watched;
  /// What Watches holds for those. A key that several clients watch counts in full for each.
  size_t watched_bytes = 0;
};

}  // namespace dunlin
