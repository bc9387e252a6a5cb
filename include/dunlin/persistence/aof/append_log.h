#pragma once

#include "dunlin/base/background.h"
#include "dunlin/config/config.h"
#include "dunlin/engine/command_table.h"
#include "dunlin/engine/events.h"
#include "dunlin/engine/info.h"
#include "dunlin/engine/parts.h"
#include "dunlin/engine/server_state.h"
#include "dunlin/engine/write_feed.h"
#include "dunlin/keyspace/keyspace.h"
#include "dunlin/persistence/aof/folder.h"
#include "dunlin/persistence/aof/output.h"
#include "dunlin/persistence/aof/replay.h"

namespace dunlin {

/// The AOF as a whole: loading it, switching it on and off, and rewriting it.
///
/// A rewrite starts a new increment and forks a child to write the data up to there as a new base. While the
/// files do not hold the data (the AOF was just switched on, or a sync failed) that increment is a draft, and
/// the manifest stays as it is until the base is ready.
///
/// If the open increment cannot be written, it cannot be ended either, and the rewrite is a rescue: the
/// output goes on trying the old file, and copies to memory what comes after the fork. That copy becomes the
/// new base's increment. Until then nothing is given up, so a rescue that fails, as on a full disk, does no
/// harm. One that is no longer needed makes way for an ordinary rewrite.
class AppendLog {
 public:
  using Parts = UsesAll<
      Uses<Background, CommandTable, Config, EngineEvents, InfoSources, Keyspace, ServerState, WriteFeed>,
      aof::Output::Parts, aof::ReplayParts>;

  AppendLog(const Parts& parts, Storage& storage);

  /// The setting `appendonly`.
  bool is_wanted() const { return settings_.enabled; }
  /// Replaces the server's data with the AOF's, and then goes on logging if that is wanted. Tells whether
  /// there were files.
  Result<bool> load();
  /// For start-up, after load().
  void remove_stale_files() const;

  /// Around the replacement of all the data, which the log cannot tell as writes. resume() begins a new AOF,
  /// if one is wanted.
  void suspend();
  void resume();

  /// A position that covers every write so far. Those up to durable_position() survive a power loss.
  uint64_t position() const { return output_.appended(); }
  uint64_t durable_position() const { return durable_; }
  /// False while the AOF is off, or waits for a base.
  bool holds_the_data() const { return output_.is_open() && !writes_to_draft_; }
  /// It does not hold the data yet, but will when the child that is running ends.
  bool is_writing_first_base() const { return needs_base() && is_rewriting(); }
  /// Whether a fault of the disk keeps clients from writing.
  bool refuses_writes() const { return output_.is_failing(); }

  /// After durable_position() has grown, and when the AOF has come to hold the data.
  Signal<void()> became_durable;

 private:
  Status bgrewriteaof_command(Call& call);
  Status apply_settings();
  Status start();
  void stop();

  bool needs_base() const { return running_ && !holds_the_data(); }
  bool is_rewriting() const { return storage_.children.runs(ChildKind::kRewrite) || output_.has_step(); }
  uint64_t size() const { return earlier_bytes_ + output_.file_size(); }
  int64_t growth_percentage() const;
  bool has_outgrown_base() const;
  bool is_held_back();
  Status continue_files(const aof::Batch& open_batch);
  Status create_files();
  Status open_draft_increment();
  Status open_next_increment();
  /// Logs and counts a failure, after which the tick tries again if there must be a rewrite.
  Status start_rewrite();
  Status prepare_rewrite();
  void finish_switch(const Status& outcome);
  void finish_child(const ChildEnd& end, bool is_rdb);
  void adopt_base(bool is_rdb);
  Status finish_rescue(bool is_rdb);
  void finish_rewrite(const Status& outcome);
  void drop_drafts();
  void note_rewrite_failure(const Error& error);
  void note_durable();
  void tick();
  Status before_stop(const StopOptions& options);
  void add_info(InfoWriter& out) const;

  Parts parts_;
  Storage& storage_;
  AofSettings settings_;
  aof::Folder folder_;
  aof::Output output_;
  bool running_ = false;
  bool suspended_ = false;
  bool writes_to_draft_ = false;
  bool scheduled_ = false;
  /// For a child that ended before the manifest named the new increment.
  std::function<void()> after_switch_;
  uint64_t durable_ = 0;
  /// The size of the files before the open one, and of what the last rewrite left.
  uint64_t earlier_bytes_ = 0;
  uint64_t rewritten_size_ = 0;
  uint64_t rewrites_ = 0;
  /// Since the last success, and when the next unasked rewrite may start.
  int failures_ = 0;
  UnixMillis held_until_ = 0;
  UnixMillis logged_hold_ = 0;
  int64_t last_child_seconds_ = -1;
  size_t last_copied_bytes_ = 0;
  Listeners listeners_;
};

}  // namespace dunlin
