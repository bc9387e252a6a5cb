#include "dunlin/replication/waits.h"

#include <algorithm>

#include "dunlin/commands/arguments.h"
#include "dunlin/engine/call.h"

namespace dunlin {
namespace {

constexpr ErrorText kNoOwnLog{"ERR WAITAOF cannot be used when numlocal is set but appendonly is disabled."};

}  // namespace

Waits::Waits(const Parts& parts, const AppendLog& log, const History& history, Replicas& replicas)
    : parts_(parts),
      log_(log),
      history_(history),
      replicas_(replicas),
      on_send_(
          parts.events.before_send, [this] { review(); }, SendOrder::kAcks),
      // However a wait ends, this follows.
      on_request_done_(parts.events.request_done, [this](Client& client) {
        if (client.state() != Client::State::kBlocked) waiting_.erase(client.id);
      }) {
  constexpr std::string_view kTips = "request_policy:all_shards response_policy:agg_min";
  static constexpr Command kCommands[] = {
      {.name = "wait",
       .run = with<&Waits::wait>,
       .arity = 3,
       .flags = kBlocking,
       .categories = kCatConnection,
       .tips = kTips,
       .syntax = "numreplicas timeout",
       .summary = "Wait until so many replicas have applied this connection's writes."},
      {.name = "waitaof",
       .run = with<&Waits::waitaof>,
       .arity = 4,
       .flags = kBlocking,
       .categories = kCatConnection,
       .tips = kTips,
       .syntax = "numlocal numreplicas timeout",
       .summary = "Wait until the writes so far are synced to the AOF, here and on so many replicas."},
  };
  parts.commands.add(Group::kGeneric, kCommands, this);
  listeners_.add(parts.clients.forget, [this](Client& client) { waiting_.erase(client.id); });
}

Status Waits::wait(Call& call) {
  if (parts_.state.is_replica) {
    return Error(
        "ERR WAIT cannot be used with replica instances. Please also note that since Redis 4.0 if a replica "
        "is configured to be writable (which is not the default) writes to replicas are just local and are "
        "not propagated.");
  }
  const auto replicas = DUNLIN_TRY(call.integer(1));
  return pursue(call, {.replicas = replicas});
}

Status Waits::waitaof(Call& call) {
  const auto own = DUNLIN_TRY(call.integer_between(1, 0, 1));
  const auto replicas = DUNLIN_TRY(call.integer_between(2, 0, INT64_MAX, errors::kNotPositive));
  if (parts_.state.is_replica) {
    return Error(
        "ERR WAITAOF cannot be used with replica instances. Please also note that writes to replicas are "
        "just local and are not propagated.");
  }
  return pursue(call, {.replicas = replicas,
                       .counts_disks = true,
                       .needs_own_log = own == 1,
                       .log_position = log_.position()});
}

Status Waits::pursue(Call& call, Goal goal) {
  const auto deadline = DUNLIN_TRY(parse_timeout_millis(call, call.size() - 1));
  if (goal.needs_own_log && !log_.is_wanted()) return kNoOwnLog;
  // The client's offset may be from a stream that a full sync has since replaced.
  goal.offset = std::min(call.requester().write_offset, history_.offset());
  if (is_reached(goal) || !call.may_block()) return report(call.client(), goal);
  waiting_[call.client().id] = goal;
  needs_acks_ = true;
  on_send_.set_active(true);
  on_request_done_.set_active(true);
  return call.block(
      {.deadline = deadline, .on_timeout = [this, goal](Client& client) { report(client, goal); }});
}

int64_t Waits::replicas_at(const Goal& goal) const {
  return replicas_.count_online([&goal](const Replica& replica) {
    return (goal.counts_disks ? replica.acked_durable : replica.acked) >= goal.offset;
  });
}

bool Waits::is_in_own_log(const Goal& goal) const {
  return log_.holds_the_data() && log_.durable_position() >= goal.log_position;
}

bool Waits::is_reached(const Goal& goal) const {
  return replicas_at(goal) >= goal.replicas && (!goal.needs_own_log || is_in_own_log(goal));
}

Replied Waits::report(Client& client, const Goal& goal) const {
  Reply reply = client.reply();
  if (goal.counts_disks) {
    reply.array(2);
    reply.integer(is_in_own_log(goal) ? 1 : 0);
  }
  return reply.integer(replicas_at(goal));
}

void Waits::review() {
  // During a pause the offset must stand still.
  if (!parts_.pauses.holds_writes() && std::exchange(needs_acks_, false)) replicas_.ask_for_acks();
  for (auto at = waiting_.begin(); at != waiting_.end();) {
    const auto [id, goal] = *at;
    Client& client = *parts_.clients.find(id);
    if (client.state() != Client::State::kBlocked) {
      waiting_.erase(id);
    } else if (goal.needs_own_log && !log_.is_wanted()) {
      parts_.blocking.fail(client, kNoOwnLog);
    } else if (is_reached(goal)) {
      report(client, goal);
      parts_.blocking.release(client);
    }
    at = waiting_.upper_bound(id);
  }
  on_send_.set_active(!waiting_.empty());
  on_request_done_.set_active(!waiting_.empty());
}

}  // namespace dunlin
