#include "dunlin/persistence/aof/append_log.h"

#include <algorithm>

#include "dunlin/base/log.h"
#include "dunlin/base/log_phrases.h"
#include "dunlin/engine/call.h"
#include "dunlin/keyspace/keyspace.h"
#include "dunlin/persistence/aof/base.h"
#include "dunlin/persistence/aof/replay.h"
#include "dunlin/persistence/leftovers.h"

namespace dunlin {

AppendLog::AppendLog(const Parts& parts, Storage& storage)
    : parts_(parts),
      storage_(storage),
      settings_(parts.config, [this] { return apply_settings(); }),
      folder_(storage.files, parts.background, settings_),
      output_(parts, storage, settings_) {
  static constexpr Command kCommands[] = {
      {.name = "bgrewriteaof",
       .run = with<&AppendLog::bgrewriteaof_command>,
       .arity = 1,
       .flags = kAdmin | kNoScript | kNoAsyncLoading,
       .summary = "Replace the AOF with a shorter one, in a child process."},
  };
  parts.commands.add(Group::kServer, kCommands, this);
  listeners_.add(output_.advanced, [this] { note_durable(); });
  listeners_.add(parts.events.tick, [this] { tick(); });
  // Under heavy writing one sync follows another, and no tick finds the disk idle.
  listeners_.add(output_.between_syncs, [this] { tick(); });
  listeners_.add(
      parts.events.stopping, [this](const StopOptions& options) { return before_stop(options); },
      StopOrder::kSyncAof);
  listeners_.add(parts.info[InfoSection::kPersistence], [this](InfoWriter& out) { add_info(out); });
  listeners_.add(parts.events.measure_memory,
                 [this](FeatureMemory& memory) { memory.aof_buffer += output_.memory_usage(); });
  listeners_.add(parts.events.reset_stats, [this] { rewrites_ = 0; });
}

Result<bool> AppendLog::load() {
  output_.await_steps();
  storage_.children.cancel(ChildKind::kRewrite);
  const bool awaited_base = needs_base();
  DUNLIN_TRY(output_.sync());
  output_.close();
  running_ = false;  // a load that fails must not be followed by a rewrite of its remains

  DUNLIN_TRY(folder_.read_manifest());
  DUNLIN_TRY(folder_.account_for_unlisted_files());
  const bool had_files = !folder_.live_paths().empty();
  const auto open_batch = DUNLIN_TRY(aof::replay(parts_, storage_, settings_, folder_));
  if (settings_.enabled && !suspended_ && !awaited_base) {
    DUNLIN_TRY(had_files ? continue_files(open_batch) : create_files());
    earlier_bytes_ = folder_.live_bytes(false);
    rewritten_size_ = folder_.base_bytes();  // or each restart would put the next rewrite off
  }
  running_ = settings_.enabled && !suspended_;
  return had_files;
}

void AppendLog::remove_stale_files() const { remove_stale_aof_files(storage_, settings_, folder_); }

Status AppendLog::continue_files(const aof::Batch& open_batch) {
  Status outcome = folder_.adopt_single_file();
  if (outcome) outcome = folder_.drop_history();
  // The server before this one may have died before its last manifest was safe.
  if (outcome) outcome = storage_.files.sync_folder(settings_.folder_name);
  if (!outcome) return outcome;
  if (folder_.manifest().increments.empty()) return open_next_increment();
  auto file = storage_.files.open(folder_.live_paths().back(), FileSystem::Mode::kUpdate);
  const auto bytes = DUNLIN_TRY(file ? (*file)->size() : file.error());
  output_.open({.file = std::move(*file), .size = bytes, .batch = open_batch});
  return {};
}

Status AppendLog::create_files() {
  Status outcome = folder_.make();
  if (outcome) outcome = aof::write_base(storage_, settings_, folder_.draft_base_path(), {});
  if (outcome) outcome = folder_.replace_base(settings_.has_rdb_base, aof::Folder::Sequel::kNothing);
  if (outcome) outcome = folder_.drop_history();
  return outcome ? open_next_increment() : outcome;
}

Status AppendLog::apply_settings() {
  output_.await_steps();
  output_.follow_sync_setting();
  const bool switches = settings_.enabled != running_ && !suspended_;
  if (parts_.state.loading && !suspended_) return Error("can't change this while the data is loading");
  if (switches && !settings_.enabled) stop();
  if (switches && settings_.enabled) {
    if (Status started = start(); !started) {
      stop();
      return started;
    }
  }
  return holds_the_data() ? folder_.drop_history() : Status();
}

Status AppendLog::start() {
  storage_.children.cancel(ChildKind::kRewrite);
  running_ = true;
  held_until_ = 0;
  const bool must_wait = storage_.children.busy() || storage_.is_mid_transaction() || parts_.state.loading;
  if (!must_wait) return start_rewrite();
  log::notice("{}: its base cannot be written yet, and will be as soon as it can.",
              log_phrase::kFirstBaseScheduled);
  return {};
}

void AppendLog::stop() {
  if (is_rewriting()) log::notice("{}, whose rewrite is no longer needed", log_phrase::kKillingRewrite);
  storage_.children.cancel(ChildKind::kRewrite);
  std::ignore = output_.sync();  // it logs a failure
  output_.close();
  output_.trust();
  running_ = scheduled_ = false;
}

void AppendLog::suspend() {
  stop();
  suspended_ = true;
}

void AppendLog::resume() {
  suspended_ = false;
  if (settings_.enabled && !running_) std::ignore = start();  // the tick tries again
}

void AppendLog::note_durable() {
  if (!holds_the_data()) return;
  durable_ = output_.synced();
  became_durable();
}

Status AppendLog::before_stop(const StopOptions& options) {
  output_.await_steps();
  if (needs_base()) {
    if (!options.force)
      return Error::format("{}: its files do not hold the data yet", log_phrase::kFirstBaseBlocksExit);
    log::warning("Stopping by force, though the AOF's files do not hold the data yet");
  }
  if (is_rewriting()) log::warning("Giving up the AOF rewrite in order to stop");
  storage_.children.cancel(ChildKind::kRewrite);
  if (!output_.is_open()) return {};
  log::notice("Syncing the AOF before stopping");
  if (!output_.sync() && !options.force) return Error("Not stopping, since the AOF lacks some writes");
  return {};
}

void AppendLog::add_info(InfoWriter& out) const {
  const bool scheduled = scheduled_ || (needs_base() && !is_rewriting());
  out.add("aof_enabled", running_);
  out.add("aof_rewrite_in_progress", is_rewriting());
  out.add("aof_rewrite_scheduled", scheduled);
  out.add("aof_last_rewrite_time_sec", last_child_seconds_);
  out.add("aof_current_rewrite_time_sec", storage_.children.seconds_running(ChildKind::kRewrite));
  out.add("aof_last_bgrewrite_status", failures_ > 0 ? "err" : "ok");
  out.add("aof_rewrites", rewrites_);
  out.add("aof_rewrites_consecutive_failures", failures_);
  out.add("aof_last_write_status", output_.is_failing() ? "err" : "ok");
  out.add("aof_last_cow_size", last_copied_bytes_);
  if (!running_) return;
  out.add("aof_current_size", size());
  out.add("aof_base_size", rewritten_size_);
  out.add("aof_pending_rewrite", scheduled);
  output_.add_info(out);
}

}  // namespace dunlin
