#pragma once

#include <cstdint>

#include "dunlin/base/clock.h"
#include "dunlin/base/signal.h"
#include "dunlin/config/config.h"
#include "dunlin/engine/alarm.h"
#include "dunlin/engine/debug_actions.h"
#include "dunlin/engine/events.h"
#include "dunlin/engine/info.h"
#include "dunlin/engine/latency.h"
#include "dunlin/engine/parts.h"
#include "dunlin/engine/stats.h"
#include "dunlin/keyspace/keyspace.h"

namespace dunlin {

/// The work that time brings: expiring keys, resizing idle tables, and the tick that features listen to.
class Housekeeping {
 public:
  using Parts = Uses<Alarm, Config, DebugActions, EngineEvents, EngineStats, InfoSources, Keyspace, Latency>;

  explicit Housekeeping(const Parts& parts);

 private:
  void end_turn();
  void expire(Ticks in_commands);

  Parts parts_;
  int64_t hz_ = 10;
  bool tidies_tables_ = true;
  bool ticks_paused_ = false;
  UnixMillis last_tick_ = 0;
  /// Expiry ran out of time in the last turn.
  bool expiry_is_behind_ = false;
  /// The time that all commands had taken at the end of the last turn.
  Ticks in_commands_before_ = 0;
  Listeners listeners_;
};

}  // namespace dunlin
