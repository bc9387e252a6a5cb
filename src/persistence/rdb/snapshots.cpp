#include "dunlin/persistence/rdb/snapshots.h"

#include <unistd.h>

#include <cassert>
#include <csignal>

#include "dunlin/base/fork.h"
#include "dunlin/base/log.h"
#include "dunlin/base/log_phrases.h"
#include "dunlin/base/process_signals.h"
#include "dunlin/engine/call.h"
#include "dunlin/keyspace/keyspace.h"
#include "dunlin/persistence/rdb/lz4_frame.h"

namespace dunlin {
namespace {

constexpr int64_t kSaveRetryMillis = 5000;
constexpr ErrorText kSaveInProgress{"ERR Background save already in progress"};

std::string snapshot_draft_name(int pid) { return fmt::format("temp-{}.rdb", pid); }

/// While it lives, SIGINT ends the process at once, for an operator who will not wait for the last save.
class ExitOnInterrupt {
 public:
  ExitOnInterrupt() {
    draft_name = snapshot_draft_name(getpid());
    usual_ = set_signal_handler(SIGINT, [](int /*signal*/) {
      std::ignore = unlink(draft_name.c_str());  // or the next start does it
      _exit(EXIT_FAILURE);
    });
  }
  ExitOnInterrupt(const ExitOnInterrupt&) = delete;
  ExitOnInterrupt& operator=(const ExitOnInterrupt&) = delete;
  ~ExitOnInterrupt() { set_signal_action(SIGINT, usual_); }

