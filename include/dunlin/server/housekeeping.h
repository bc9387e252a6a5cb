#pragma once

#include <cstdint>

#include "dunlin/base/clock.h"
#include "dunlin/base/signal.h"

namespace dunlin {

class Engine;

/// The work that time brings: expiring keys, resizing idle tables, and the tick that features listen to.
class Housekeeping {
 public:
  explicit Housekeeping(Engine& engine);

 private:
  void end_turn();
  void expire(Ticks in_commands);

  Engine& engine_;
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
