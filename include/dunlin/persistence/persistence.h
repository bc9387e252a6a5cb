#pragma once

#include "dunlin/engine/command_table.h"
#include "dunlin/engine/debug_actions.h"
#include "dunlin/engine/events.h"
#include "dunlin/engine/function_libraries.h"
#include "dunlin/engine/parts.h"
#include "dunlin/keyspace/keyspace.h"
#include "dunlin/persistence/aof/append_log.h"
#include "dunlin/persistence/rdb/snapshots.h"
#include "dunlin/persistence/storage.h"

namespace dunlin {

/// All that keeps data in files or moves it in their format, and the loading of it at start-up.
class Persistence {
 public:
  using Parts = UsesAll<Uses<CommandTable, DebugActions, EngineEvents, FunctionLibraries, Keyspace>,
                        Storage::Parts, Snapshots::Parts, AppendLog::Parts>;

  Persistence(const Parts& parts, FileSystem& files);

  Storage storage;
  Snapshots snapshots;
  AppendLog append_log;

 private:
  Status load_at_start();
  Status debug_reload(Call& call);
  Status debug_loadaof(Call& call);

  Listeners listeners_;
};

}  // namespace dunlin
