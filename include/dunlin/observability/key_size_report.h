#pragma once

#include "dunlin/base/signal.h"
#include "dunlin/engine/debug_actions.h"
#include "dunlin/engine/events.h"
#include "dunlin/engine/info.h"
#include "dunlin/engine/parts.h"
#include "dunlin/observability/key_memory.h"

namespace dunlin {

class PrometheusText;

/// Shows the histograms of the sizes of values, in INFO `keysizes` and on the metrics page.
class KeySizeReport {
 public:
  using Parts = UsesAll<Uses<DebugActions, EngineEvents, InfoSources, Keyspace>, KeyMemory::Parts>;

  explicit KeySizeReport(const Parts& parts);

  void write_metrics(PrometheusText& out) const;

 private:
  void write_info(InfoWriter& out) const;
  void check_histograms() const;

  Parts parts_;
  KeyMemory memory_;
  /// For tests.
  Listener<void(Client&)> check_after_request_;
  Listeners listeners_;
};

}  // namespace dunlin
