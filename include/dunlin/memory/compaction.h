#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "dunlin/base/clock.h"
#include "dunlin/base/compactor.h"
#include "dunlin/base/signal.h"
#include "dunlin/config/config.h"
#include "dunlin/engine/alarm.h"
#include "dunlin/engine/events.h"
#include "dunlin/engine/info.h"
#include "dunlin/engine/latency.h"
#include "dunlin/engine/parts.h"
#include "dunlin/keyspace/keyspace.h"

namespace dunlin {

/// `activedefrag`: moves keys and values out of thinly used slabs, so that their pages can go back to the
/// system. A pass walks every key in slices of half a millisecond, and rests while a forked child shares the
/// pages.
class Compaction {
 public:
  using Parts = Uses<Alarm, Config, EngineEvents, InfoSources, Keyspace, Latency>;

  explicit Compaction(const Parts& parts);

  /// For when many values have just moved to smaller blocks, which leaves their old slabs thinly used. Until
  /// that waste is gone, far less of it than usual starts a pass.
  void expect_waste();

 private:
  void add_settings();
  void add_info();
  /// The pass's share of the CPU, within the limits as they are set now.
  int64_t cpu_percent() const;
  /// How long the pass has lasted; 0 between passes.
  int64_t pass_millis() const;
  void consider_a_pass();
  void run_slice();
  void end_pass();
  /// Tells whether the pass has more to do.
  bool step();
  void step_through_keys();
  void step_through_large_value();

  Parts parts_;
  bool enabled_ = true;
  int64_t min_waste_ = 16 << 20;
  /// Between these percentages of waste, the share of the CPU grows from the least to the most.
  int64_t low_waste_percent_ = 10;
  int64_t high_waste_percent_ = 100;
  int64_t least_cpu_percent_ = 1;
  int64_t most_cpu_percent_ = 25;
  int64_t max_scan_fields_ = 1000;

  int64_t wanted_cpu_percent_ = 0;
  UnixMillis pass_began_ = 0;
  int64_t earlier_passes_millis_ = 0;
  int database_ = 0;
  uint64_t cursor_ = 0;
  /// The keys of the latest step whose values take several, and the cursor in the last of them.
  std::vector<std::string> large_values_;
  uint64_t value_cursor_ = 0;
  bool has_more_keys_ = false;
  UnixMillis next_slice_ = 0;
  UnixMillis last_look_ = 0;
  /// What the last pass could not remove, which is no reason for another.
  size_t stubborn_waste_ = 0;
  bool expects_waste_ = false;
  Compactor compactor_;
  uint64_t moved_before_pass_ = 0;
  size_t least_waste_in_pass_ = 0;
  Listener<void()> pass_;
  Listeners listeners_;
};

}  // namespace dunlin