 private:
  static inline std::string draft_name;
  struct sigaction usual_{};
};

}  // namespace

Snapshots::Snapshots(const Parts& parts, Storage& storage)
    : storage_(storage),
      parts_(parts),
      last_success_(parts_.clock.unix_millis()),
      failure_gate_(
          parts_.events.gates, [this](Call& call) { return refuse_writes(call); }, GateOrder::kDisk) {
  static constexpr Command kCommands[] = {
      {.name = "save",
       .run = with<&Snapshots::save_command>,
       .arity = 1,
       .flags = kAdmin | kNoScript | kNoAsyncLoading | kNoMulti,
       .summary = "Write a snapshot now, while all clients wait."},
      {.name = "bgsave",
       .run = with<&Snapshots::bgsave_command>,
       .arity = -1,
       .flags = kAdmin | kNoScript | kNoAsyncLoading,
       .syntax = "[SCHEDULE|CANCEL]",
       .summary = "Write a snapshot in a child process, or call one off."},
      {.name = "lastsave",
       .run = with<&Snapshots::lastsave_command>,
       .arity = 1,
       .flags = kLoading | kStale | kFast,
       .categories = kCatAdmin | kCatDangerous,
       .tips = "nondeterministic_output",
       .summary = "Tell when the last snapshot succeeded."},
  };
  parts_.commands.add(Group::kServer, kCommands, this);
  listeners_.add(parts_.events.tick, [this] { follow_rules(); });
  listeners_.add(parts_.keyspace.signals.flushed, [this] { after_flush(); });
  listeners_.add(parts_.events.stopping, [this](const StopOptions& options) { return before_stop(options); });
  listeners_.add(parts_.info[InfoSection::kPersistence], [this](InfoWriter& out) { add_info(out); });
  listeners_.add(parts_.events.reset_stats, [this] { saves_ = 0; });
}

Status Snapshots::save_command(Call& call) {
  if (storage_.children.runs(ChildKind::kSnapshot)) return kSaveInProgress;
  ++saves_;
  if (const Status saved = save(); !saved) return Error::format("ERR {}", saved.error().message());
  return call.reply().ok();
}

Status Snapshots::cancel_command(Call& call) {
  const bool was_scheduled = std::exchange(scheduled_, false);
  for (const ChildKind kind : {ChildKind::kSnapshot, ChildKind::kTransfer}) {
    if (!storage_.children.runs(kind)) continue;
    storage_.children.cancel(kind);
    return call.reply().simple("Background saving cancelled");
  }
  if (was_scheduled) return call.reply().simple("Scheduled background saving cancelled");
  return Error("ERR Background saving is currently not in progress or scheduled");
}

Status Snapshots::bgsave_command(Call& call) {
  if (call.size() == 2 && call.is(1, "CANCEL")) return cancel_command(call);
  const bool may_wait = call.size() == 2 && call.is(1, "SCHEDULE");
  if (call.size() > 1 && !may_wait) return errors::kSyntax;
  if (storage_.children.runs(ChildKind::kSnapshot)) return kSaveInProgress;
  if (storage_.is_mid_transaction() || (may_wait && storage_.children.busy())) {
    scheduled_ = true;
    return call.reply().simple("Background saving scheduled");
  }
  if (storage_.children.busy()) {
    return Error(
        "ERR Another child process is active (AOF?): can't BGSAVE right now. Use BGSAVE SCHEDULE in order to "
        "schedule a BGSAVE whenever possible.");
  }
  if (const Status started = start_background_save(); !started)
    return Error::format("ERR {}", started.error().message());
  return call.reply().simple("Background saving started");
}

Status Snapshots::lastsave_command(Call& call) const { return call.reply().integer(last_success_ / 1000); }

Status Snapshots::write_file(std::function<void()> on_key) const {
  const RdbSettings& settings = storage_.rdb;
  rdb::SaveOptions options = settings.save_options(std::move(on_key));
  options.uses_lzf = settings.compression == RdbSettings::Compression::kLzf;
  options.aux["aof-base"] = "0";
  saving(options.aux);

  DraftFile file(storage_.files, snapshot_draft_name(getpid()), settings.syncs_early);
  const auto produce = [&](Sink& sink) { return rdb::save_dataset(storage_.shared, sink, options); };
  Status outcome =
      settings.compression == RdbSettings::Compression::kLz4 ? write_lz4_frame(file, produce) : produce(file);
  if (outcome) outcome = file.keep_as(settings.file_name);
  if (outcome) outcome = storage_.files.sync_folder(".");
  if (!outcome) return Error::format("The snapshot was not saved: {}", outcome.error().message());
  log::notice("Saved the snapshot as {}", settings.file_name);
  return {};
}

Status Snapshots::save() {
  storage_.children.cancel(ChildKind::kSnapshot);
  Status written = write_file({});
  if (written) {
    note_success(parts_.keyspace.changes);
  } else {
    log::warning("{}", written.error().message());
  }
  return written;
}

Status Snapshots::start_background_save() {
  assert(!storage_.children.busy());
  ++saves_;
  const auto pid = storage_.children.start({
      .kind = ChildKind::kSnapshot,
      .work = [this](const std::function<void()>& on_key) { return write_file(on_key); },
      .done = [this, changes = parts_.keyspace.changes](
                  const ChildEnd& end) { finish_background_save(end, changes); },
  });
  if (!pid) {
    log::warning("No child can be started for a snapshot: {}", pid.error().message());
    note_failure();
    return pid.error();
  }
  scheduled_ = false;
  log::notice("Saving a snapshot in process {}", *pid);
  return {};
}

void Snapshots::finish_background_save(const ChildEnd& end, uint64_t changes) {
  last_child_seconds_ = end.seconds;
  last_copied_bytes_ = end.copied_bytes;
  if (end.outcome == ChildEnd::Outcome::kSucceeded) {
    log::notice("The background save is done");
    note_success(changes);
    return;
  }
  storage_.discard(snapshot_draft_name(end.pid));
  const bool failed = end.outcome == ChildEnd::Outcome::kFailed;
  log::warning("The background save {}", failed ? "failed" : "was cancelled");
  if (failed) note_failure();
}

void Snapshots::note_success(uint64_t changes) {
  saved_changes_ = changes;
  last_success_ = parts_.clock.unix_millis();
  failure_gate_.set_active(false);
}

void Snapshots::note_failure() {
  last_failure_ = parts_.clock.unix_millis();
  failure_gate_.set_active(true);
}

uint64_t Snapshots::unsaved_changes() const { return parts_.keyspace.changes - saved_changes_; }

void Snapshots::forget_changes() { saved_changes_ = parts_.keyspace.changes; }

Result<rdb::Dataset> Snapshots::read_file() {
  const std::string name = storage_.rdb.file_name;
  auto file = DUNLIN_TRY(FileSource::open(storage_.files, name));
  rdb::LoadOptions options = storage_.rdb.load_options();
  // Whoever reads the feed must hear of their deletion.
  options.keeps_expired = parts_.state.is_replica || parts_.feed.active();
  const Loading::Scope scope(storage_.loading, file.size());
  Loading::Meter meter(storage_.loading, file);
  auto dataset = rdb::load_file(file, meter, parts_.keyspace, options);
  if (dataset) return dataset;
  return Error::format(
      "{}: {}. The file is unchanged. Restore it from a backup, or move it away to start without its data; "
      "'dunlin-server --check {}' tests a file.",
      name, dataset.error().message(), name);
}

Status Snapshots::load() {
  auto dataset = DUNLIN_TRY(read_file());
  DUNLIN_TRY(storage_.install(dataset));
  loaded(dataset);
  return {};
}

void Snapshots::follow_rules() {
  const UnixMillis now = parts_.keyspace.now;
  if (storage_.children.busy() || parts_.state.loading) return;
  // The pause is also when a rewrite or a replica gets the one child. A failure may be younger than `now`.
  if (failure_gate_.active() && std::abs(now - last_failure_) < kSaveRetryMillis) return;
  bool due = scheduled_;
  for (const auto [seconds, changes] : storage_.rdb.rules) {
    if (due || std::cmp_less(unsaved_changes(), changes) || (now - last_success_) / 1000 < seconds) continue;
    log::notice("The rule 'save {} {}' calls for a snapshot", seconds, changes);
    due = true;
  }
  // With writes refused, no rule might ever be met again.
  if (failure_gate_.active() && !storage_.rdb.rules.empty()) due = true;
  if (due) std::ignore = start_background_save();  // it logs and notes a failure
}

void Snapshots::after_flush() {
  const Call* call = parts_.calls.current();
  if (!call || !call->command().has(kFlushesAll) || parts_.state.loading || is_forked_child()) return;
  // A child would keep all the old data in memory, to write what is of no more use. Replicas call again.
  for (const ChildKind kind : {ChildKind::kSnapshot, ChildKind::kTransfer}) storage_.children.cancel(kind);
  if (!storage_.rdb.rules.empty()) std::ignore = save();  // it logs a failure, and the changes stay unsaved
}

Status Snapshots::before_stop(const StopOptions& options) {
  using Save = StopOptions::Save;
  storage_.children.cancel(ChildKind::kSnapshot);
  const bool wanted =
      options.save == Save::kAlways || (options.save == Save::kAsConfigured && !storage_.rdb.rules.empty());
  if (!wanted || parts_.state.loading) return {};
  log::notice("Saving a snapshot before stopping");
  const ExitOnInterrupt impatience;
  if (save()) return {};
  if (!options.force) return ErrorText{log_phrase::kSaveBlocksExit};
  log::warning("Stopping by force, without a new snapshot");
  return {};
}

bool Snapshots::refuses_writes() const {
  return failure_gate_.active() && storage_.rdb.stops_writes_on_error && !storage_.rdb.rules.empty();
}

Status Snapshots::refuse_writes(Call& call) const {
  if (!refuses_writes() || !needs_working_disk(call)) return {};
  return Error(
      "MISCONF Redis is configured to save RDB snapshots, but it's currently unable to persist to disk. "
      "Commands that may modify the data set are disabled, because this instance is configured to report "
      "errors during writes if RDB snapshotting fails (stop-writes-on-bgsave-error option). Please check the "
      "Redis logs for details about the RDB error.");
}

void Snapshots::add_info(InfoWriter& out) const {
  out.add("rdb_changes_since_last_save", unsaved_changes());
  out.add("rdb_bgsave_in_progress",
          storage_.children.runs(ChildKind::kSnapshot) || storage_.children.runs(ChildKind::kTransfer));
  out.add("rdb_last_save_time", last_success_ / 1000);
  out.add("rdb_last_bgsave_status", failure_gate_.active() ? "err" : "ok");
  out.add("rdb_last_bgsave_time_sec", last_child_seconds_);
  out.add("rdb_current_bgsave_time_sec", storage_.children.seconds_running(ChildKind::kSnapshot));
  out.add("rdb_saves", saves_);
  out.add("rdb_last_cow_size", last_copied_bytes_);
  out.add("rdb_last_load_keys_expired", storage_.keys_expired);
  out.add("rdb_last_load_keys_loaded", storage_.keys_loaded);
}

}  // namespace dunlin
