#pragma once

#include <cstdint>
#include <string>

#include "dunlin/base/signal.h"
#include "dunlin/engine/rate_meter.h"

namespace dunlin {

class Engine;
class InfoWriter;

/// INFO and TIME, and the INFO lines that belong to no one feature.
class ServerInfo {
 public:
  explicit ServerInfo(Engine& engine);

  /// Tells this run of the process from every other.
  const std::string& run_id() const { return run_id_; }

 private:
  void write_server(InfoWriter& out) const;
  void write_clients(InfoWriter& out) const;
  void write_stats(InfoWriter& out) const;
  void write_loop_stats(InfoWriter& out) const;
  void write_keyspace(InfoWriter& out) const;

  Engine& engine_;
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
