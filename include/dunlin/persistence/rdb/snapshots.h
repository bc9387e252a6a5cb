#pragma once

#include "dunlin/base/clock.h"
#include "dunlin/engine/call_stack.h"
#include "dunlin/engine/command_table.h"
#include "dunlin/engine/events.h"
#include "dunlin/engine/info.h"
#include "dunlin/engine/parts.h"
#include "dunlin/engine/server_state.h"
#include "dunlin/engine/write_feed.h"
#include "dunlin/keyspace/keyspace.h"
#include "dunlin/persistence/storage.h"

namespace dunlin {

/// The RDB file: SAVE, BGSAVE, the `save` rules, and saving before the server stops.
class Snapshots {
 public:
  using Parts =
      Uses<CallStack, Clock, CommandTable, EngineEvents, InfoSources, Keyspace, ServerState, WriteFeed>;

  Snapshots(const Parts& parts, Storage& storage);

  /// Holds the loop until the file is safe. A background save is cancelled first.
  Status save();
  /// Requires that no child runs.
  Status start_background_save();
  bool file_exists() const { return storage_.files.exists(storage_.rdb.file_name); }
  /// Reads the file, answering clients with -LOADING meanwhile, but leaves the server's data alone.
  Result<rdb::Dataset> read_file();
  /// Replaces the server's data with the file's.
  Status load();
  /// Counts changes from now on, after data came from a file.
  void forget_changes();
  /// Whether a failed save keeps clients from writing.
  bool refuses_writes() const;

  /// Before each save, to add fields to the file.
  Signal<void(rdb::AuxFields&)> saving;
  /// After load(), with what is left once the keys are installed.
  Signal<void(const rdb::Dataset&)> loaded;

 private:
  Status save_command(Call& call);
  Status bgsave_command(Call& call);
  Status cancel_command(Call& call);
  Status lastsave_command(Call& call) const;

  Status write_file(std::function<void()> on_key) const;
  void finish_background_save(const ChildEnd& end, uint64_t changes);
  void note_success(uint64_t changes);
  void note_failure();
  uint64_t unsaved_changes() const;
  void follow_rules();
  void after_flush();
  Status before_stop(const StopOptions& options);
  Status refuse_writes(Call& call) const;
  void add_info(InfoWriter& out) const;

  Storage& storage_;
  Parts parts_;
  /// The count of changes that the file holds.
  uint64_t saved_changes_ = 0;
  UnixMillis last_success_;
  UnixMillis last_failure_ = 0;
  bool scheduled_ = false;
  uint64_t saves_ = 0;
  int64_t last_child_seconds_ = -1;
  size_t last_copied_bytes_ = 0;
  /// Active while the last background save has failed.
  Listener<Status(Call&)> failure_gate_;
  Listeners listeners_;
};

}  // namespace dunlin
