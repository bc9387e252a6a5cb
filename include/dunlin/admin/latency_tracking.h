#pragma once

#include <vector>

#include "dunlin/base/signal.h"

namespace dunlin {

class Engine;
class InfoWriter;

/// Reports the commands' histograms, in LATENCY HISTOGRAM and INFO latencystats. Make it after LatencyEvents.
class LatencyTracking {
 public:
  explicit LatencyTracking(Engine& engine);

  const std::vector<double>& percentiles() const { return percentiles_; }

 private:
  void write_info(InfoWriter& out) const;

  Engine& engine_;
  std::vector<double> percentiles_ = {50, 99, 99.9};
  Listeners listeners_;
};

}  // namespace dunlin
