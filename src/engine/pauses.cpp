#include "dunlin/engine/pauses.h"

#include <algorithm>

#include "dunlin/engine/alarm.h"
#include "dunlin/engine/blocking.h"
#include "dunlin/engine/call.h"
#include "dunlin/engine/engine.h"
#include "dunlin/engine/events.h"
#include "dunlin/keyspace/keyspace.h"

namespace dunlin {

Pauses::Pauses(const Parts& parts)
    : parts_(parts),
      gate_(
          parts.events.gates, [this](Call& call) { return admit(call); }, GateOrder::kPause),
      on_turn_ending_(parts.events.turn_ending, [this] { end_due(); }, TurnEndOrder::kPauses) {}

void Pauses::begin(PauseReason reason, PauseScope scope, UnixMillis until) {
  Pause& pause = pauses_[std::to_underlying(reason)];
  pause = {std::max(pause.scope, scope), std::max(pause.until, until)};
  apply();
}

void Pauses::end(PauseReason reason) {
  pauses_[std::to_underlying(reason)] = {};
  apply();
}

Status Pauses::admit(Call& call) {
  Client& client = call.client();
  const bool exempt =
      client.link == nullptr || client.role == ClientRole::kReplica || call.origin() != Origin::kClient;
  if (!holds_writes() || exempt || !client.is_ready()) return {};
  if (scope_ == PauseScope::kAll || (call.flags() & (kWrite | kMayReplicate)) != 0)
    parts_.blocking.postpone(client);
  return {};
}

void Pauses::end_due() {
  for (Pause& pause : pauses_) {
    if (pause.scope == PauseScope::kNothing) continue;
    if (pause.until < parts_.keyspace.now) {
      pause = {};
      apply();
    } else if (pause.until != kNever) {
      parts_.alarm.wake_at(pause.until + 1);
    }
  }
}

void Pauses::apply() {
  const PauseScope before = std::exchange(scope_, std::ranges::max(pauses_, {}, &Pause::scope).scope);
  gate_.set_active(holds_writes());
  on_turn_ending_.set_active(holds_writes());
  parts_.engine.update_expiry_mode();
  if (scope_ < before) parts_.blocking.resume_postponed();
}

}  // namespace dunlin
