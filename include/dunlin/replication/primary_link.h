#pragma once

#include <deque>

#include "dunlin/engine/call_stack.h"
#include "dunlin/engine/client.h"
#include "dunlin/engine/engine.h"
#include "dunlin/engine/events.h"
#include "dunlin/engine/info.h"
#include "dunlin/engine/parts.h"
#include "dunlin/engine/rate_meter.h"
#include "dunlin/keyspace/keyspace.h"
#include "dunlin/replication/download.h"
#include "dunlin/replication/replicas.h"

namespace dunlin {

class Network;

/// A replica's link to its primary: sets it up again and again, counts what is applied, and acknowledges it.
/// Once it is up it is an ordinary connection, whose client replays.
class PrimaryLink {
 public:
  using Parts = Uses<CallStack, ClientList, Engine, EngineEvents, InfoSources, Keyspace>;

  PrimaryLink(const Parts& parts, Persistence& persistence, const ReplicationSettings& settings,
              History& history, Replicas& replicas);

  /// Until then it cannot connect.
  void attach(EventLoop& loop, Network& network);
  /// Drops the link, if any, and follows the primary of the settings from now on, if there is one.
  void restart();
  void send_ack_soon() { owes_ack_ = true; }

  bool is_up() const { return client_ != nullptr; }
  /// When this primary was last heard from; empty if the link has not been up.
  std::optional<UnixMillis> last_contact() const { return is_up() ? heard_ : down_since_; }
  /// As ROLE tells it.
  std::string_view state_name() const;
  void add_info(InfoWriter& out) const;

  /// False while the data has no past that a primary could share.
  bool may_resume = true;
  /// While set, the primary is a replica that PSYNC is to promote. It is told whether that one agreed.
  std::function<void(bool agreed)> on_takeover;

 private:
  /// The AOF's position when the stream was at `offset`.
  struct LogMark {
    uint64_t position;
    int64_t offset;
  };

  void tick();
  void connect();
  void handshake_done(Result<SyncAnswer> answer);
  void resume(const SyncAnswer& answer);
  void start_download(SyncAnswer answer);
  void download_done(Result<StreamPoint> point);
  void go_up(OutgoingConnection& socket);
  void drop_attempt();
  void fail(std::string_view reason);
  void lose_client();
  void watch_client();
  void applied(std::string_view bytes);
  void could_not_apply(const Error& error);
  bool has_queued_missing_database() const;
  void give_up_stream();
  void check_disk();
  bool advance_durable_offset();
  void send_ack();

  Persistence& persistence_;
  Parts parts_;
  const ReplicationSettings& settings_;
  History& history_;
  Replicas& replicas_;
  EventLoop* loop_ = nullptr;
  Network* network_ = nullptr;

  /// At most one of these three is set.
  std::unique_ptr<Handshake> handshake_;
  std::unique_ptr<Download> download_;
  Client* client_ = nullptr;

  UnixMillis waiting_since_ = 0;
  int64_t retry_millis_ = 0;
  std::optional<UnixMillis> down_since_;
  UnixMillis heard_ = 0;
  size_t last_input_size_ = 0;
  /// A transaction counts only once it has run, so that a new link never starts in the middle of one.
  std::string open_transaction_;
  bool owes_ack_ = false;
  UnixMillis last_ack_ = 0;
  std::deque<LogMark> log_marks_;
  std::optional<int64_t> durable_offset_;
  uint64_t checked_changes_ = 0;
  UnixMillis last_disk_warning_ = 0;
  uint64_t input_bytes_ = 0;
  RateMeter input_rate_;
  uint64_t failed_commands_ = 0;
  Listener<void()> on_send_;
  Listeners listeners_;
};

}  // namespace dunlin
