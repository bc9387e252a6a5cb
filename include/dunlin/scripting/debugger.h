#pragma once

#include <sys/types.h>

#include <map>
#include <vector>

#include "dunlin/engine/client.h"
#include "dunlin/engine/engine.h"
#include "dunlin/engine/events.h"
#include "dunlin/engine/parts.h"
#include "dunlin/scripting/script_runner.h"

namespace dunlin::scripting {

/// SCRIPT DEBUG: who has asked for the debugger, and the process in which each session runs.
class Debugger {
 public:
  using Parts = Uses<ClientList, Engine, EngineEvents>;

  Debugger(const Parts& parts, ScriptRunner& runner);

  Status choose_mode(Call& call);
  bool is_wanted_by(const Client& client) const { return !modes_.empty() && modes_.contains(client.id); }
  /// Answers an EVAL of a client that wants the debugger, and ends its connection.
  /// `evaluate` runs the script under the session that it is given.
  Status debug(Call& call, FunctionRef<Status(DebugSession&)> evaluate);

 private:
  enum class Mode { kForked, kSynchronous };

  void forget(const Client& client);
  Status fork_session(Call& call, FunctionRef<Status(DebugSession&)> evaluate);
  /// Leaves the last answer and the script's reply in the client's output.
  void run_session(Call& call, FunctionRef<Status(DebugSession&)> evaluate) noexcept;
  void reap_children();

  Parts parts_;
  ScriptRunner& runner_;
  std::map<ClientId, Mode> modes_;
  std::vector<pid_t> children_;
  Listener<void(Client&)> on_forget_;
  Listener<void()> on_tick_;
};

}  // namespace dunlin::scripting
