#pragma once

#include <string>

#include "dunlin/engine/command_table.h"
#include "dunlin/engine/engine.h"
#include "dunlin/engine/info.h"
#include "dunlin/engine/parts.h"
#include "dunlin/engine/stats.h"

namespace dunlin {

class CommandLog;
class KeySizeReport;
class LatencyEvents;
class LatencyTracking;
class PrometheusText;

/// The server's figures under the names of redis_exporter, so that its dashboards work.
struct MetricsPage {
  using Parts = Uses<CommandTable, Engine, EngineStats, InfoSources>;

  std::string render() const;

  Parts parts;
  const CommandLog& command_log;
  const KeySizeReport& key_sizes;
  const LatencyEvents& latency_events;
  const LatencyTracking& latency_tracking;
};

/// The part of the page that comes from INFO.
void write_info_metrics(InfoSources& info, PrometheusText& out);

}  // namespace dunlin
