#pragma once

#include <string>

namespace dunlin {

class Engine;
class LatencyEvents;
class LatencyTracking;
class PrometheusText;
class SlowLog;

/// The server's figures under the names of redis_exporter, so that its dashboards work.
struct MetricsPage {
  std::string render() const;

  Engine& engine;
  const SlowLog& slow_log;
  const LatencyEvents& latency_events;
  const LatencyTracking& latency_tracking;
};

/// The part of the page that comes from INFO.
void write_info_metrics(Engine& engine, PrometheusText& out);

}  // namespace dunlin
