#pragma once

#include <cstdint>
#include <string>

#include "dunlin/base/clock.h"
#include "dunlin/base/signal.h"
#include "dunlin/config/config.h"
#include "dunlin/engine/blocking.h"
#include "dunlin/engine/client.h"
#include "dunlin/engine/command_table.h"
#include "dunlin/engine/engine.h"
#include "dunlin/engine/events.h"
#include "dunlin/engine/info.h"
#include "dunlin/engine/parts.h"
#include "dunlin/engine/rate_meter.h"
#include "dunlin/engine/server_state.h"
#include "dunlin/engine/stats.h"
#include "dunlin/engine/watches.h"
#include "dunlin/keyspace/keyspace.h"

namespace dunlin {

class InfoWriter;

/// INFO and TIME, and the INFO lines that belong to no one feature.
class ServerInfo {
 public:
  using Parts = Uses<Blocking, ClientList, Clock, CommandTable, Config, Engine, EngineEvents, EngineStats,
                     InfoSources, Keyspace, ServerState, Watches>;

  explicit ServerInfo(const Parts& parts);

  /// Tells this run of the process from every other.
  const std::string& run_id() const { return run_id_; }

 private:
  void write_server(InfoWriter& out) const;
  void write_clients(InfoWriter& out) const;
  void write_stats(InfoWriter& out) const;
  void write_loop_stats(InfoWriter& out) const;
  void write_keyspace(InfoWriter& out) const;

  Parts parts_;
  std::string run_id_;
  std::string build_id_;
  std::string executable_;
  int64_t started_micros_;
  RateMeter command_rate_;
  RateMeter turn_rate_;
  RateMeter busy_ticks_rate_;
  Listeners listeners_;
};

}  // namespace dunlin
