#pragma once

#include "dunlin/engine/events.h"
#include "dunlin/engine/info.h"
#include "dunlin/engine/parts.h"
#include "dunlin/scripting/eval_commands.h"
#include "dunlin/scripting/function_commands.h"

namespace dunlin {

/// Lua scripts and functions. Each kind has its own interpreter, which is made when it is first needed.
class Scripting {
 public:
  using Parts = UsesAll<Uses<EngineEvents, InfoSources>, scripting::ScriptRunner::Parts,
                        scripting::EvalCommands::Parts, scripting::FunctionCommands::Parts>;

  explicit Scripting(const Parts& parts);

  FunctionLibraries& libraries() { return functions_.store(); }

 private:
  void write_memory(InfoWriter& out) const;

  scripting::ScriptRunner runner_;
  scripting::EvalCommands eval_;
  scripting::FunctionCommands functions_;
  Listeners listeners_;
};

}  // namespace dunlin
