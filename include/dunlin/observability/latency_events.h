#pragma once

#include <deque>
#include <map>
#include <string>
#include <string_view>

#include "dunlin/base/clock.h"
#include "dunlin/base/result.h"
#include "dunlin/base/signal.h"
#include "dunlin/config/config.h"
#include "dunlin/engine/command_table.h"
#include "dunlin/engine/events.h"
#include "dunlin/engine/latency.h"
#include "dunlin/engine/parts.h"

namespace dunlin {

class Call;

/// The recent spikes of one event: the worst of each second that had any, the oldest first.
struct SpikeHistory {
  struct Spike {
    int64_t unix_seconds;
    int64_t millis;
  };

  /// Not empty.
  std::deque<Spike> spikes;
  int64_t worst_ever_millis = 0;
};
using SpikeHistories = std::map<std::string_view, SpikeHistory>;

/// The texts of LATENCY GRAPH and LATENCY DOCTOR.
std::string draw_spikes(std::string_view event, const SpikeHistory& history, int64_t now_seconds);
std::string diagnose_spikes(const SpikeHistories& histories, int64_t threshold_millis);

/// LATENCY, except for HISTOGRAM: keeps what features report to Latency.
class LatencyEvents {
 public:
  using Parts = Uses<Clock, CommandTable, Config, EngineEvents, Latency>;

  explicit LatencyEvents(const Parts& parts);

  const SpikeHistories& histories() const { return histories_; }

 private:
  void add_commands();
  void add(std::string_view event, Ticks duration);

  Status latest(Call& call) const;
  Status history(Call& call) const;
  Status graph(Call& call) const;
  Status doctor(Call& call) const;
  Status reset(Call& call);

  Parts parts_;
  int64_t threshold_millis_ = 0;
  SpikeHistories histories_;
  Listeners listeners_;
};

}  // namespace dunlin
