#include <algorithm>

#include "dunlin/base/log.h"
#include "dunlin/base/log_phrases.h"
#include "dunlin/engine/call.h"
#include "dunlin/keyspace/keyspace.h"
#include "dunlin/persistence/aof/append_log.h"
#include "dunlin/persistence/aof/base.h"

namespace dunlin {
namespace {

/// From this many failures in a row on, unasked rewrites wait ever longer.
constexpr int kRewriteFailuresBeforeWaiting = 3;
constexpr int64_t kLongestRewriteWait = 60;

}  // namespace

Status AppendLog::bgrewriteaof_command(Call& call) {
  if (is_rewriting()) return Error("ERR Background append only file rewriting already in progress");
  if (storage_.children.busy() || storage_.is_mid_transaction() || output_.is_stalled()) {
    scheduled_ = true;
    held_until_ = 0;
    return call.reply().simple("Background append only file rewriting scheduled");
  }
  if (!start_rewrite())
    return Error(
        "ERR Can't execute an AOF background rewriting. Please check the server logs for more information.");
  return call.reply().simple("Background append only file rewriting started");
}

void AppendLog::tick() {
  if (running_ && !output_.is_open()) storage_.children.cancel(ChildKind::kRewrite);  // its increment is lost
  if (output_.has_copy() && !output_.is_failing()) {
    storage_.children.cancel(ChildKind::kRewrite);
    scheduled_ = true;
  }
  // Starting waits for the disk, which has just shown that it answers if no sync is running.
  if (storage_.children.busy() || output_.is_syncing()) return;
  const bool is_needed = scheduled_ || needs_base();
  if ((!is_needed && !has_outgrown_base()) || is_held_back()) return;
  if (!is_needed) log::notice("The AOF has grown by {}%, so it is rewritten", growth_percentage());
  std::ignore = start_rewrite();  // it deals with a failure
}

int64_t AppendLog::growth_percentage() const {
  return static_cast<int64_t>(size() * 100 / std::max<uint64_t>(rewritten_size_, 1)) - 100;
}

bool AppendLog::has_outgrown_base() const {
  return running_ && !output_.is_failing() && settings_.rewrite_percentage > 0 &&
         std::cmp_greater(size(), settings_.rewrite_min_size) &&
         growth_percentage() >= settings_.rewrite_percentage;
}

/// Logs once for each wait.
bool AppendLog::is_held_back() {
  const int64_t millis_left = held_until_ - parts_.keyspace.now;
  if (millis_left > 0 && std::exchange(logged_hold_, held_until_) != held_until_) {
    log::warning("Failed AOF rewrites have {}; the next starts in {} seconds", log_phrase::kRewritesHeldBack,
                 (millis_left + 999) / 1000);
  }
  return millis_left > 0;
}

Status AppendLog::start_rewrite() {
  scheduled_ = false;
  DUNLIN_TRY(prepare_rewrite());
  const auto work = [this](const std::function<void()>& on_key) {
    return aof::write_base(storage_, settings_, folder_.draft_base_path(), on_key);
  };
  const auto done = [this, is_rdb = settings_.has_rdb_base](const ChildEnd& end) {
    finish_child(end, is_rdb);
  };
  const auto pid = storage_.children.start({.kind = ChildKind::kRewrite, .work = work, .done = done});
  if (!pid) {
    output_.await_steps();
    note_rewrite_failure(pid.error());
    return pid.error();
  }
  ++rewrites_;
  log::notice("Rewriting the AOF in process {}", *pid);
  return {};
}

/// Sends the writes from here on to a file of their own.
Status AppendLog::prepare_rewrite() {
  parts_.feed.flush();
  if (output_.health() == aof::Output::Health::kUnwritable) {
    output_.start_copy();
    return {};
  }
  if (output_.is_open()) {
    return output_.take_step(
        true, [this] { return folder_.add_increment(); },
        [this](const Status& outcome) { finish_switch(outcome); });
  }
  Status outcome = folder_.read_manifest();
  if (outcome) outcome = folder_.make();
  if (outcome && running_) outcome = open_draft_increment();
  if (!outcome) note_rewrite_failure(outcome.error());
  return outcome;
}

void AppendLog::finish_switch(const Status& outcome) {
  const auto go_on = std::exchange(after_switch_, nullptr);
  if (!outcome) {
    storage_.children.cancel(ChildKind::kRewrite);
    note_rewrite_failure(outcome.error());
    return;
  }
  earlier_bytes_ = folder_.live_bytes(false);
  if (go_on) go_on();
}

Status AppendLog::open_next_increment() {
  auto file = DUNLIN_TRY(folder_.add_increment());
  output_.open({.file = std::move(file)});
  return {};
}

Status AppendLog::open_draft_increment() {
  auto file = DUNLIN_TRY(storage_.files.open(folder_.draft_increment_path(), FileSystem::Mode::kCreate));
  writes_to_draft_ = true;
  earlier_bytes_ = 0;
  output_.open({.file = std::move(file)});
  return {};
}

void AppendLog::finish_child(const ChildEnd& end, bool is_rdb) {
  last_child_seconds_ = end.seconds;
  last_copied_bytes_ = end.copied_bytes;
  if (end.outcome == ChildEnd::Outcome::kCancelled) {
    drop_drafts();
  } else if (output_.has_step()) {
    after_switch_ = [this, end, is_rdb] { finish_child(end, is_rdb); };
  } else if (end.outcome == ChildEnd::Outcome::kSucceeded) {
    adopt_base(is_rdb);
  } else {
    note_rewrite_failure(Error("the child failed"));
  }
}

void AppendLog::adopt_base(bool is_rdb) {
  using Sequel = aof::Folder::Sequel;
  if (!output_.is_open()) {
    finish_rewrite(running_ ? Error("its increment is lost")
                            : folder_.replace_base(is_rdb, Sequel::kNothing));
    return;
  }
  if (output_.has_copy()) {
    finish_rewrite(finish_rescue(is_rdb));
    return;
  }
  const Sequel sequel = writes_to_draft_ ? Sequel::kDraftIncrement : Sequel::kLastIncrement;
  const auto replace = [this, is_rdb, sequel]() -> Result<FilePtr> {
    DUNLIN_TRY(folder_.replace_base(is_rdb, sequel));
    return FilePtr();
  };
  // The outcome goes to finish_rewrite().
  std::ignore = output_.take_step(writes_to_draft_, replace,
                                  [this](const Status& outcome) { finish_rewrite(outcome); });
}

Status AppendLog::finish_rescue(bool is_rdb) {
  parts_.feed.flush();
  const std::string since_fork = output_.take_copy();
  auto file = DUNLIN_TRY(storage_.files.open(folder_.draft_increment_path(), FileSystem::Mode::kCreate));
  Status outcome = file->write_at(0, since_fork);
  if (outcome) outcome = file->sync();
  if (outcome) outcome = folder_.replace_base(is_rdb, aof::Folder::Sequel::kDraftIncrement);
  if (!outcome) {
    storage_.discard(folder_.draft_increment_path());
    return outcome;
  }
  aof::Tail tail{.file = std::move(file), .size = since_fork.size()};
  tail.batch.add(since_fork);
  output_.close();
  output_.open(std::move(tail));
  return output_.sync();
}

void AppendLog::finish_rewrite(const Status& outcome) {
  if (!outcome) {
    note_rewrite_failure(outcome.error());
    return;
  }
  if (const Status dropped = folder_.drop_history(); !dropped)
    log::warning("The replaced files stay until the next rewrite: {}", dropped.error().message());
  writes_to_draft_ = false;
  failures_ = 0;
  held_until_ = 0;
  earlier_bytes_ = folder_.live_bytes(false);
  rewritten_size_ = size();
  log::notice("The AOF is rewritten");
  output_.trust();
  note_durable();
}

void AppendLog::drop_drafts() {
  storage_.discard(folder_.draft_base_path());
  output_.take_copy();
  if (!std::exchange(writes_to_draft_, false)) return;
  output_.close();
  log::notice("{} {}", log_phrase::kRemovingDraftIncrement, folder_.draft_increment_path());
  storage_.discard(folder_.draft_increment_path());
}

void AppendLog::note_rewrite_failure(const Error& error) {
  log::warning("The AOF rewrite failed: {}", error.message());
  if (running_ && folder_.is_in_doubt()) output_.distrust(error);
  drop_drafts();
  if (++failures_ < kRewriteFailuresBeforeWaiting) return;
  // While writes are refused for want of a rewrite, minutes would be too long.
  const bool is_urgent = output_.health() == aof::Output::Health::kDistrusted;
  const int64_t wait =
      std::min(int64_t{1} << std::min(failures_ - kRewriteFailuresBeforeWaiting, 6), kLongestRewriteWait);
  held_until_ = parts_.keyspace.now + wait * (is_urgent ? 1000 : 60'000);
}

}  // namespace dunlin
