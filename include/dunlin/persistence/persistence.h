#pragma once

#include "dunlin/persistence/append_log.h"
#include "dunlin/persistence/snapshots.h"
#include "dunlin/persistence/storage.h"

namespace dunlin {

/// All that keeps data in files or moves it in their format, and the loading of it at start-up.
class Persistence {
 public:
  Persistence(Engine& engine, FileSystem& files);

  Storage storage;
  Snapshots snapshots{storage};
  AppendLog append_log{storage};

 private:
  Status load_at_start();
  Status debug_reload(Call& call);
  Status debug_loadaof(Call& call);

  Listeners listeners_;
};

}  // namespace dunlin
