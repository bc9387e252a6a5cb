#pragma once

#include "dunlin/base/background.h"
#include "dunlin/base/file_system.h"
#include "dunlin/engine/call_stack.h"
#include "dunlin/engine/server_state.h"
#include "dunlin/persistence/child_runner.h"
#include "dunlin/persistence/loading.h"
#include "dunlin/persistence/rdb/file.h"
#include "dunlin/persistence/rdb/settings.h"

namespace dunlin {

/// What snapshots, the AOF and transfers to replicas share.
struct Storage {
  using Shared = UsesAll<Uses<Background, CallStack, ServerState>, rdb::DataParts>;
  using Parts = UsesAll<Shared, Uses<Config>, ChildRunner::Parts, Loading::Parts>;
  enum class OnReplayError { kIgnore, kStop, kStopOnlyAReplica };

  Storage(const Parts& parts, FileSystem& file_system);

  /// rdb::install(), with a note in the log and in INFO.
  Status install(rdb::Dataset& dataset, bool frees_lazily = false);
  /// discard_file() on this server's files.
  void discard(const std::string& path) const;
  /// Whether a transaction or script is half done, so that a child would see a state that never was.
  bool is_mid_transaction() const;

  Shared shared;
  FileSystem& files;
  RdbSettings rdb;
  ChildRunner children;
  Loading loading;
  OnReplayError on_replay_error = OnReplayError::kIgnore;
  /// Of the last RDB that was installed.
  uint64_t keys_loaded = 0;
  uint64_t keys_expired = 0;
};

/// Whether a call is refused while data cannot be kept.
bool needs_working_disk(Call& call);

}  // namespace dunlin
