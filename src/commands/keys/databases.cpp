// Commands on whole databases.

#include <climits>

#include "dunlin/commands/tables.h"
#include "dunlin/engine/blocking.h"
#include "dunlin/engine/call.h"
#include "dunlin/engine/client.h"
#include "dunlin/keyspace/keyspace.h"

namespace dunlin {
namespace {

Status dbsize(Call& call) { return call.reply().integer(call.db().table().size()); }

/// Replies once the other thread has freed all that it was given.
Replied await_freeing(const FlushParts& parts, Call& call) {
  call.keyspace().reclaimer.after_pending([&parts, id = call.client().id] {
    Client* client = parts.clients.find(id);
    if (!client || client->state() != Client::State::kBlocked) return;
    client->reply().ok();
    parts.blocking.release(*client);
  });
  return call.block({.interruptible = false});
}

Status flush(const FlushParts& parts, Call& call, Database* only) {
  Keyspace& keyspace = call.keyspace();
  bool lazily = keyspace.reclaimer.settings.lazy_flush;
  if (call.size() > 1) {
    lazily = call.is(1, "ASYNC");
    if (call.size() > 2 || (!lazily && !call.is(1, "SYNC"))) return errors::kSyntax;
  }
  // SYNC keeps only its own client waiting, where it can.
  const bool awaits = !lazily && call.may_block();
  keyspace.flush(only, lazily || awaits);
  // Even with nothing to delete here, a replica may hold keys of its own.
  call.propagate_as_sent();
  return awaits && keyspace.reclaimer.pending() > 0 ? await_freeing(parts, call) : call.reply().ok();
}

Status flushdb(const FlushParts& parts, Call& call) { return flush(parts, call, &call.db()); }

Status flushall(const FlushParts& parts, Call& call) { return flush(parts, call, nullptr); }

Status swapdb(Call& call) {
  if (call.keyspace().is_clustered) return Error("ERR SWAPDB is not allowed in cluster mode");
  const auto first = DUNLIN_TRY(call.integer_between(1, INT_MIN, INT_MAX, {"ERR invalid first DB index"}));
  const auto second = DUNLIN_TRY(call.integer_between(2, INT_MIN, INT_MAX, {"ERR invalid second DB index"}));
  Keyspace& keyspace = call.keyspace();
  if (std::min(first, second) < 0 || std::max(first, second) >= keyspace.size())
    return errors::kNoSuchDatabase;
  keyspace.swap_keys(keyspace[static_cast<int>(first)], keyspace[static_cast<int>(second)]);
  return call.reply().ok();
}

constexpr Command kDatabaseCommands[] = {
    {.name = "dbsize",
     .run = dbsize,
     .arity = 1,
     .flags = kReadOnly | kFast,
     .categories = kCatKeyspace,
     .tips = "request_policy:all_shards response_policy:agg_sum",
     .summary = "Count the keys of this database."},
    {.name = "flushdb",
     .run = with<flushdb>,
     .arity = -1,
     .flags = kWrite,
     .categories = kCatKeyspace | kCatDangerous,
     .tips = kOnAllShards,
     .syntax = "[ASYNC|SYNC]",
     .summary = "Delete every key of this database."},
    {.name = "flushall",
     .run = with<flushall>,
     .arity = -1,
     .flags = kWrite | kFlushesAll,
     .categories = kCatKeyspace | kCatDangerous,
     .tips = kOnAllShards,
     .syntax = "[ASYNC|SYNC]",
     .summary = "Delete every key of every database."},
    {.name = "swapdb",
     .run = swapdb,
     .arity = 3,
     .flags = kWrite | kFast,
     .categories = kCatKeyspace | kCatDangerous,
     .syntax = "index1 index2",
     .summary = "Exchange the keys of two databases."},
};

}  // namespace

std::span<const Command> tables::databases() { return kDatabaseCommands; }

}  // namespace dunlin
