#include "dunlin/replication/failover.h"

#include <algorithm>

#include "dunlin/base/log.h"
#include "dunlin/base/log_phrases.h"
#include "dunlin/engine/call.h"
#include "dunlin/engine/options.h"
#include "dunlin/keyspace/keyspace.h"

namespace dunlin {

Failover::Failover(const Parts& parts, Roles& roles)
    : parts_(parts), roles_(roles), on_turn_ending_(parts.events.turn_ending, [this] { await_replica(); }) {
  static constexpr Command kCommands[] = {
      {.name = "failover",
       .run = with<&Failover::failover>,
       .arity = -1,
       .flags = kAdmin | kNoScript | kStale,
       .syntax = "[TO host port [FORCE]] [ABORT] [TIMEOUT milliseconds]",
       .summary = "Swap roles with a replica, losing no write."},
  };
  parts.commands.add(Group::kServer, kCommands, this);
}

std::string_view Failover::state_name() const {
  if (!roles_.is_failing_over) return "no-failover";
  return on_turn_ending_.active() ? "waiting-for-sync" : "failover-in-progress";
}

Result<Failover::Order> Failover::parse(const Call& call) {
  Order order;
  Options options(call, 1);
  while (options.next()) {
    if (order.deadline == kNever && options.take("TIMEOUT", 1)) {
      const int64_t millis = DUNLIN_TRY(options.integer());
      if (millis <= 0) return Error("ERR FAILOVER timeout must be greater than 0");
      order.deadline = call.now() + std::min(millis, kNever - 1 - call.now());
    }
    if (!order.target && options.take("TO", 2)) {
      const std::string_view host = options.text();
      const int64_t port = DUNLIN_TRY(options.integer());
      order.target = HostAndPort{std::string(host), port};
    }
    if (!order.is_forced) options.flag("FORCE", order.is_forced);
  }
  DUNLIN_TRY(options.finish());
  return order;
}

Status Failover::check(const Order& order) const {
  if (roles_.is_failing_over) return Error("ERR FAILOVER already in progress.");
  if (parts_.state.is_replica) return Error("ERR FAILOVER is not valid when server is a replica.");
  if (roles_.replicas.empty()) return Error("ERR FAILOVER requires connected replicas.");
  if (order.is_forced && (order.deadline == kNever || !order.target))
    return Error("ERR FAILOVER with force option requires both a timeout and target HOST and IP.");
  if (!order.target) return {};
  const auto& all = roles_.replicas.all();
  const auto found =
      std::ranges::find_if(all, [&](const auto& each) { return order.target == each.second.address; });
  if (found == all.end()) return Error("ERR FAILOVER target HOST and PORT is not a replica.");
  if (!found->second.is_online()) return Error("ERR FAILOVER target replica is not online.");
  return {};
}

Status Failover::failover(Call& call) {
  if (roles_.settings.is_led_by_cluster)
    return Error("ERR FAILOVER not allowed in cluster mode. Use CLUSTER FAILOVER command instead.");
  if (call.size() == 2 && call.is(1, "ABORT")) {
    if (!roles_.is_failing_over) return Error("ERR No failover in progress.");
    abort("FAILOVER ABORT was sent");
    return call.reply().ok();
  }
  auto order = DUNLIN_TRY(parse(call));
  DUNLIN_TRY(check(order));
  order_ = std::move(order);
  log::notice("Starting a failover to {}", order_.target ? order_.target->text() : "any replica");
  set_under_way(true);
  return call.reply().ok();
}

void Failover::await_replica() {
  for (const auto& [id, replica] : roles_.replicas.all()) {
    const bool is_eligible = !order_.target || order_.target == replica.address;
    if (!is_eligible || !replica.is_online() || replica.acked < roles_.history.offset()) continue;
    log::notice("{} has caught up, and is asked to take over", replica.address.text());
    hand_over(replica.address);
    return;
  }
  if (parts_.keyspace.now < order_.deadline) {
    roles_.replicas.ask_for_acks();
    parts_.alarm.wake_at(order_.deadline);
  } else if (order_.is_forced) {
    log::notice("{} has not caught up: {}", order_.target->text(), log_phrase::kFailoverForced);
    hand_over(*order_.target);
  } else {
    abort("no replica caught up in time");
  }
}

void Failover::hand_over(const HostAndPort& target) {
  on_turn_ending_.set_active(false);
  order_.target = target;
  roles_.link.on_takeover = [this](bool agreed) {
    if (agreed) {
      set_under_way(false);
    } else {
      abort(log_phrase::kFailoverRejected);
    }
  };
  roles_.become_replica(target);
}

void Failover::abort(std::string_view reason) {
  log::notice("Giving up the failover to {}: {}", order_.target ? order_.target->text() : "any replica",
              reason);
  roles_.link.on_takeover = nullptr;
  if (parts_.state.is_replica) roles_.become_primary();
  set_under_way(false);
}

void Failover::set_under_way(bool under_way) {
  roles_.is_failing_over = roles_.replicas.holds_pings = under_way;
  on_turn_ending_.set_active(under_way);
  if (under_way) {
    parts_.pauses.begin(PauseReason::kFailover, PauseScope::kWrites);
  } else {
    parts_.pauses.end(PauseReason::kFailover);
  }
}

}  // namespace dunlin
