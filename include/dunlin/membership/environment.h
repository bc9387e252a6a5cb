#pragma once

#include <algorithm>
#include <optional>
#include <span>
#include <string>

#include "dunlin/base/clock.h"
#include "dunlin/base/random.h"
#include "dunlin/membership/message.h"
#include "dunlin/membership/topology.h"

/// All that Membership is handed. It does no I/O of its own, so a test can run a thousand of them in one
/// process.
namespace dunlin::cluster {

/// It may change at any time.
struct Policy {
  int64_t node_timeout_millis = 15'000;
  /// 0 for half the node timeout.
  int64_t ping_interval_millis = 0;
  /// For how many node timeouts a replica's data stays fit for a failover; 0 for ever.
  int64_t validity_factor = 10;
  int64_t migration_barrier = 1;
  bool allows_replica_migration = true;
  bool never_fails_over = false;
  bool requires_full_coverage = true;
  bool bus_uses_tls = false;
  /// What this node tells of itself. Without an IP address, others take the one that they see.
  Address address;
  std::string hostname;
  std::string human_name;
};

/// Carries messages over links, each in order. It never calls back from inside these.
class Transport {
 public:
  virtual ~Transport() = default;

  /// The link takes messages at once. If connecting fails, Membership::link_lost() tells so later.
  virtual LinkId open(const Address& address) = 0;
  virtual void send(std::span<const LinkId> links, const Message& message) = 0;
  virtual void close(LinkId link) = 0;
  /// Empty if the link is gone.
  virtual std::string peer_ip(LinkId link) const = 0;
  virtual std::string local_ip(LinkId link) const = 0;
};

struct ReplicationProgress {
  /// 0 for a replica whose data has no place in its shard's stream.
  uint64_t offset = 0;
  /// When a replica last knew that its data was current; empty for never.
  std::optional<UnixMillis> current_at;
  /// For how long a sound link to the primary may be silent.
  int64_t ping_millis = 0;
  /// A replica has synced with its present primary, and the link is up. Only then do their offsets count the
  /// same writes.
  bool is_linked = false;
};

/// The server whose data this node stands for. It takes its role from the Topology.
class Host {
 public:
  virtual ~Host() = default;

  /// Writes and syncs it. It may fail only for kSoon, and returns false then.
  virtual bool save(const Topology& topology, SaveNeed need) = 0;
  virtual ReplicationProgress progress() const = 0;
  /// After true, the offset stands still until resume_writes().
  virtual bool pause_writes() = 0;
  virtual void resume_writes() = 0;
  /// Another node has taken these slots from this primary.
  virtual void drop_keys(const SlotSet& slots) = 0;
  virtual void deliver(const Publication& publication, bool is_for_shard) = 0;
};

struct Environment {
  const Policy& policy;
  const Clock& clock;
  Random& random;
  Transport& transport;
  Host& host;
};

/// What the parts of Membership share.
struct Context : Environment {
  /// Small enough for a few of them to be added to a time.
  int64_t node_timeout() const { return std::min(policy.node_timeout_millis, int64_t{1} << 40); }
  int64_t since(UnixMillis time) const { return now - time; }
  Node& myself() const { return topology.myself(); }

  Topology topology;
  /// It stands still while one event is handled.
  UnixMillis now = 0;
  /// Whether the cluster is up, as this node sees it.
  bool is_up = false;
  /// Writes are paused for a replica's manual failover.
  bool is_paused = false;
};

}  // namespace dunlin::cluster
