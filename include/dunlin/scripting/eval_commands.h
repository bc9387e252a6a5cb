#pragma once

#include <memory>

#include "dunlin/engine/command_table.h"
#include "dunlin/engine/events.h"
#include "dunlin/engine/info.h"
#include "dunlin/engine/parts.h"
#include "dunlin/scripting/debugger.h"
#include "dunlin/scripting/script_cache.h"

namespace dunlin::scripting {

/// EVAL, EVALSHA, their read-only forms, and SCRIPT.
class EvalCommands {
 public:
  using Parts = UsesAll<Uses<CommandTable, EngineEvents, InfoSources>, Debugger::Parts>;

  EvalCommands(const Parts& parts, ScriptRunner& runner);

  const ScriptCache& cache() const { return *cache_; }

 private:
  Status eval(Call& call);
  Status eval_source(Call& call, DebugSession* session);
  Status evalsha(Call& call);
  uint32_t evalsha_flags(Call& call);
  Status run(Call& call, ScriptCache::Entry& entry, size_t key_count, DebugSession* session = nullptr);
  Status load(Call& call);
  Status exists(Call& call);
  Status show(Call& call);
  Status flush(Call& call);
  Status kill(Call& call);
  Status debug(Call& call) { return debugger_.choose_mode(call); }

  ScriptRunner& runner_;
  Debugger debugger_;
  uint64_t evictions_ = 0;
  std::shared_ptr<ScriptCache> cache_;
  Listeners listeners_;
};

}  // namespace dunlin::scripting
