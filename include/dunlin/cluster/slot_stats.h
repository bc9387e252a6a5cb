#pragma once

#include <optional>
#include <vector>

#include "dunlin/config/config.h"
#include "dunlin/engine/call.h"
#include "dunlin/engine/events.h"
#include "dunlin/engine/parts.h"
#include "dunlin/membership/slot_set.h"
#include "dunlin/replication/history.h"

namespace dunlin::cluster {

/// What each slot costs this node, for CLUSTER SLOT-STATS. Counting keys is free; the rest must be switched
/// on.
class SlotStats {
 public:
  using Parts = Uses<ClientList, Config, EngineEvents>;

  SlotStats(const Parts& parts, const History& history);

  /// Until then it counts nothing, whatever the setting.
  void start();
  void reset(Slot slot);
  /// For what goes to other clients than the caller.
  void count_output(Slot slot, size_t bytes);

  Status reply(Call& call, const SlotSet& served) const;

 private:
  enum class Metric : uint8_t { kKeyCount, kCpuMicros, kBytesIn, kBytesOut };
  struct Usage {
    Ticks ticks = 0;
    uint64_t bytes_in = 0;
    uint64_t bytes_out = 0;
  };

  Status parse_setting(std::string_view text);
  void apply_setting();
  void count_call(const Call& call, Ticks duration);
  void count_replication();
  std::vector<Metric> metrics() const;
  uint64_t value_of(Metric metric, Slot slot, const Call& call) const;
  static Result<std::vector<Slot>> slots_in_range(const Call& call, const SlotSet& served);
  Result<std::vector<Slot>> slots_in_order(const Call& call, const SlotSet& served) const;

  Parts parts_;
  const History& history_;
  bool is_started_ = false;
  bool counts_cpu_ = false;
  bool counts_bytes_ = false;
  /// By slot; empty while nothing is counted.
  std::vector<Usage> usage_;
  /// The requests of the transaction that is running.
  size_t queued_bytes_ = 0;
  /// The slot of the last call, and where the replication stream stood before its effects.
  std::optional<Slot> last_slot_;
  int64_t offset_before_ = 0;
  Listener<void(Call&, Ticks)> on_call_done_;
  Listener<void(Client&)> on_request_done_;
  Listeners listeners_;
};

}  // namespace dunlin::cluster
