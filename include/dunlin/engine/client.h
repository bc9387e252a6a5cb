#pragma once

#include <cerrno>
#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <set>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "dunlin/base/clock.h"
#include "dunlin/base/signal.h"
#include "dunlin/engine/parts.h"
#include "dunlin/engine/transaction.h"
#include "dunlin/resp/reply.h"

namespace dunlin {

class Client;
class Database;
struct RegisteredCommand;

/// What the engine knows of a client's connection.
class Link {
 public:
  virtual ~Link() = default;

  /// Something changed outside the client's own request: it has output, may go on, or is to be closed.
  virtual void wake() = 0;
  /// Asks the system, and so may know before the loop does.
  virtual bool peer_is_gone() const = 0;

  /// "ip:port", or "path:0" for a Unix socket.
  virtual const std::string& peer_address() const = 0;
  virtual const std::string& local_address() const = 0;
  virtual bool is_unix_socket() const = 0;
  virtual bool uses_tls() const { return false; }
  /// Loopback or a Unix socket.
  virtual bool is_local() const = 0;
  virtual int descriptor() const = 0;
  /// Bytes received and not yet executed, and the memory that holds them.
  virtual size_t input_size() const = 0;
  virtual size_t input_capacity() const = 0;
  virtual AwaitedArgument awaited_argument() const { return {}; }

  /// For talking to the peer while the loop stands still; the descriptor itself may carry TLS. They do not
  /// wait, and return a count of bytes or a negated errno.
  virtual int64_t send_now(const OutputBuffer& /*output*/) { return -ENOTCONN; }
  virtual int64_t receive_now(std::span<char> /*room*/) { return -ENOTCONN; }
  /// Another process goes on with the connection, so closing it here must tell the peer nothing.
  virtual void hand_over() {}
};

using ClientId = uint64_t;

inline constexpr std::string_view kDefaultUser = "default";

enum class ClientRole : uint8_t { kNormal, kReplica, kPrimary };

/// Departures from the usual path of a request; a client with none pays one branch for them all.
enum ClientMode : uint8_t {
  /// Replays writes from a log or a primary: no gate stops it, and no key expires under it.
  kReplaying = 1U << 0,
  kRepliesOff = 1U << 1,
  kSkipThisReply = 1U << 2,
  /// Turns into kSkipThisReply when the next request starts.
  kSkipNextReply = 1U << 3,
  kNoTouch = 1U << 4,
};

/// What CLIENT TRACKING has set.
struct TrackingState {
  enum class Mode : uint8_t { kOff, kAllReads, kOptIn, kOptOut, kBroadcast };

  Mode mode = Mode::kOff;
  /// It is not told of its own writes.
  bool no_loop = false;
  /// CLIENT CACHING has made the next request the exception to kOptIn or kOptOut.
  bool excepts_next = false;
  bool redirect_broken = false;
  /// Who gets its invalidations; 0 for itself.
  ClientId redirect = 0;

  bool is_on() const { return mode != Mode::kOff; }
  /// As CLIENT GETREDIR tells it.
  int64_t shown_redirect() const { return is_on() ? static_cast<int64_t>(redirect) : -1; }
};

/// The state of one connection, or of a caller inside the server if it has no Link.
class Client {
 public:
  using Parts = Uses<Blocking, ClientList, Clock, Keyspace, ServerState, Watches>;

  /// Whether it takes further requests.
  enum class State : uint8_t {
    kReady,
    /// Its last request waits for something; see Blocking.
    kBlocked,
    /// A gate put off its next request, which is offered again after Blocking::resume_postponed().
    kPostponed,
    kClosingAfterReply,
    kClosed,
  };

  /// Only a client with a Link is listed. `connection` must outlive it.
  Client(const Parts& parts, Link* connection);
  Client(const Client&) = delete;
  Client& operator=(const Client&) = delete;
  ~Client();

  State state() const { return state_; }
  bool is_ready() const { return state_ == State::kReady; }
  bool is_closing() const { return state_ >= State::kClosingAfterReply; }
  /// Between MULTI and EXEC.
  bool is_queueing() const { return transaction && transaction->queueing; }
  bool is_subscribed() const {
    return subscriptions.channels + subscriptions.patterns + subscriptions.shards > 0;
  }
  void set_modes(unsigned which, bool on) {
    modes = static_cast<uint8_t>(on ? modes | which : modes & ~which);
  }
  void close_after_reply();
  /// Takes it off every list at once, and sends it nothing more. The object lives until the end of the turn.
  void close();

