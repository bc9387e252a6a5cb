#pragma once

#include <vector>

#include "dunlin/base/signal.h"
#include "dunlin/config/config.h"
#include "dunlin/engine/command_table.h"
#include "dunlin/engine/info.h"
#include "dunlin/engine/latency.h"
#include "dunlin/engine/parts.h"

namespace dunlin {

class InfoWriter;

/// Reports the commands' histograms, in LATENCY HISTOGRAM and INFO latencystats. Make it after LatencyEvents.
class LatencyTracking {
 public:
  using Parts = Uses<CommandTable, Config, InfoSources, Latency>;

  explicit LatencyTracking(const Parts& parts);

  const std::vector<double>& percentiles() const { return percentiles_; }

 private:
  void write_info(InfoWriter& out) const;

  Parts parts_;
  std::vector<double> percentiles_ = {50, 99, 99.9};
  Listeners listeners_;
};

}  // namespace dunlin
