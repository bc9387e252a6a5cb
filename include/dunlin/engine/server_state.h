#pragma once

#include "dunlin/base/version.h"

namespace dunlin {

/// Facts that one feature keeps and others read.
struct ServerState {
  /// Whether the data is out of clients' reach for a load.
  bool awaits_data() const { return loading && !serves_while_loading; }

  bool loading = false;
  /// While loading: the old data is still whole, and may be used.
  bool serves_while_loading = false;
  /// Call Engine::update_expiry_mode() after changing it.
  bool is_replica = false;
  /// Whether a new connection must authenticate.
  bool requires_password = false;
  /// Memory was over `maxmemory`, with nothing to evict, when the running request was admitted. The memory
  /// gate lets the calls of a script pass, so scripts judge by this and refuse with errors::kOutOfMemory.
  bool out_of_memory = false;
  /// What clients are told. They choose which commands to send by it.
  RedisVersion redis_version = RedisVersion::compatible();
};

}  // namespace dunlin
