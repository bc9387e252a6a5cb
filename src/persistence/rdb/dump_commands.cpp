#include "dunlin/persistence/rdb/dump_commands.h"

#include "dunlin/engine/call.h"
#include "dunlin/engine/function_libraries.h"
#include "dunlin/engine/options.h"
#include "dunlin/keyspace/keyspace.h"
#include "dunlin/persistence/rdb/payload.h"

namespace dunlin {
namespace {

Status dump(Storage& storage, Call& call) {
  const Entry* entry = call.db().find_to_read(call.key(1));
  return entry ? call.reply().bulk(rdb::dump_value(*entry, storage.rdb.uses_lzf())) : call.reply().null();
}

struct RestoreOptions {
  bool replace = false;
  bool absolute = false;
  std::optional<int64_t> idle_seconds;
  std::optional<int64_t> frequency;
};

Result<RestoreOptions> parse_restore_options(const Call& call) {
  RestoreOptions given;
  Options options(call, 4);
  while (options.next()) {
    options.flag("REPLACE", given.replace);
    options.flag("ABSTTL", given.absolute);
    if (!given.frequency && options.take("IDLETIME", 1)) {
      given.idle_seconds = DUNLIN_TRY(options.integer());
      if (*given.idle_seconds < 0) return Error("ERR Invalid IDLETIME value, must be >= 0");
    }
    if (!given.idle_seconds && options.take("FREQ", 1)) {
      const int64_t count = DUNLIN_TRY(options.integer());
      if (count < 0 || count > UINT8_MAX) return Error("ERR Invalid FREQ value, must be >= 0 and <= 255");
      given.frequency = count;
    }
  }
  DUNLIN_TRY(options.finish());
  return given;
}

Result<UnixMillis> parse_restore_deadline(const Call& call, bool absolute) {
  const auto ttl = DUNLIN_TRY(call.integer(2));
  if (ttl < 0) return Error("ERR Invalid TTL value, must be >= 0");
  if (ttl == 0) return kNever;
  return std::min(checked_add(ttl, absolute ? 0 : call.now()).value_or(kNever), kNever - 1);
}

void propagate_with_deadline(Call& call, UnixMillis deadline) {
  std::vector<Element> effect(call.args().begin(), call.args().end());
  effect[2] = Element(deadline);
  effect.emplace_back("ABSTTL");
  call.propagate(effect);
}

Status restore(Storage& storage, Call& call) {
  const auto options = DUNLIN_TRY(parse_restore_options(call));
  Database& db = call.db();
  const HashedKey key = call.key(1);
  if (!options.replace && db.find_to_write(key)) return Error("BUSYKEY Target key name already exists.");
  const auto deadline = DUNLIN_TRY(parse_restore_deadline(call, options.absolute));
  auto entry = DUNLIN_TRY(rdb::restore_value({call.arg(3), storage.rdb.verifies_checksums},
                                             {.limits = call.limits()}, key.text, deadline));

  Keyspace& keyspace = call.keyspace();
  if (call.has_passed(deadline)) {
    if (db.remove(key))
      call.propagate(
          {keyspace.reclaimer.is_lazy(Removal::kSideEffect) ? Element("UNLINK") : Element("DEL"), key.text});
    return call.reply().ok();
  }
  const Entry* const old = db.find_quietly(key);
  const bool overwrites = old != nullptr;
  const ValueType old_type = (overwrites ? *old : *entry).type();
  db.erase(key);
  Entry& added = db.add(std::move(entry), key.hash);
  if (options.idle_seconds) keyspace.access_clock.set_idle_seconds(added, *options.idle_seconds);
  if (options.frequency)
    keyspace.access_clock.set_frequency(added, static_cast<uint32_t>(*options.frequency));
  db.changed(key.text, EventClass::kGeneric, "restore");
  if (overwrites) db.notify_overwritten(key.text, old_type, added.type());
  if (deadline != kNever && !options.absolute && call.is_fed()) propagate_with_deadline(call, deadline);
  return call.reply().ok();
}

Status function_dump(Storage& storage, Call& call) {
  return call.reply().bulk(rdb::dump_functions(storage.shared.functions.sources(), storage.rdb.uses_lzf()));
}

Status function_restore(Storage& storage, Call& call) {
  using Policy = FunctionLibraries::Policy;
  if (call.size() > 4) {
    return Error::format("ERR unknown subcommand or wrong number of arguments for '{}'. Try FUNCTION HELP.",
                         call.arg(1));
  }
  Policy policy = Policy::kAppend;
  if (call.size() == 4 && !call.is(3, "APPEND")) {
    if (!call.is(3, "REPLACE") && !call.is(3, "FLUSH"))
      return Error("ERR Wrong restore policy given, value should be either FLUSH, APPEND or REPLACE.");
    policy = call.is(3, "FLUSH") ? Policy::kFlush : Policy::kReplace;
  }
  const auto sources = DUNLIN_TRY(rdb::restore_functions({call.arg(2), storage.rdb.verifies_checksums}));
  DUNLIN_TRY(storage.shared.functions.restore(sources, policy));
  ++call.keyspace().changes;
  return call.reply().ok();
}

constexpr std::string_view kRestoreSyntax =
    "key ttl serialized-value [REPLACE] [ABSTTL] [IDLETIME seconds] [FREQ frequency]";

constexpr Command kDumpCommands[] = {
    {.name = "dump",
     .run = with<dump>,
     .arity = 2,
     .flags = kReadOnly,
     .keys = {key_at(1, kRo | kAccess)},
     .tips = "nondeterministic_output",
     .syntax = "key",
     .summary = "Serialize a key's value for RESTORE."},
    {.name = "restore",
     .run = with<restore>,
     .arity = -4,
     .flags = kWrite | kDenyOom,
     .keys = {key_at(1, kOw | kUpdate)},
     .categories = kCatKeyspace | kCatDangerous,
     .syntax = kRestoreSyntax,
     .summary = "Make a key from the output of DUMP."},
    {.name = "restore-asking",
     .run = with<restore>,
     .arity = -4,
     .flags = kWrite | kDenyOom | kAsking,
     .keys = {key_at(1, kOw | kUpdate)},
     .categories = kCatKeyspace | kCatDangerous,
     .syntax = kRestoreSyntax,
     .summary = "RESTORE, as a cluster node sends it when it migrates a key."},
};

constexpr Command kFunctionDumpCommands[] = {
    {.name = "function|dump",
     .run = with<function_dump>,
     .arity = 2,
     .flags = kNoScript,
     .summary = "Serialize all libraries for FUNCTION RESTORE."},
    {.name = "function|restore",
     .run = with<function_restore>,
     .arity = -3,
     .flags = kWrite | kDenyOom | kNoScript,
     .tips = "request_policy:all_shards response_policy:all_succeeded",
     .syntax = "serialized-value [FLUSH|APPEND|REPLACE]",
     .summary = "Load the libraries from the output of FUNCTION DUMP."},
};

}  // namespace

void add_dump_commands(CommandTable& commands, Storage& storage) {
  commands.add(Group::kGeneric, kDumpCommands, &storage);
}

void add_function_dump_commands(CommandTable& commands, Storage& storage) {
  commands.add(Group::kScripting, kFunctionDumpCommands, &storage);
}

}  // namespace dunlin
