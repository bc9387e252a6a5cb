// The EXPIRE and TTL families.

#include "dunlin/commands/keys/deadlines.h"
#include "dunlin/commands/tables.h"
#include "dunlin/engine/options.h"

namespace dunlin {
namespace {

struct ExpireConditions {
  bool if_none = false;
  bool if_any = false;
  bool if_later = false;
  bool if_earlier = false;

  bool allow(UnixMillis old, UnixMillis wanted) const {
    return !(old == kNever ? if_any : if_none) && (!if_later || wanted > old) &&
           (!if_earlier || wanted < old);
  }
};

Result<ExpireConditions> parse_conditions(const Call& call) {
  ExpireConditions conditions;
  Options options(call, 3);
  while (options.next()) {
    options.flag("NX", conditions.if_none);
    options.flag("XX", conditions.if_any);
    options.flag("GT", conditions.if_later);
    options.flag("LT", conditions.if_earlier);
  }
  if (options.left() > 0) return Error::format("ERR Unsupported option {}", options.text());
  if (conditions.if_none && (conditions.if_any || conditions.if_later || conditions.if_earlier)) {
    return Error("ERR NX and XX, GT or LT options at the same time are not compatible");
  }
  if (conditions.if_later && conditions.if_earlier) {
    return Error("ERR GT and LT options at the same time are not compatible");
  }
  return conditions;
}

template <const TimeForm& kForm>
Status expire(Call& call) {
  const auto conditions = DUNLIN_TRY(parse_conditions(call));
  const auto deadline = DUNLIN_TRY(parse_deadline(call, 2, kForm));
  const Entry* entry = call.db().find_to_write(call.key(1));
  if (!entry || !conditions.allow(entry->deadline(), deadline)) return call.reply().integer(0);
  apply_deadline(call, 1, deadline);
  return call.reply().integer(1);
}

template <const TimeForm& kForm>
Status tell_deadline(Call& call) {
  const Entry* entry = call.db().find_to_inspect(call.key(1));
  if (!entry) return call.reply().integer(-2);
  if (!entry->has_deadline()) return call.reply().integer(-1);
  const UnixMillis start = kForm.relative ? call.now() : 0;
  const uint64_t millis = std::max(entry->deadline(), start) - start;
  return call.reply().integer((millis + kForm.millis_per_unit / 2) / kForm.millis_per_unit);
}

Status persist(Call& call) { return call.reply().integer(remove_deadline(call, 1)); }

constexpr KeySpecs kUpdatedKey = {key_at(1, kRw | kUpdate)};
constexpr KeySpecs kInspectedKey = {key_at(1, kRo | kAccess)};

constexpr Command kExpiryCommands[] = {
    {.name = "expire",
     .run = expire<kInSeconds>,
     .arity = -3,
     .flags = kWrite | kFast,
     .keys = kUpdatedKey,
     .syntax = "key seconds [NX|XX|GT|LT]",
     .summary = "Let a key expire in some seconds."},
    {.name = "pexpire",
     .run = expire<kInMillis>,
     .arity = -3,
     .flags = kWrite | kFast,
     .keys = kUpdatedKey,
     .syntax = "key milliseconds [NX|XX|GT|LT]",
     .summary = "Let a key expire in some milliseconds."},
    {.name = "expireat",
     .run = expire<kAtSeconds>,
     .arity = -3,
     .flags = kWrite | kFast,
     .keys = kUpdatedKey,
     .syntax = "key unix-time-seconds [NX|XX|GT|LT]",
     .summary = "Let a key expire at a Unix time in seconds."},
    {.name = "pexpireat",
     .run = expire<kAtMillis>,
     .arity = -3,
     .flags = kWrite | kFast,
     .keys = kUpdatedKey,
     .syntax = "key unix-time-milliseconds [NX|XX|GT|LT]",
     .summary = "Let a key expire at a Unix time in milliseconds."},
    {.name = "ttl",
     .run = tell_deadline<kInSeconds>,
     .arity = 2,
     .flags = kReadOnly | kFast,
     .keys = kInspectedKey,
     .tips = "nondeterministic_output",
     .syntax = "key",
     .summary = "Tell the seconds that a key has left."},
    {.name = "pttl",
     .run = tell_deadline<kInMillis>,
     .arity = 2,
     .flags = kReadOnly | kFast,
     .keys = kInspectedKey,
     .tips = "nondeterministic_output",
     .syntax = "key",
     .summary = "Tell the milliseconds that a key has left."},
    {.name = "expiretime",
     .run = tell_deadline<kAtSeconds>,
     .arity = 2,
     .flags = kReadOnly | kFast,
     .keys = kInspectedKey,
     .syntax = "key",
     .summary = "Tell when a key expires, as a Unix time in seconds."},
    {.name = "pexpiretime",
     .run = tell_deadline<kAtMillis>,
     .arity = 2,
     .flags = kReadOnly | kFast,
     .keys = kInspectedKey,
     .syntax = "key",
     .summary = "Tell when a key expires, as a Unix time in milliseconds."},
    {.name = "persist",
     .run = persist,
     .arity = 2,
     .flags = kWrite | kFast,
     .keys = kUpdatedKey,
     .syntax = "key",
     .summary = "Remove a key's TTL."},
};

}  // namespace

std::span<const Command> tables::expiry() { return kExpiryCommands; }

}  // namespace dunlin
