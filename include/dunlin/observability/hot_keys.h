#pragma once

#include <functional>
#include <memory>

#include "dunlin/base/signal.h"
#include "dunlin/engine/command_table.h"
#include "dunlin/engine/events.h"
#include "dunlin/engine/info.h"
#include "dunlin/engine/parts.h"
#include "dunlin/observability/hot_key_session.h"

namespace dunlin {

class Options;

/// HOTKEYS. It hears of calls only while a session is active.
class HotKeys {
 public:
  using Parts = Uses<CommandTable, EngineEvents, InfoSources, Keyspace>;
  /// The slots that this node serves; nothing outside cluster mode.
  using OwnSlots = std::function<std::optional<HotKeySession::Slots>()>;

  HotKeys(const Parts& parts, OwnSlots own_slots);

 private:
  Status start(Call& call);
  Status stop(Call& call);
  Status get(Call& call) const;
  Status reset(Call& call);

  Status read_slots(Options& options, HotKeySession::Plan& plan) const;
  bool is_tracking() const { return session_ && session_->is_active(); }
  void end_if_overdue();
  void end_session();

  Parts parts_;
  OwnSlots own_slots_;
  std::unique_ptr<HotKeySession> session_;
  Listener<void(Call&, Ticks)> on_call_done_;
  Listener<void()> on_tick_;
  Listeners listeners_;
};

}  // namespace dunlin
