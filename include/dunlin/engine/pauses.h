#pragma once

#include <array>
#include <cstdint>

#include "dunlin/base/clock.h"
#include "dunlin/base/result.h"
#include "dunlin/base/signal.h"
#include "dunlin/engine/parts.h"

namespace dunlin {

class Call;

enum class PauseReason : uint8_t { kClientCommand, kShutdown, kFailover };
/// From the least to the most. Holding back writes also holds back expiry and eviction.
enum class PauseScope : uint8_t { kNothing, kWrites, kAll };

/// Postpones the requests of all clients but replicas, for as long as any reason asks for it.
class Pauses {
 public:
  using Parts = Uses<Alarm, Blocking, Engine, EngineEvents, Keyspace>;

  explicit Pauses(const Parts& parts);

  /// If that reason holds already, it keeps the wider scope and the later end.
  void begin(PauseReason reason, PauseScope scope, UnixMillis until = kNever);
  void end(PauseReason reason);

  bool holds_writes() const { return scope_ != PauseScope::kNothing; }
  /// The gate, which postpones and never refuses. It is the only one that holds for a primary's link.
  Status admit(Call& call);

 private:
  struct Pause {
    PauseScope scope = PauseScope::kNothing;
    UnixMillis until = 0;
  };

  void end_due();
  void apply();

  Parts parts_;
  /// By PauseReason.
  std::array<Pause, 3> pauses_;
  PauseScope scope_ = PauseScope::kNothing;
  Listener<Status(Call&)> gate_;
  Listener<void()> on_turn_ending_;
};

}  // namespace dunlin
