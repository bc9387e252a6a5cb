#pragma once

#include <string>
#include <vector>

#include "dunlin/engine/request.h"

namespace dunlin {

class Database;

/// A client's WATCH and MULTI state.
struct Transaction {
  struct WatchedKey {
    Database* db;
    std::string key;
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
  std::vector<WatchedKey> watched;
};

}  // namespace dunlin
