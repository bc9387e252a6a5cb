#pragma once

#include <optional>
#include <vector>

#include "dunlin/base/background.h"
#include "dunlin/engine/blocking.h"
#include "dunlin/engine/client.h"
#include "dunlin/engine/debug_actions.h"
#include "dunlin/engine/events.h"
#include "dunlin/engine/latency.h"
#include "dunlin/engine/parts.h"
#include "dunlin/engine/stats.h"
#include "dunlin/engine/write_feed.h"
#include "dunlin/keyspace/keyspace.h"
#include "dunlin/persistence/aof/settings.h"
#include "dunlin/persistence/aof/writer.h"
#include "dunlin/persistence/storage.h"

namespace dunlin::aof {

/// Takes the write feed to the open increment as `appendfsync` says, and holds back or refuses writers when
/// the disk is slow or failing.
///
/// Its Health says how far the files can be relied on. Writes are refused in every state but kSound.
///
///                  a write fails
///       kSound --------------------> kUnwritable
///        ^  |  <--------------------      |
///        |  |   a retry succeeds, or      |
///        |  |   the file is closed        |
///        |  |                             |
///        |  +-- a sync fails, or a new ---+
///        |      manifest is in doubt
///        |               |
///        |    trust()    v
///        +--------- kDistrusted
///
/// A failed write loses nothing, since the writer keeps the bytes and can try again. A failed sync may have
/// dropped bytes that were written, and no later sync would tell. Only a rewrite from memory mends that.
class Output {
 public:
  using Parts = Uses<Background, Blocking, ClientList, DebugActions, EngineEvents, EngineStats, Keyspace,
                     Latency, WriteFeed>;

  enum class Health {
    /// The files hold all writes, but for those on their way.
    kSound,
    /// The files hold the writes up to some point, and the writer holds the rest.
    kUnwritable,
    /// The files may have lost writes. If one is open, it is the draft of a rewrite.
    kDistrusted,
  };

  Output(const Parts& parts, Storage& storage, const AofSettings& settings);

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

  /// From now on, keeps a copy in memory of what is appended. It can be the start of another file.
  void start_copy();
  bool has_copy() const { return copy_.has_value(); }
  /// Ends the copying.
  std::string take_copy();

  /// Closes the output and refuses writes until trust(), because the files may not hold what they should.
  void distrust(const Error& reason);
  /// The files have been replaced, or are no longer needed.
  void trust();
  Health health() const { return health_; }
  /// Whether writes are being refused.
  bool is_failing() const { return health_ != Health::kSound; }
  /// Whether a sync is running, and whether it has been for long.
  bool is_syncing() const { return writer_ && writer_->busy(); }
  bool is_stalled() const;

  /// Positions in the feed, which only grow: of its end, and of what is synced.
  uint64_t appended() const { return writer_ ? writer_->appended() : closed_at_; }
  uint64_t synced() const { return synced_; }
  uint64_t file_size() const { return writer_ ? writer_->file_size() : 0; }
  size_t memory_usage() const;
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
  /// Also tells the step's `done` the outcome, so a caller may drop it.
  Status end_step();
  void after_job();
  void review();
  void follow_last_write();
  void enter(Health next, std::string_view cause = "");
  void hold_writers(bool hold);
  Status refuse_write(Call& call) const;

  Parts parts_;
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
  std::optional<std::string> copy_;
  Health health_ = Health::kSound;
  /// Why it is not sound.
  std::string failure_;
  Listener<void(std::string_view)> on_feed_;
  Listener<void(Client&)> on_request_done_;
  Listener<void()> on_send_;
  Listener<Status(Call&)> failure_gate_;
  Listener<Status(Call&)> backlog_gate_;
  Listeners listeners_;
};

}  // namespace dunlin::aof
