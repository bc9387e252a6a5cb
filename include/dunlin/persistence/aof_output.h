#pragma once

#include <optional>
#include <vector>

#include "dunlin/persistence/aof_settings.h"
#include "dunlin/persistence/aof_writer.h"
#include "dunlin/persistence/storage.h"

namespace dunlin::aof {

/// Takes the write feed to the open increment as `appendfsync` says, and holds back or refuses writers when
/// the disk is slow or failing.
class Output {
 public:
  Output(Storage& storage, const AofSettings& settings);

  bool is_open() const { return writer_.has_value(); }
  /// Requires !is_open().
  void open(Tail tail);
  /// Drops what is not written.
  void close();
  /// Holds the loop until all is on the disk. After a failed sync the output is closed.
  Status sync();
  /// Has the writer take `step`, with `after_sync` once all so far is on the disk, and tells `done` the
  /// outcome. Under `everysec` that comes later, and writes gather meanwhile as behind a sync. Otherwise it
  /// holds the loop, and the outcome is also returned. Requires is_open() and !has_step().
  Status take_step(bool after_sync, Writer::Step step, std::function<void(const Status&)> done);
  bool has_step() const { return step_done_ != nullptr; }
  /// Holds the loop until there is none.
  void await_steps();
  /// Call after `appendfsync` has changed.
  void follow_sync_setting();

  /// Closes the output and refuses writes until trust(), because the files may not hold what they should.
  void distrust(const Error& reason);
  void trust();
  bool is_distrusted() const { return !distrust_; }
  /// Whether writes are being refused.
  bool is_failing() const { return failure_gate_.active(); }
  /// Whether a sync is running, and whether it has been for long.
  bool is_syncing() const { return writer_ && writer_->busy(); }
  bool is_stalled() const;

  /// Positions in the feed, which only grow: of its end, and of what is synced.
  uint64_t appended() const { return writer_ ? writer_->appended() : closed_at_; }
  uint64_t synced() const { return synced_; }
  uint64_t file_size() const { return writer_ ? writer_->file_size() : 0; }
  size_t memory_usage() const { return writer_ ? writer_->memory_usage() : 0; }
  void add_info(InfoWriter& out) const;

  /// After synced() has grown.
  Signal<void()> advanced;
  /// A sync has ended well, and the next has not begun. Listeners may open another file.
  Signal<void()> between_syncs;

 private:
  void append(std::string_view bytes);
  void note_writer(Client& client);
  bool may_sync() const;
  void before_send();
  void tick();
  void start_job(bool syncs, Writer::Step step = {});
  Status end_step();
  void after_job();
  void review();
  void set_failure(const Status& status);
  void hold_writers(bool hold);
  Status refuse_write(Call& call) const;

  Engine& engine_;
  const ChildRunner& children_;
  const AofSettings& settings_;
  std::optional<Writer> writer_;
  uint64_t closed_at_ = 0;
  uint64_t synced_ = 0;
  int64_t stamped_second_ = 0;
  UnixMillis sync_started_ = 0;
  UnixMillis job_started_ = 0;
  std::function<void(const Status&)> step_done_;
  uint64_t delayed_syncs_ = 0;
  uint32_t pause_micros_ = 0;
  /// Under `always`: the clients whose replies speak of writes that are not synced yet.
  std::vector<ClientId> unconfirmed_;
  uint64_t attributed_ = 0;
  Status distrust_;
  std::string failure_;
  Slot<void(std::string_view)> on_feed_;
  Slot<void(Client&)> on_request_done_;
  Slot<void()> on_send_;
  Slot<Status(Call&)> failure_gate_;
  Slot<Status(Call&)> backlog_gate_;
  Listeners listeners_;
};

}  // namespace dunlin::aof
