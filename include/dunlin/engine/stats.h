#pragma once

#include <cstdint>
#include <map>
#include <string>

#include "dunlin/base/clock.h"

namespace dunlin {

/// Where the loop's time goes.
struct LoopStats {
  uint64_t turns = 0;
  Ticks in_turns = 0;
  Ticks longest_turn = 0;
  uint64_t most_commands_in_a_turn = 0;
  /// Parts of `in_turns`.
  Ticks in_commands = 0;
  Ticks in_periodic_work = 0;
  Ticks in_expiry = 0;
  Ticks in_aof = 0;
  /// The turns in which expiry ran out of time.
  uint64_t expiry_overruns = 0;
};

struct EngineStats {
  LoopStats loop;
  uint64_t commands = 0;
  uint64_t error_replies = 0;
  /// By the first word of the error.
  std::map<std::string, uint64_t, std::less<>> errors;
  /// False once there were too many such words.
  bool counts_errors = true;
};

}  // namespace dunlin
