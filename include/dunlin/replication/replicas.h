#pragma once

#include <map>

#include "dunlin/base/function_ref.h"
#include "dunlin/engine/alarm.h"
#include "dunlin/engine/client.h"
#include "dunlin/engine/events.h"
#include "dunlin/engine/parts.h"
#include "dunlin/engine/server_state.h"
#include "dunlin/engine/stats.h"
#include "dunlin/keyspace/keyspace.h"
#include "dunlin/replication/cork.h"
#include "dunlin/replication/history.h"

namespace dunlin {

/// What a connection has told of itself with REPLCONF, before it asks for the data.
struct ReplicaProfile {
  enum class Content { kAll, kFunctions, kNothing };

  bool is_valkey9() const { return names_valkey9 && !reads_redis_forms; }

  HostAndPort address;
  /// It can take an RDB of unknown size, and a new ID with +CONTINUE.
  bool reads_end_mark = false;
  bool reads_new_id = false;
  /// It has named a release of Valkey that has hash field TTLs. Dunlin does so too, but reads Redis's forms.
  bool names_valkey9 = false;
  bool reads_redis_forms = false;
  /// It wants an RDB with this content and no stream.
  bool wants_rdb_only = false;
  Content content = Content::kAll;
};

/// A connection that gets the data and then the stream.
struct Replica : ReplicaProfile {
  enum class State {
    /// For a child to start.
    kWaiting,
    /// A child writes its RDB to a file, or to a pipe from which it is being sent.
    kSavingToFile,
    kSavingToPipe,
    kSendingFile,
    kOnline,
  };

  bool is_online() const { return state == State::kOnline; }
  /// Queues bytes that are not part of the stream.
  void send(std::string_view bytes) const;

  Client* client = nullptr;
  State state = State::kWaiting;
  /// False after the old SYNC, whose senders expect no offset and acknowledge nothing.
  bool speaks_psync = false;
  /// `repl-disable-tcp-nodelay` was set when it came.
  bool delays_packets = false;
  /// An end mark is recognised only if nothing follows it, so the stream waits for the first ACK.
  bool awaits_first_ack = false;
  /// The offset of the first byte that it has not been given. Not set while it is waiting.
  int64_t next_offset = 0;
  /// What it has applied, and what it has synced to its AOF.
  int64_t acked = -1;
  int64_t acked_durable = -1;
  /// When it last showed a sign of life.
  UnixMillis heard = 0;
  Cork cork;
};

struct SyncStats {
  uint64_t full = 0;
  uint64_t partial = 0;
  uint64_t partial_refused = 0;
  uint64_t output_bytes = 0;
};

/// The replicas of this server: hands them the stream once a turn, and hears how far they are.
class Replicas {
 public:
  using Parts = Uses<Alarm, ClientList, EngineEvents, EngineStats, Keyspace, ServerState>;

  /// The most of an RDB that is queued for a replica at once.
  static constexpr size_t kTransferStep = 256 * 1024;

  Replicas(const Parts& parts, const ReplicationSettings& settings, History& history);

  /// Whether one has not confirmed every write yet. If so, they are asked to.
  bool are_behind();

  bool empty() const { return by_id_.empty(); }
  const std::map<ClientId, Replica>& all() const { return by_id_; }
  Replica* find(ClientId id);
  /// `visit` may close them.
  void for_each(FunctionRef<void(Replica&)> visit);
  /// Those that are online and pass `test`.
  int64_t count_online(FunctionRef<bool(const Replica&)> test) const;
  /// Those that `min-replicas-to-write` counts.
  int64_t count_good() const;
  void add_info(InfoWriter& out) const;

  ReplicaProfile& profile_of(const Client& client) { return profiles_[client.id]; }
  /// Makes a waiting replica of `client`.
  Replica& add(Client& client);
  /// Its data, once it has read what is queued, is that of its `next_offset`.
  void put_online(Replica& replica) const;
  void close_all();
  /// Asks them all to tell their offsets now, unless nothing was written since they were last asked.
  void ask_for_acks();

  SyncStats stats;
  /// While set, no PING moves the offset.
  bool holds_pings = false;

 private:
  int64_t seconds_since(UnixMillis time) const;
  bool is_behind(const Replica& replica) const;
  void pace();
  void hand_out();
  void measure(FeatureMemory& memory) const;
  void tick();
  void check_on(Replica& replica);
  void forget(const Client& client);
  void report_lag() const;

  Parts parts_;
  const ReplicationSettings& settings_;
  History& history_;
  std::map<ClientId, Replica> by_id_;
  std::map<ClientId, ReplicaProfile> profiles_;
  int64_t asked_at_offset_ = -1;
  UnixMillis last_ping_ = 0;
  UnixMillis last_check_ = 0;
  /// When the backlog was last of use.
  UnixMillis last_needed_ = 0;
  Listener<Status(Call&)> link_gate_;
  Listener<void()> on_turn_ending_;
  Listeners listeners_;
};

}  // namespace dunlin
