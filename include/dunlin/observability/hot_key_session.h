#pragma once

#include <bitset>
#include <optional>

#include "dunlin/base/clock.h"
#include "dunlin/base/key_slot.h"
#include "dunlin/engine/key_spec.h"
#include "dunlin/observability/heavy_keys.h"
#include "dunlin/resp/reply.h"

namespace dunlin {

class Call;

/// What one HOTKEYS START has collected.
class HotKeySession {
 public:
  using Slots = std::bitset<kSlotCount>;

  struct Plan {
    bool by_cpu = false;
    bool by_bytes = false;
    int64_t key_count = 10;
    /// 0 for no end.
    int64_t seconds = 0;
    /// One call in this many is charged to its keys.
    int64_t sample_ratio = 1;
    /// Without them, all count.
    std::optional<Slots> slots;
  };

  HotKeySession(const Plan& plan, UnixMillis now);

  bool is_active() const { return !end_; }
  bool is_overdue(UnixMillis now) const {
    return plan_.seconds > 0 && now >= start_.time + plan_.seconds * 1000;
  }
  /// These two require is_active().
  void count(const Call& call, Ticks duration);
  void stop(UnixMillis now) { end_ = Reading::at(now); }

  /// The map of HOTKEYS GET. It shows `own_slots` if the plan names none.
  void report(Reply reply, UnixMillis now, const Slots& own_slots) const;
  /// The time that count() took.
  Ticks overhead() const { return overhead_; }

 private:
  struct Cost {
    Ticks ticks = 0;
    uint64_t bytes = 0;

    void add(const Cost& more) {
      ticks += more.ticks;
      bytes += more.bytes;
    }
  };
  /// The time of day, and the CPU time that the process has had.
  struct Reading {
    static Reading at(UnixMillis now);

    UnixMillis time = 0;
    int64_t user_micros = 0;
    int64_t system_micros = 0;
  };

  void charge_keys(const Call& call, const Cost& cost);

  Plan plan_;
  Reading start_;
  std::optional<Reading> end_;
  std::optional<HeavyKeys> by_cpu_;
  std::optional<HeavyKeys> by_bytes_;
  /// Of all calls; of those on keys of the plan's slots; and of the sample of those.
  Cost all_;
  Cost selected_;
  Cost sampled_;
  Ticks overhead_ = 0;
  /// Of the present call; kept for its capacity.
  KeyUses keys_;
};

}  // namespace dunlin
