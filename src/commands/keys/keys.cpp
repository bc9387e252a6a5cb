// Deleting, testing, renaming and copying keys of any type.

#include "dunlin/commands/arguments.h"
#include "dunlin/commands/tables.h"
#include "dunlin/engine/options.h"
#include "dunlin/keyspace/keyspace.h"

namespace dunlin {
namespace {

constexpr ErrorText kSameKey{"ERR source and destination objects are the same"};

/// Replies with how many of the keys pass `test`.
template <class Test>
Status count_keys(Call& call, Test test) {
  size_t count = 0;
  for (size_t i = 1; i < call.size(); ++i) count += test(call.db(), call.key(i)) ? 1 : 0;
  return call.reply().integer(count);
}

template <Removal kWhy>
Status remove_keys(Call& call) {
  return count_keys(call, [](Database& db, HashedKey key) { return db.remove(key, kWhy); });
}

Status exists(Call& call) {
  return count_keys(call, [](Database& db, HashedKey key) { return db.find_to_inspect(key); });
}

/// Counts as a use even under CLIENT NO-TOUCH.
Status touch(Call& call) {
  return count_keys(call, [&](Database& db, HashedKey key) {
    Entry* entry = db.find_to_inspect(key);
    if (entry) call.keyspace().access_clock.touch(*entry);
    return entry;
  });
}

Status type(Call& call) {
  const Entry* entry = call.db().find_to_inspect(call.key(1));
  return call.reply().simple(entry ? kind_of(entry->type()).name : "none");
}

/// Adds an entry that keeps its record of use.
void add_moved(Database& db, EntryPtr entry, uint64_t hash) {
  const uint32_t access = entry->access();
  db.add(std::move(entry), hash).set_access(access);
}

/// Makes way for another value. Returns the type of the old one, if there was one.
std::optional<ValueType> clear_target(Database& db, HashedKey target) {
  const Entry* const old = db.find_quietly(target);
  if (!old) return std::nullopt;
  const ValueType type = old->type();
  db.erase(target);
  return type;
}

/// Tells whether the key was renamed.
Result<bool> rename_key(Call& call, bool overwrites) {
  Database& db = call.db();
  const HashedKey source = call.key(1);
  const HashedKey target = call.key(2);
  if (!db.find_to_write(source)) return errors::kNoSuchKey;
  if (source.text == target.text || (!overwrites && db.find_to_write(target))) return false;
  const auto old_type = clear_target(db, target);
  const EntryPtr old = db.take(source);
  add_moved(db, old->move_to(target.text, old->deadline()), target.hash);
  db.changed(source.text, EventClass::kGeneric, "rename_from", 0);
  db.changed(target.text, EventClass::kGeneric, "rename_to");
  if (old_type) db.notify_overwritten(target.text, *old_type, old->type());
  return true;
}

Status rename_always(Call& call) {
  DUNLIN_TRY(rename_key(call, true));
  return call.reply().ok();
}

Status renamenx(Call& call) {
  const auto renamed = DUNLIN_TRY(rename_key(call, false));
  return call.reply().integer(renamed);
}

Status move_key(Call& call) {
  if (call.keyspace().is_clustered) return Error("ERR MOVE is not allowed in cluster mode");
  Database& from = call.db();
  Database& to = *DUNLIN_TRY(parse_database(call, 2));
  if (&from == &to) return kSameKey;
  const HashedKey key = call.key(1);
  if (!from.find_to_write(key) || to.find_to_write(key)) return call.reply().integer(0);
  add_moved(to, from.take(key), key.hash);
  from.changed(key.text, EventClass::kGeneric, "move_from", 0);
  to.changed(key.text, EventClass::kGeneric, "move_to");
  return call.reply().integer(1);
}

Status copy_key(Call& call) {
  Database* to = &call.db();
  bool overwrites = false;
  Options options(call, 3);
  while (options.next()) {
    options.flag("REPLACE", overwrites);
    if (options.take("DB", 1)) {
      const size_t index = options.index();
      if (call.keyspace().is_clustered && call.integer(index).value_or(0) != 0)
        return Error("ERR Copying to another database is not allowed in cluster mode");
      to = DUNLIN_TRY(parse_database(call, index));
    }
  }
  DUNLIN_TRY(options.finish());
  if (to == &call.db() && call.arg(1) == call.arg(2)) return kSameKey;

  const Entry* source = call.db().find_to_read(call.key(1));
  const HashedKey target = call.key(2);
  if (!source || (!overwrites && to->find_to_write(target))) return call.reply().integer(0);
  const auto old_type = clear_target(*to, target);
  to->add(source->copy_to(target.text), target.hash);
  to->changed(target.text, EventClass::kGeneric, "copy_to");
  if (old_type) to->notify_overwritten(target.text, *old_type, source->type());
  return call.reply().integer(1);
}

constexpr std::string_view kSummedOverShards = "request_policy:multi_shard response_policy:agg_sum";

constexpr Command kKeyCommands[] = {
    {.name = "del",
     .run = remove_keys<Removal::kDel>,
     .arity = -2,
     .flags = kWrite,
     .keys = {keys_from(1, kRm | kDelete)},
     .tips = kSummedOverShards,
     .syntax = "key [key ...]",
     .summary = "Delete keys."},
    {.name = "unlink",
     .run = remove_keys<Removal::kUnlink>,
     .arity = -2,
     .flags = kWrite | kFast,
     .keys = {keys_from(1, kRm | kDelete)},
     .tips = kSummedOverShards,
     .syntax = "key [key ...]",
     .summary = "Delete keys, freeing big values on another thread."},
    {.name = "exists",
     .run = exists,
     .arity = -2,
     .flags = kReadOnly | kFast,
     .keys = {keys_from(1, kRo)},
     .tips = kSummedOverShards,
     .syntax = "key [key ...]",
     .summary = "Count how many of the keys exist."},
    {.name = "touch",
     .run = touch,
     .arity = -2,
     .flags = kReadOnly | kFast,
     .keys = {keys_from(1, kRo)},
     .tips = kSummedOverShards,
     .syntax = "key [key ...]",
     .summary = "Mark keys as used, and count those that exist."},
    {.name = "type",
     .run = type,
     .arity = 2,
     .flags = kReadOnly | kFast,
     .keys = {key_at(1, kRo)},
     .syntax = "key",
     .summary = "Name the type of a key's value."},
    {.name = "rename",
     .run = rename_always,
     .arity = 3,
     .flags = kWrite,
     .keys = {key_at(1, kRw | kAccess | kDelete), key_at(2, kOw | kUpdate)},
     .syntax = "key newkey",
     .summary = "Give a key a new name, replacing any key of that name."},
    {.name = "renamenx",
     .run = renamenx,
     .arity = 3,
     .flags = kWrite | kFast,
     .keys = {key_at(1, kRw | kAccess | kDelete), key_at(2, kOw | kInsert)},
     .syntax = "key newkey",
     .summary = "Give a key a new name if that is free."},
    {.name = "move",
     .run = move_key,
     .arity = 3,
     .flags = kWrite | kFast,
     .keys = {key_at(1, kRw | kAccess | kUpdate)},
     .syntax = "key db",
     .summary = "Move a key to a database that lacks it."},
    {.name = "copy",
     .run = copy_key,
     .arity = -3,
     .flags = kWrite | kDenyOom,
     .keys = {key_at(1, kRo | kAccess), key_at(2, kOw | kUpdate)},
     .syntax = "source destination [DB destination-db] [REPLACE]",
     .summary = "Copy a key's value and TTL."},
};

}  // namespace

std::span<const Command> tables::keys() { return kKeyCommands; }

}  // namespace dunlin
