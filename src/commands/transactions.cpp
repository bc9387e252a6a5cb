#include "dunlin/commands/tables.h"
#include "dunlin/engine/call.h"
#include "dunlin/engine/engine.h"
#include "dunlin/engine/watches.h"

namespace dunlin {
namespace {

Status multi(Call& call) {
  Client& client = call.client();
  if (client.is_queueing()) return Error("ERR MULTI calls can not be nested");
  if (!client.transaction) client.transaction = std::make_unique<Transaction>();
  client.transaction->queueing = true;
  return call.reply().ok();
}

Status discard(Call& call) {
  if (!call.client().is_queueing()) return Error("ERR DISCARD without MULTI");
  call.client().end_transaction();
  return call.reply().ok();
}

Status watch(const TransactionParts& parts, Call& call) {
  if (call.client().is_queueing()) return Error("ERR WATCH inside MULTI is not allowed");
  for (size_t i = 1; i < call.size(); ++i) parts.watches.watch(call.client(), call.key(i));
  return call.reply().ok();
}

Status unwatch(const TransactionParts& parts, Call& call) {
  parts.watches.unwatch_all(call.client());
  return call.reply().ok();
}

void run_queued(Engine& engine, Client& client, const StoredRequest& request) {
  Call call(engine, client, request.view(), Origin::kTransaction);
  // Permissions may have changed since it was queued; the other gates judged EXEC for all of them.
  const Status admitted = (client.modes & kReplaying) != 0 ? Status() : engine.admit(call, GateOrder::kAcl);
  if (admitted) {
    engine.run(call);
  } else {
    engine.reject(call, admitted.error());
  }
}

Status exec(const TransactionParts& parts, Call& call) {
  Client& client = call.client();
  if (!client.is_queueing()) return Error("ERR EXEC without MULTI");
  const bool refused = client.transaction->refused;
  const bool disturbed = Watches::is_disturbed(client);
  const std::vector<StoredRequest> queue = std::move(client.transaction->queue);
  client.end_transaction();
  if (refused) return Error("EXECABORT Transaction discarded because of previous errors.");
  if (disturbed) return call.reply().null_array();

  call.propagate_nothing();
  call.reply().array(queue.size());
  for (const StoredRequest& request : queue) run_queued(parts.engine, client, request);
  parts.engine.update_expiry_mode();
  return {};
}

/// EXEC writes if any queued command does, and is allowed while loading only if all of them are.
uint32_t exec_flags(Call& call) {
  const uint32_t own = call.command().flags;
  if (!call.client().is_queueing()) return own;
  const Transaction& transaction = *call.client().transaction;
  const uint32_t added =
      transaction.some_have & (kWrite | kReadOnly | kDenyOom | kMayReplicate | kNoAsyncLoading);
  return (own | added) & ~(transaction.some_lack & (kLoading | kStale));
}

constexpr uint32_t kAnyTime = kNoScript | kLoading | kStale | kFast | kAllowBusy;

constexpr Command kTransactionCommands[] = {
    {.name = "multi",
     .run = multi,
     .arity = 1,
     .flags = kAnyTime | kNotQueued,
     .summary = "Start queueing commands for EXEC."},
    {.name = "exec",
     .run = with<exec>,
     .arity = 1,
     .flags = kNoScript | kLoading | kStale | kSkipSlowlog | kNotQueued | kRunsQueue,
     .flags_of = exec_flags,
     .summary = "Run the queued commands as one, unless a watched key changed."},
    {.name = "discard",
     .run = discard,
     .arity = 1,
     .flags = kAnyTime | kNotQueued,
     .summary = "Drop the queued commands and the watches."},
    {.name = "watch",
     .run = with<watch>,
     .arity = -2,
     .flags = kAnyTime | kNotQueued,
     .keys = {keys_from(1, kRo)},
     .syntax = "key [key ...]",
     .summary = "Make the next EXEC fail if one of the keys changes."},
    {.name = "unwatch",
     .run = with<unwatch>,
     .arity = 1,
     .flags = kAnyTime,
     .summary = "Stop watching keys."},
};

}  // namespace

std::span<const Command> tables::transactions() { return kTransactionCommands; }

}  // namespace dunlin
