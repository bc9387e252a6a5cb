#pragma once

#include "dunlin/engine/alarm.h"
#include "dunlin/engine/command_table.h"
#include "dunlin/engine/events.h"
#include "dunlin/engine/parts.h"
#include "dunlin/engine/pauses.h"
#include "dunlin/engine/server_state.h"
#include "dunlin/keyspace/keyspace.h"
#include "dunlin/replication/roles.h"

namespace dunlin {

/// FAILOVER: holds back writes until a replica has all of them, and then swaps roles with it.
class Failover {
 public:
  using Parts = Uses<Alarm, CommandTable, EngineEvents, Keyspace, Pauses, ServerState>;

  Failover(const Parts& parts, Roles& roles);

  /// As INFO tells it.
  std::string_view state_name() const;

 private:
  struct Order {
    /// Empty for whichever catches up first.
    std::optional<HostAndPort> target;
    UnixMillis deadline = kNever;
    bool is_forced = false;
  };

  static Result<Order> parse(const Call& call);
  Status failover(Call& call);
  Status check(const Order& order) const;
  void await_replica();
  void hand_over(const HostAndPort& target);
  void abort(std::string_view reason);
  void set_under_way(bool under_way);

  Parts parts_;
  Roles& roles_;
  Order order_;
  /// Active until a replica is chosen.
  Listener<void()> on_turn_ending_;
};

}  // namespace dunlin
