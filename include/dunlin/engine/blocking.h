#pragma once

#include <deque>
#include <functional>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "dunlin/base/function_ref.h"
#include "dunlin/base/string_map.h"
#include "dunlin/engine/client.h"
#include "dunlin/engine/parts.h"
#include "dunlin/engine/request.h"
#include "dunlin/types/value_type.h"

namespace dunlin {

class KeyTable;
struct KeySignals;

/// What a blocked client waits for.
struct Wait {
  /// When one of these changes and holds a `type`, the request runs again; it may then block again without
  /// losing its place or its deadline. With no keys, only Blocking::release() or the deadline ends the wait.
  Args keys;
  ValueType type{};
  /// Also run again when a key is deleted or changes type.
  bool wake_if_gone = false;
  /// Names waiters that compete for the same thing, as the consumers of a group do. Once one of them has run
  /// again in vain, those behind it are left alone.
  std::optional<std::string_view> pool;
  UnixMillis deadline = kNever;
  /// A time at which its keys count as changed.
  UnixMillis recheck_at = kNever;
  /// The request to run again, if not the one that blocked.
  Args retry;
  /// Replies when the deadline passes; the default is a null array.
  std::function<void(Client&)> on_timeout;
  /// Whether CLIENT UNBLOCK may end it.
  bool interruptible = true;
};

/// The clients that wait, served first come, first served.
class Blocking {
 public:
  using Parts = Uses<CallStack, Engine, EngineEvents, EngineStats, Keyspace, Pauses, ServerState>;

  explicit Blocking(const Parts& parts);

  void block(Client& client, const Request& request, Wait wait);
  /// Ends a wait whose reply the caller has written.
  void release(Client& client);
  /// These two end a wait with its timeout reply or with an error. False if it may not be interrupted.
  bool time_out(Client& client);
  bool fail(Client& client, const Error& error);
  /// Forgets a client that is closing.
  void abandon(Client& client);
  /// Treats `key` as changed, for a change that only its waiters need to hear of.
  void recheck(const Database& db, std::string_view key);

  /// Ends each wait for which `refusal`, given its request, has an error.
  void fail_where(FunctionRef<Status(Client&, const Request&)> refusal);

  /// Leaves the client's current request unread until resume_postponed().
  void postpone(Client& client);
  /// Offers every postponed request again, oldest first; gates postpone again what they must.
  void resume_postponed();

  /// Runs the requests whose keys have changed, unless data is loading or writes are paused.
  void serve_ready() {
    if (!ready_.empty()) serve_ready_keys();
  }
  /// Times out the waits, and rechecks the keys, whose time has come.
  void time_out_due(UnixMillis now);
  /// When to call that next.
  UnixMillis next_due() const;

  size_t client_count() const { return waiters_.size() + postponed_.size(); }
  size_t timed_client_count() const { return deadlines_.size(); }
  size_t key_count() const { return key_count_; }
  size_t wake_if_gone_key_count() const { return wake_if_gone_keys_; }

 private:
  struct Waiter;
  using Place = std::pair<int, std::string>;
  /// What the waiters of one line have in common. A change to a key passes over a whole line at once.
  struct Demand {
    ValueType type;
    bool wake_if_gone;
    std::optional<std::string> pool;

    auto operator<=>(const Demand&) const = default;
  };
  /// Each by order of arrival.
  using Lines = std::map<Demand, std::map<uint64_t, Waiter*>>;
  struct Queue {
    Lines lines;
    size_t waking_if_gone = 0;
    /// The earliest that a waiter has asked for.
    UnixMillis recheck_at = kNever;
    bool ready = false;
  };
  /// Those of one database, by key.
  using Queues = StringMap<Queue>;
  struct Waiter {
    Client* client;
    StoredRequest request;
    Wait wait;
    uint64_t arrival;
    int database;
    std::vector<std::pair<Queues::value_type*, Lines::iterator>> places;
  };

  Waiter* interruptible_waiter(const Client& client);
  void finish(Client& client, bool failed);
  void remove(Client& client);
  Queues::value_type* find_queue(int database, std::string_view key);
  void mark_ready(int database, Queues::value_type& queue);
  void set_recheck_time(int database, Queues::value_type& queue, UnixMillis time);
  void recheck_by(const Waiter& waiter, UnixMillis time);
  void serve_ready_keys();
  void serve(const Place& place);
  void serve_line(const Place& place, const Demand& demand);
  /// False if the client goes on waiting.
  bool retry(Waiter& waiter);
  void update_listeners();

  Parts parts_;
  std::map<ClientId, Waiter> waiters_;
  /// By database, up to the highest that anyone has waited in.
  std::deque<Queues> queues_;
  size_t key_count_ = 0;
  size_t wake_if_gone_keys_ = 0;
  uint64_t last_arrival_ = 0;
  std::set<std::pair<UnixMillis, ClientId>> deadlines_;
  std::set<std::pair<UnixMillis, Place>> rechecks_;
  std::deque<Place> ready_;
  std::vector<Client*> postponed_;
  Listener<void(Database&, std::string_view)> on_modified_;
  Listener<void(Database&, const KeyTable&)> on_replacing_;
};

}  // namespace dunlin
