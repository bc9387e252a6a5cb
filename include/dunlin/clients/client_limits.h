#pragma once

#include <cstdint>
#include <map>

#include "dunlin/clients/output_limits.h"
#include "dunlin/config/config.h"
#include "dunlin/engine/client.h"
#include "dunlin/engine/command_table.h"
#include "dunlin/engine/events.h"
#include "dunlin/engine/info.h"
#include "dunlin/engine/parts.h"
#include "dunlin/engine/server_state.h"
#include "dunlin/keyspace/keyspace.h"
#include "dunlin/memory/byte_limit.h"

namespace dunlin {

class MemoryLimit;

/// Drops the clients that are too slow, too greedy or idle for too long.
class ClientLimits {
 public:
  using Parts = Uses<ClientList, CommandTable, Config, EngineEvents, InfoSources, Keyspace, ServerState>;

  ClientLimits(const Parts& parts, const MemoryLimit& memory_limit);

 private:
  struct BufferPeaks {
    size_t input = 0;
    size_t output = 0;
  };

  void add_settings();
  void add_info();
  Status apply();

  void served(Client& client);
  void request_done(Client& client);
  void tick();

  size_t hard_limit(const Client& client) const;
  bool is_over_hard_limit(const Client& client) const;
  void check_output(Client& client);
  void drop_for_output(Client& client);
  size_t total_limit() const;
  void recount(Client& client);
  void evict_largest();
  void close_idle();

  Parts parts_;
  const MemoryLimit& memory_limit_;
  OutputLimits output_limits_;
  ByteLimit total_setting_;
  int64_t timeout_seconds_ = 0;
  /// Stands in for a hard limit that is not set.
  const size_t output_ceiling_;

  /// The sum of the clients' `counted_bytes`, which are kept up only while `maxmemory-clients` is set.
  size_t total_ = 0;
  /// Since when each has been over its soft limit.
  std::map<ClientId, UnixMillis> over_soft_limit_;
  int64_t last_second_ = 0;
  /// Of the last few seconds, and of the few before.
  BufferPeaks peaks_;
  BufferPeaks earlier_peaks_;
  uint64_t evicted_ = 0;
  uint64_t dropped_for_output_ = 0;

  Listener<void(Client&)> on_request_done_;
  Listeners listeners_;
};

}  // namespace dunlin
