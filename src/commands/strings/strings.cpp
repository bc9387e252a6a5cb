// Reading and replacing whole strings.

#include "dunlin/commands/arguments.h"
#include "dunlin/commands/keys/deadlines.h"
#include "dunlin/commands/strings/set_condition.h"
#include "dunlin/commands/strings/string_keys.h"
#include "dunlin/commands/tables.h"
#include "dunlin/engine/options.h"

namespace dunlin {
namespace {

struct SetOptions {
  SetCondition condition;
  bool returns_old = false;
  DeadlineOption expiry;
};

Result<SetOptions> parse_set_options(const Call& call, size_t first) {
  SetOptions given;
  Options options(call, first);
  while (options.next()) {
    given.expiry.take(options, "KEEPTTL");
    given.condition.take(options);
    options.flag("GET", given.returns_old);
  }
  DUNLIN_TRY(options.finish());
  return given;
}

void set_forever(const Call& call, StringKey key, size_t value_index) {
  key.will_overwrite();
  key.assign_argument(call, value_index, kNever);
  key.changed("set");
}

/// SET key value PXAT time.
bool is_own_effect(const Call& call) {
  return call.size() == 5 && call.name() == "set" && call.is(3, "PXAT");
}

void set_until(Call& call, StringKey key, std::string_view name, size_t value_index, UnixMillis deadline) {
  key.will_overwrite();
  key.assign_argument(call, value_index, deadline);
  key.changed("set");
  call.db().notify(name, EventClass::kGeneric, "expire");
  if (!is_own_effect(call)) call.propagate({"SET", name, call.arg(value_index), "PXAT", Element(deadline)});
}

/// For the key at `index` and the value after it. The effect is a SET without conditions.
void set_as_told(Call& call, StringKey key, size_t index, UnixMillis deadline, bool keeps_deadline) {
  const std::string_view name = call.arg(index);
  const std::string_view value = call.arg(index + 1);
  if (deadline != kNever) {
    set_until(call, key, name, index + 1, deadline);
  } else if (keeps_deadline) {
    key.will_overwrite();
    key.assign_argument(call, index + 1, key.deadline());
    key.changed("set");
    call.propagate({"SET", name, value, "KEEPTTL"});
  } else {
    set_forever(call, key, index + 1);
    call.propagate({"SET", name, value});
  }
}

Status get(Call& call) {
  const auto key = DUNLIN_TRY(StringKey::read(call, 1));
  return key.reply_to(call.reply());
}

Status set_with_options(Call& call) {
  const auto options = DUNLIN_TRY(parse_set_options(call, 3));
  const auto deadline = DUNLIN_TRY(options.expiry.deadline(call));

  auto key = options.returns_old ? StringKey::read(call, 1) : StringKey::write(call, 1);
  if (options.returns_old && !key) return key.error();
  const auto allowed = DUNLIN_TRY(options.condition.holds_for(key));
  if (options.returns_old) {
    key.reply_to(call.reply());
  } else {
    allowed ? call.reply().ok() : call.reply().null();
  }
  if (!allowed) return {};
  if (call.has_passed(deadline) && call.answers_as_redis8()) {
    ++call.keyspace().stats.expired_keys;
    if (call.db().remove(call.key(1))) propagate_deletion(call, 1, Removal::kSideEffect);
  } else {
    set_as_told(call, key, 1, deadline, options.expiry.flag);
  }
  return {};
}

Status set(Call& call) {
  if (call.size() > 3) return set_with_options(call);
  set_forever(call, StringKey::write(call, 1), 2);
  return call.reply().ok();
}

void find_set_key(Args args, KeyUses& uses) {
  const bool reads = std::ranges::any_of(args.subspan(3), [](std::string_view arg) {
    return equals_ignoring_case(arg, "GET") || SetCondition{.kind = SetCondition::kind_named(arg)}.compares();
  });
  uses.push_back({1, reads ? unsigned{kRw | kAccess | kUpdate} : unsigned{kOw | kUpdate}});
}

template <const TimeForm& kForm>
Status set_expiring(Call& call) {
  const auto deadline = DUNLIN_TRY(parse_positive_deadline(call, 2, kForm));
  set_until(call, StringKey::write(call, 1), call.arg(1), 3, deadline);
  return call.reply().ok();
}

Status getset(Call& call) {
  const auto key = DUNLIN_TRY(StringKey::read(call, 1));
  key.reply_to(call.reply());
  set_forever(call, key, 2);
  call.propagate({"SET", call.arg(1), call.arg(2)});
  return {};
}

Status getdel(Call& call) {
  const auto key = DUNLIN_TRY(StringKey::read(call, 1));
  key.reply_to(call.reply());
  if (call.db().remove(call.key(1))) call.propagate({"DEL", call.arg(1)});
  return {};
}

Status getex(Call& call) {
  DeadlineOption expiry;
  Options options(call, 2);
  while (options.next()) expiry.take(options, "PERSIST");
  DUNLIN_TRY(options.finish());
  const auto key = DUNLIN_TRY(StringKey::read(call, 1));
  if (!key.exists()) return call.reply().null();
  const auto deadline = DUNLIN_TRY(expiry.deadline(call));

  key.reply_to(call.reply());
  if (expiry.form) apply_deadline(call, 1, deadline);
  if (expiry.flag) remove_deadline(call, 1);
  return {};
}

Status mget(Call& call) {
  Reply reply = call.reply();
  reply.array(call.size() - 1);
  for (size_t i = 1; i < call.size(); ++i) {
    const auto key = StringKey::read(call, i);
    key ? key.reply_to(reply) : reply.null();
  }
  return {};
}

void set_pairs(const Call& call) {
  for (size_t i = 1; i < call.size(); i += 2) set_forever(call, StringKey::write(call, i), i + 1);
}

Status mset(Call& call) {
  if (call.size() % 2 == 0) return errors::wrong_arity(call.name());
  set_pairs(call);
  return call.reply().ok();
}

Status msetnx(Call& call) {
  if (call.size() % 2 == 0) return errors::wrong_arity(call.name());
  for (size_t i = 1; i < call.size(); i += 2) {
    if (StringKey::write(call, i).exists()) return call.reply().integer(0);
  }
  set_pairs(call);
  return call.reply().integer(1);
}

Status msetex(Call& call) {
  const auto count = DUNLIN_TRY(call.integer_between(1, 1, INT32_MAX, {"ERR invalid numkeys value"}));
  const size_t end = 2 + 2 * static_cast<size_t>(count);
  if (end > call.size()) return Error("ERR wrong number of key-value pairs");
  const auto options = parse_set_options(call, end);
  if (!options || options->returns_old || options->condition.compares()) return errors::kSyntax;
  const auto deadline = DUNLIN_TRY(options->expiry.deadline(call));

  for (size_t i = 2; i < end && options->condition.kind != SetCondition::kAlways; i += 2) {
    if (!*options->condition.holds_for(StringKey::write(call, i))) return call.reply().integer(0);
  }
  for (size_t i = 2; i < end; i += 2)
    set_as_told(call, StringKey::write(call, i), i, deadline, options->expiry.flag);
  return call.reply().integer(1);
}

constexpr Command kStringCommands[] = {
    {.name = "get",
     .run = get,
     .arity = 2,
     .flags = kReadOnly | kFast,
     .keys = {key_at(1, kRo | kAccess)},
     .syntax = "key",
     .summary = "Read a string."},
    {.name = "set",
     .run = set,
     .arity = -3,
     .flags = kWrite | kDenyOom,
     .keys = {key_at(1, kRw | kAccess | kUpdate | kVariableFlags)},
     .find_keys = find_set_key,
     .syntax = "key value [NX|XX|IFEQ value|IFNE value|IFDEQ digest|IFDNE digest] [GET] [EX seconds|PX "
               "milliseconds|EXAT unix-time-seconds|PXAT unix-time-milliseconds|KEEPTTL]",
     .summary = "Store a string, replacing a value of any type."},
    {.name = "setnx",
     .run = msetnx,
     .arity = 3,
     .flags = kWrite | kDenyOom | kFast,
     .keys = {key_at(1, kOw | kInsert)},
     .syntax = "key value",
     .summary = "Store a string if the key is missing."},
    {.name = "setex",
     .run = set_expiring<kInSeconds>,
     .arity = 4,
     .flags = kWrite | kDenyOom,
     .keys = {key_at(1, kOw | kUpdate)},
     .syntax = "key seconds value",
     .summary = "Store a string for some seconds."},
    {.name = "psetex",
     .run = set_expiring<kInMillis>,
     .arity = 4,
     .flags = kWrite | kDenyOom,
     .keys = {key_at(1, kOw | kUpdate)},
     .syntax = "key milliseconds value",
     .summary = "Store a string for some milliseconds."},
    {.name = "getset",
     .run = getset,
     .arity = 3,
     .flags = kWrite | kDenyOom | kFast,
     .keys = {key_at(1, kRw | kAccess | kUpdate)},
     .syntax = "key value",
     .summary = "Store a string and return the one that it replaces."},
    {.name = "getdel",
     .run = getdel,
     .arity = 2,
     .flags = kWrite | kFast,
     .keys = {key_at(1, kRw | kAccess | kDelete)},
     .syntax = "key",
     .summary = "Read a string and delete its key."},
    {.name = "getex",
     .run = getex,
     .arity = -2,
     .flags = kWrite | kFast,
     .keys = {key_at(1, kRw | kAccess | kUpdate)},
     .syntax = "key [EX seconds|PX milliseconds|EXAT unix-time-seconds|PXAT unix-time-milliseconds|PERSIST]",
     .summary = "Read a string and change its TTL."},
    {.name = "mget",
     .run = mget,
     .arity = -2,
     .flags = kReadOnly | kFast,
     .keys = {keys_from(1, kRo | kAccess)},
     .tips = "request_policy:multi_shard",
     .syntax = "key [key ...]",
     .summary = "Read several strings."},
    {.name = "mset",
     .run = mset,
     .arity = -3,
     .flags = kWrite | kDenyOom,
     .keys = {keys_from(1, kOw | kUpdate, -1, 2)},
     .tips = "request_policy:multi_shard response_policy:all_succeeded",
     .syntax = "key value [key value ...]",
     .summary = "Store several strings at once."},
    {.name = "msetnx",
     .run = msetnx,
     .arity = -3,
     .flags = kWrite | kDenyOom,
     .keys = {keys_from(1, kOw | kInsert, -1, 2)},
     .syntax = "key value [key value ...]",
     .summary = "Store several strings if all their keys are missing."},
    {.name = "msetex",
     .run = msetex,
     .arity = -4,
     .flags = kWrite | kDenyOom,
     .keys = {keys_counted_at(1, kOw | kUpdate, 2)},
     .tips = "request_policy:multi_shard response_policy:all_succeeded",
     .syntax = "numkeys key value [key value ...] [NX|XX] [EX seconds|PX milliseconds|EXAT "
               "unix-time-seconds|PXAT unix-time-milliseconds|KEEPTTL]",
     .summary = "Store several strings with one TTL, all of them or none."},
};

}  // namespace

std::span<const Command> tables::strings() { return kStringCommands; }

}  // namespace dunlin