  /// Where replies to its requests go, which is nowhere while they are switched off.
  Reply reply() { return {(modes & (kRepliesOff | kSkipThisReply)) != 0 ? discarded() : output, protocol}; }
  /// Call after writing to `output` at any time other than during the client's own request.
  void wake() const {
    if (link) link->wake();
  }

  /// Back to the state of a new connection, as RESET does.
  void reset();
  /// Ends its transaction, if any, and its watches.
  void end_transaction();
  void become_replica();

  OutputBuffer output;
  Database* db;
  Protocol protocol = Protocol::kResp2;
  uint8_t modes = 0;
  ClientRole role = ClientRole::kNormal;
  bool authenticated = true;
  /// It was logged in before a RESET.
  bool was_authenticated = false;
  /// False for scripts and replays, whose blocking commands time out at once.
  bool may_block = true;
  /// For a script's client, the one that sent the script. Permissions and tracking are the caller's.
  Client* caller = nullptr;
  /// Present from the first WATCH or MULTI until the transaction ends.
  std::unique_ptr<Transaction> transaction;
  const RegisteredCommand* last_command = nullptr;
  UnixMillis last_active;

  Link* const link;
  const ClientId id;
  const UnixMillis created;
  struct {
    uint32_t channels = 0;
    uint32_t patterns = 0;
    uint32_t shards = 0;
  } subscriptions;
  TrackingState tracking;
  /// The name under which it is logged in.
  std::string user{kDefaultUser};
  std::string name;
  std::string library_name;
  std::string library_version;

  /// Memory that features keep for it, such as subscriptions and tracked prefixes. They add and subtract.
  size_t feature_bytes = 0;
  /// What the table of CLIENT TRACKING holds for its reads, and what Blocking does while it is kBlocked.
  size_t tracked_bytes = 0;
  size_t waiting_bytes = 0;
  /// Its part of ClientList::reported_bytes.
  size_t reported_bytes = 0;
  /// Its part of the sum that `maxmemory-clients` limits, and whether it is spared when that is passed.
  size_t counted_bytes = 0;
  bool no_evict = false;
  /// It has sent READONLY, so a replica that would redirect it serves its reads.
  bool reads_from_replica = false;
  /// It has sent CLIENT CAPA redirect.
  bool follows_redirects = false;
  /// It has sent MONITOR.
  bool is_monitor = false;
  /// The offset of the replication stream after its last write.
  int64_t write_offset = 0;
  /// For a replica: what is due to it but not yet in `output`, and the least that its hard output limit is.
  size_t withheld_output = 0;
  size_t output_allowance = 0;

 private:
  friend class Blocking;

  OutputBuffer& discarded();
  void leave();

  State state_ = State::kReady;
  Parts parts_;
};

/// The connected clients.
class ClientList {
 public:
  Client* find(ClientId id) const {
    const auto found = by_id_.find(id);
    return found == by_id_.end() ? nullptr : found->second;
  }
  /// Closing a client takes it out of this map; use for_each() to close on the way.
  const std::map<ClientId, Client*>& by_id() const { return by_id_; }
  size_t size() const { return by_id_.size(); }
  size_t replica_count() const { return replicas_.size(); }

  /// `visit` may close any client, which is then not visited.
  template <class Visit>
  void for_each(Visit visit) const {
    for (Client* client : snapshot()) {
      if (client->state() != Client::State::kClosed) visit(*client);
    }
  }

  /// The memory of all but the replicas, each as of when it was last served.
  size_t reported_bytes = 0;

  /// A listed client was made.
  Signal<void(Client&)> opened;
  /// A client closed or was reset: forget what is kept for it. Sent once before it is destroyed.
  Signal<void(Client&)> forget;
  /// Once a turn, after sending, for each client that had input or output; also when it announces a long
  /// argument. A listener may close clients.
  Signal<void(Client&)> served;
  /// For replicas and the primary: the bytes of each request that was taken, perhaps in several pieces.
  Signal<void(Client&, std::string_view bytes)> peer_request_done;
  /// For any client: each error that it is answered with.
  Signal<void(Client&, const Error&)> request_failed;

 private:
  friend class Client;
  friend class Engine;

  std::vector<Client*> snapshot() const;

  std::map<ClientId, Client*> by_id_;
  std::set<ClientId> replicas_;
  ClientId last_id_ = 0;
  OutputBuffer discarded_;
};

}  // namespace dunlin
