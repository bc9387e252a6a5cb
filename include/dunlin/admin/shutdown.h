#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "dunlin/config/config.h"
#include "dunlin/engine/alarm.h"
#include "dunlin/engine/blocking.h"
#include "dunlin/engine/call_stack.h"
#include "dunlin/engine/client.h"
#include "dunlin/engine/command_table.h"
#include "dunlin/engine/engine.h"
#include "dunlin/engine/events.h"
#include "dunlin/engine/info.h"
#include "dunlin/engine/parts.h"
#include "dunlin/engine/pauses.h"
#include "dunlin/engine/server_state.h"
#include "dunlin/keyspace/keyspace.h"

namespace dunlin {

/// SHUTDOWN, and stopping on a signal. Replicas that are behind get some time to catch up first.
class Shutdown {
 public:
  using Parts = Uses<Alarm, Blocking, CallStack, ClientList, CommandTable, Config, Engine, EngineEvents,
                     InfoSources, Keyspace, Pauses, ServerState>;

  struct Hooks {
    /// Asked until it is false or the time is up.
    std::function<bool()> replicas_are_behind;
    /// Whether the AOF is still being written anew. A replica does that after each full sync, unasked, so a
    /// signal waits for it there instead of being refused.
    std::function<bool()> is_writing_first_base;
    /// Ends the process, once every feature has agreed.
    std::function<void()> stop;
  };

  Shutdown(const Parts& parts, Hooks hooks);

  void on_signal(int signal);
  /// No tick comes then. A signal ends a load at once, but waits for a script.
  void during_long_job();

 private:
  Status shutdown(Call& call);
  Status abort();
  /// Tells whether it waits for replicas, and has not stopped yet.
  Result<bool> begin(const StopOptions& options, bool may_wait);
  void act_on_signal();
  void await_replicas();
  void end_wait();
  Status stop(const StopOptions& options);

  Parts parts_;
  Hooks hooks_;
  StopOptions on_interrupt_;
  StopOptions on_terminate_;
  int64_t timeout_seconds_ = 10;
  /// Of the signal that the next tick acts on, or of the stop that waits.
  StopOptions options_;
  UnixMillis deadline_ = 0;
  /// The senders of SHUTDOWN, who hear only of a failure.
  std::vector<ClientId> waiting_;
  Listener<void()> on_tick_;
  Listener<void()> on_turn_ending_;
  Listeners listeners_;
};

}  // namespace dunlin
