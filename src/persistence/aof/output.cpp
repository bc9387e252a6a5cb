#include "dunlin/persistence/aof/output.h"

#include <algorithm>
#include <cassert>
#include <chrono>
#include <thread>

#include "dunlin/base/log.h"
#include "dunlin/engine/call.h"
#include "dunlin/keyspace/keyspace.h"

namespace dunlin::aof {
namespace {

constexpr int64_t kSyncIntervalMillis = 1000;
constexpr int64_t kStalledSyncMillis = 2000;
/// What has gathered behind a sync is written off the loop if it is more than this.
constexpr size_t kLargestBacklogOnLoop = 1 << 20;

/// Messages are not logged, and reads such as PFCOUNT add too little to matter.
bool fills_the_log(const Request& request) {
  const uint32_t flags = request.command->flags;
  return (flags & (kWrite | kMayReplicate)) != 0 && (flags & (kPubSub | kReadOnly)) == 0;
}

Status postpone_write(Call& call, Blocking& blocking) {
  if ((call.flags() & (kWrite | kMayReplicate)) == 0) return {};
  const bool writes =
      call.command().has(kRunsQueue)
          ? std::ranges::any_of(call.client().transaction->queue, fills_the_log, &StoredRequest::view)
          : fills_the_log(call.request());
  if (writes && call.origin() == Origin::kClient && call.client().is_ready())
    blocking.postpone(call.client());
  return {};
}

}  // namespace

Output::Output(const Parts& parts, Storage& storage, const AofSettings& settings)
    : parts_(parts),
      children_(storage.children),
      settings_(settings),
      on_feed_(parts_.feed.stream(WriteFeed::kToLog), [this](std::string_view bytes) { append(bytes); }),
      on_request_done_(parts_.events.request_done, [this](Client& client) { note_writer(client); }),
      on_send_(parts_.events.before_send, [this] { before_send(); }),
      failure_gate_(
          parts_.events.gates, [this](Call& call) { return refuse_write(call); }, GateOrder::kDisk),
      backlog_gate_(
          parts_.events.gates, [this](Call& call) { return postpone_write(call, parts_.blocking); },
          GateOrder::kAofBacklog) {
  listeners_.add(parts_.events.tick, [this] { tick(); });
  listeners_.add(parts_.events.reset_stats, [this] { delayed_syncs_ = 0; });
  const auto set_pause = [this](Call& call) -> Status {
    const auto micros = DUNLIN_TRY(call.integer_between(2, 0, INT32_MAX));
    pause_micros_ = static_cast<uint32_t>(micros);
    return call.reply().ok();
  };
  parts_.debug_actions.push_back(
      {"aof-flush-sleep", 3, set_pause, "microseconds", "Pause before each write to the AOF."});
}

void Output::open(Tail tail) {
  assert(!is_open());
  attributed_ = appended();
  writer_.emplace(std::move(tail), attributed_, settings_.checksums, parts_.background,
                  [this] { after_job(); });
  stamped_second_ = 0;
  parts_.feed.restart(WriteFeed::kToLog);
  on_feed_.set_active(true);
  on_send_.set_active(true);
  follow_sync_setting();
}

void Output::follow_sync_setting() {
  on_request_done_.set_active(writer_ && settings_.sync == AofSettings::Sync::kAlways);
}

void Output::close() {
  closed_at_ = appended();
  writer_.reset();
  on_feed_.set_active(false);
  on_send_.set_active(false);
  follow_sync_setting();
  hold_writers(false);
  if (health_ == Health::kUnwritable) enter(Health::kSound);
}

Status Output::take_step(bool after_sync, Writer::Step step, std::function<void(const Status&)> done) {
  assert(is_open() && !has_step());
  stamped_second_ = 0;  // what follows may be the start of another file
  parts_.feed.restart(WriteFeed::kToLog);
  step_done_ = std::move(done);
  const bool may_gather = settings_.sync == AofSettings::Sync::kEverySecond && writer_->write_status();
  start_job(after_sync, std::move(step));
  return may_gather ? Status() : end_step();
}

void Output::await_steps() {
  while (has_step()) std::ignore = end_step();
}

Status Output::end_step() {
  writer_->await_job();
  Status outcome = writer_->step_status();
  const auto done = std::exchange(step_done_, nullptr);
  review();
  done(outcome);
  return outcome;
}

Status Output::sync() {
  await_steps();
  if (writer_) {
    writer_->sync();
    review();
  }
  if (writer_) return writer_->write_status();
  return is_failing() ? Error(failure_) : Status();
}

void Output::start_copy() {
  parts_.feed.restart(WriteFeed::kToLog);
  copy_.emplace();
}

std::string Output::take_copy() { return std::exchange(copy_, std::nullopt).value_or(""); }

size_t Output::memory_usage() const {
  return (writer_ ? writer_->memory_usage() : 0) + (copy_ ? copy_->capacity() : 0);
}

void Output::distrust(const Error& reason) {
  log::warning("The AOF may have lost data, and will be rewritten from memory: {}", reason.message());
  enter(Health::kDistrusted, reason.message());
  close();
}

void Output::trust() { follow_last_write(); }

bool Output::is_stalled() const {
  return is_syncing() && parts_.keyspace.now >= job_started_ + kStalledSyncMillis;
}

// The time stands still between the pieces of one command, so a timestamp never lands inside it.
void Output::append(std::string_view bytes) {
  if (settings_.timestamps && stamped_second_ != parts_.keyspace.now / 1000) [[unlikely]] {
    stamped_second_ = parts_.keyspace.now / 1000;
    writer_->append(timestamp_line(parts_.keyspace.now));
  }
  writer_->append(bytes);
  if (copy_) [[unlikely]]
    copy_->append(bytes);
}

void Output::note_writer(Client& client) {
  const bool wrote = std::exchange(attributed_, writer_->appended()) != writer_->appended();
  if (!wrote || is_failing() || (client.modes & kReplaying) != 0) return;
  if (unconfirmed_.empty() || unconfirmed_.back() != client.id) unconfirmed_.push_back(client.id);
}

bool Output::may_sync() const {
  return settings_.sync != AofSettings::Sync::kNever &&
         !(settings_.skips_sync_beside_child && children_.busy());
}

void Output::before_send() {
  // After a failed write only the tick tries again.
  if (writer_->appended() != writer_->synced() && writer_->write_status()) {
    const bool syncs = settings_.sync == AofSettings::Sync::kAlways && may_sync();
    const LatencyTimer timer(parts_.latency, syncs ? "aof-fsync-always" : "aof-write",
                             &parts_.stats.loop.in_aof);
    if (pause_micros_ > 0 && writer_->unwritten_bytes() > 0)
      std::this_thread::sleep_for(std::chrono::microseconds(pause_micros_));
    if (syncs) {
      writer_->sync();
    } else if (!writer_->busy()) {
      writer_->write();
    }
    review();
  }
  unconfirmed_.clear();
  attributed_ = appended();
}

void Output::tick() {
  if (!writer_ || writer_->busy() || writer_->appended() == writer_->synced()) return;
  const UnixMillis now = parts_.keyspace.now;
  const bool is_due = settings_.sync == AofSettings::Sync::kEverySecond && may_sync() &&
                      (now >= sync_started_ + kSyncIntervalMillis || now < sync_started_);
  writer_->write();
  if (is_due) start_job(true);
  review();
}

void Output::start_job(bool syncs, Writer::Step step) {
  if (syncs) sync_started_ = parts_.keyspace.now;
  if (!writer_->busy()) job_started_ = parts_.keyspace.now;
  writer_->start_job(syncs, std::move(step));
}

void Output::after_job() {
  if (parts_.keyspace.now >= job_started_ + kStalledSyncMillis) {
    ++delayed_syncs_;
    log::notice("The disk is slow: a sync of the AOF took {} ms", parts_.keyspace.now - job_started_);
  }
  if (has_step()) std::ignore = end_step();
  if (writer_ && writer_->sync_status()) between_syncs();
  if (!writer_) return;
  const bool can_write = !writer_->busy() && writer_->sync_status() && writer_->write_status();
  if (can_write && writer_->unwritten_bytes() > kLargestBacklogOnLoop) start_job(may_sync());
  review();
}

/// Draws the consequences of what the writer last did.
void Output::review() {
  if (!writer_->sync_status()) {
    distrust(Error(writer_->sync_status().error().message()));
    return;
  }
  if (health_ != Health::kDistrusted) follow_last_write();
  hold_writers(writer_->busy() &&
               std::cmp_greater_equal(writer_->unwritten_bytes(), settings_.max_unwritten));
  if (writer_->synced() == writer_->appended()) unconfirmed_.clear();
  if (std::exchange(synced_, writer_->synced()) != writer_->synced()) advanced();
}

void Output::follow_last_write() {
  if (!writer_ || writer_->write_status()) {
    enter(Health::kSound);
  } else {
    enter(Health::kUnwritable, writer_->write_status().error().message());
  }
}

/// The one place where the health changes.
void Output::enter(Health next, std::string_view cause) {
  if (std::exchange(health_, next) == next) return;
  failure_ = cause;
  failure_gate_.set_active(is_failing());
  if (!is_failing()) {
    log::notice("The AOF no longer holds up writes");
    return;
  }
  log::warning("Writes are refused while the AOF cannot keep them: {}", failure_);
  // Their writes are done in memory and may yet reach the disk, so neither success nor an error would be
  // true.
  for (const ClientId id : std::exchange(unconfirmed_, {})) {
    if (Client* client = parts_.clients.find(id)) client->close();
  }
}

void Output::hold_writers(bool hold) {
  if (hold == backlog_gate_.active()) return;
  backlog_gate_.set_active(hold);
  if (hold) {
    log::warning("The disk is slow: writers wait until {} of the AOF are written",
                 format_bytes(writer_->unwritten_bytes()));
  } else {
    parts_.blocking.resume_postponed();
  }
}

Status Output::refuse_write(Call& call) const {
  return needs_working_disk(call) ? Error::format("MISCONF Errors writing to the AOF file: {}", failure_)
                                  : Status();
}

void Output::add_info(InfoWriter& out) const {
  out.add("aof_buffer_length", writer_ ? writer_->unwritten_bytes() : 0);
  out.add("aof_pending_bio_fsync", is_syncing());
  out.add("aof_delayed_fsync", delayed_syncs_);
}

}  // namespace dunlin::aof
