// The fields of hashes.

#include <cmath>

#include "dunlin/commands/hashes/hash_keys.h"
#include "dunlin/commands/random_picks.h"
#include "dunlin/commands/scan.h"
#include "dunlin/commands/tables.h"
#include "dunlin/types/live_fields.h"

namespace dunlin {
namespace {

/// Returns how many fields are new.
Result<size_t> set_hash_fields(Call& call) {
  if (call.size() % 2 != 0) return errors::wrong_arity(call.name());
  auto hash = DUNLIN_TRY(WritableHash(call, call.args(2), 2));
  const size_t pairs = call.size() / 2 - 1;
  hash.or_create().reserve(pairs, call.limits().hash);
  size_t added = 0;
  for (size_t i = 2; i < call.size(); i += 2) {
    if (hash->set(call.arg(i), call.arg(i + 1), call.limits().hash)) ++added;
    hash.note_field(call.arg(i));
  }
  hash.fields_changed("hset", pairs);
  return added;
}

Status hset(Call& call) {
  const auto added = DUNLIN_TRY(set_hash_fields(call));
  return call.reply().integer(added);
}

Status hmset(Call& call) {
  DUNLIN_TRY(set_hash_fields(call));
  return call.reply().ok();
}

Status hsetnx(Call& call) {
  auto hash = DUNLIN_TRY(WritableHash(call, call.args(2).first(1)));
  const bool added = hash.or_create().update(
      call.arg(2), call.limits().hash,
      [&](std::optional<Element> old) { return old ? std::nullopt : std::optional<Element>(call.arg(3)); });
  hash.note_field(call.arg(2));
  if (added) hash.fields_changed("hset");
  return call.reply().integer(added);
}

Result<int64_t> field_plus(std::optional<Element> old, int64_t delta) {
  const auto value = old ? old->to_integer() : 0;
  if (!value) return Error("ERR hash value is not an integer");
  if (const auto sum = checked_add(*value, delta)) return *sum;
  return errors::kOverflow;
}

Status hincrby(Call& call) {
  const auto delta = DUNLIN_TRY(call.integer(3));
  auto hash = DUNLIN_TRY(WritableHash(call, call.args(2).first(1)));
  Result<int64_t> sum;
  hash.or_create().update(call.arg(2), call.limits().hash, [&](std::optional<Element> old) {
    sum = field_plus(old, delta);
    return sum ? std::optional(Element(*sum)) : std::nullopt;
  });
  if (!sum) return sum.error();
  hash.note_field(call.arg(2));
  hash.fields_changed("hincrby");
  return call.reply().integer(*sum);
}

Status hincrbyfloat(Call& call) {
  const auto delta = parse_long_double(call.arg(3));
  if (!delta) return errors::kNotFloat;
  if (!std::isfinite(*delta)) return Error("ERR value is NaN or Infinity");
  auto hash = DUNLIN_TRY(WritableHash(call, call.args(2).first(1)));
  NumberText scratch;
  const auto old = hash.or_create().get(call.arg(2));
  const auto value = old ? parse_long_double(old->text(scratch)) : 0;
  if (!value) return Error("ERR hash value is not a float");
  if (!std::isfinite(*value + *delta)) return errors::kNotFinite;

  const std::string sum = format_long_double(*value + *delta);
  hash->update(call.arg(2), call.limits().hash, [&](auto /*old*/) { return std::optional(Element(sum)); });
  hash.note_field(call.arg(2));
  hash.fields_changed("hincrbyfloat");
  call.propagate({"HSET", call.arg(1), call.arg(2), Element(sum)});
  propagate_field_deadline(call, *hash, call.arg(2));
  return call.reply().bulk(sum);
}

Status hdel(Call& call) {
  WritableHash hash(call, {});  // a field that is due goes like any other
  if (!hash) return hash.error();
  if (!hash.exists()) return call.reply().integer(0);
  size_t removed = 0;
  for (const std::string_view field : call.args(2)) {
    if (!hash->remove(field)) continue;
    hash.note_field(field);
    ++removed;
  }
  if (removed > 0) hash.fields_changed("hdel", removed);
  return call.reply().integer(removed);
}

Status hget(Call& call) {
  const auto hash = DUNLIN_TRY(ReadableHash(call, call.args(2), LastFieldEvents::kOnlyDeletion));
  return call.reply().bulk_or_null(hash.value_of(call.arg(2)));
}

Status hmget(Call& call) {
  const auto hash = DUNLIN_TRY(ReadableHash(call, call.args(2)));
  Reply reply = call.reply();
  reply.array(call.size() - 2);
  for (const std::string_view field : call.args(2)) reply.bulk_or_null(hash.value_of(field));
  return {};
}

Status hexists(Call& call) {
  const auto hash = DUNLIN_TRY(ReadableHash(call, call.args(2)));
  return call.reply().integer(hash.value_of(call.arg(2)).has_value());
}

Status hstrlen(Call& call) {
  const auto hash = DUNLIN_TRY(ReadableHash(call, call.args(2)));
  const auto value = hash.value_of(call.arg(2));
  return call.reply().integer(value ? value->size() : 0);
}

Status hlen(Call& call) {
  const auto hash = DUNLIN_TRY(call.read<Hash>(1));
  return call.reply().integer(hash.exists() ? hash->size() : 0);
}

enum class HashPart { kFields, kValues, kBoth };

template <HashPart kPart>
Status read_whole_hash(Call& call) {
  const auto hash = DUNLIN_TRY(call.read<Hash>(1));
  Reply reply = call.reply();
  if (!hash.exists()) return kPart == HashPart::kBoth ? reply.map(0) : reply.array(0);
  const LiveFields live(*hash, call.db().expired_before());
  kPart == HashPart::kBoth ? reply.map(live.size()) : reply.array(live.size());
  live.for_each([&](Element field, Element value) {
    if (kPart != HashPart::kValues) reply.bulk(field);
    if (kPart != HashPart::kFields) reply.bulk(value);
  });
  return {};
}

/// A pick removes the due fields first, but no more than this in one command.
constexpr size_t kFieldsDroppedToPick = 1024;

Status pick_fields(Call& call) {
  const auto picks = DUNLIN_TRY(RandomPicks::parse(call, "WITHVALUES"));
  auto hash = DUNLIN_TRY(ReadableHash(call, {}));
  hash.drop_due(call.db(), kFieldsDroppedToPick);
  Reply reply = call.reply();
  if (!hash.exists()) return reply.array(0);
  const LiveFields live(*hash, call.db().expired_before(), picks.count());
  return picks.reply(reply, live.size() > 0 ? &live : nullptr, [&](Reply to, Element field, Element value) {
    to.bulk(field);
    if (picks.with_values()) to.bulk(value);
  });
}

Status hrandfield(Call& call) {
  if (call.size() > 2) return pick_fields(call);
  auto hash = DUNLIN_TRY(ReadableHash(call, {}));
  hash.drop_due(call.db(), kFieldsDroppedToPick);
  Reply reply = call.reply();
  if (!hash.exists()) return reply.null();
  const LiveFields live(*hash, call.db().expired_before(), 1);
  return live.size() > 0 ? reply.bulk(live.random_field(thread_random())) : reply.null();
}

Status hscan(Call& call) {
  const UnixMillis now = call.db().expired_before();
  return scan_collection<Hash>(call, [now](const Hash& hash, uint64_t cursor, ScanPage& page) {
    const auto offer = [&](Element field, Element value, UnixMillis deadline = kNever) {
      if (!page.considers(field) || deadline < now) return;
      page.add(field);
      if (page.wants_values()) page.add(value);
    };
    return hash.next_deadline() < now ? hash.scan_timed(cursor, offer) : hash.scan(cursor, offer);
  });
}

constexpr Command kHashCommands[] = {
    {.name = "hset",
     .run = hset,
     .arity = -4,
     .flags = kWrite | kDenyOom | kFast,
     .keys = {key_at(1, kRw | kUpdate)},
     .member = 2,
     .syntax = "key field value [field value ...]",
     .summary = "Store fields of a hash and count the new ones."},
    {.name = "hmset",
     .run = hmset,
     .arity = -4,
     .flags = kWrite | kDenyOom | kFast,
     .keys = {key_at(1, kRw | kUpdate)},
     .syntax = "key field value [field value ...]",
     .summary = "The older form of HSET, which answers OK."},
    {.name = "hsetnx",
     .run = hsetnx,
     .arity = 4,
     .flags = kWrite | kDenyOom | kFast,
     .keys = {key_at(1, kRw | kInsert)},
     .syntax = "key field value",
     .summary = "Store a field if it is missing."},
    {.name = "hincrby",
     .run = hincrby,
     .arity = 4,
     .flags = kWrite | kDenyOom | kFast,
     .keys = {key_at(1, kRw | kAccess | kUpdate)},
     .member = 2,
     .syntax = "key field increment",
     .summary = "Add an integer to a field."},
    {.name = "hincrbyfloat",
     .run = hincrbyfloat,
     .arity = 4,
     .flags = kWrite | kDenyOom | kFast,
     .keys = {key_at(1, kRw | kAccess | kUpdate)},
     .syntax = "key field increment",
     .summary = "Add any finite number to a field."},
    {.name = "hdel",
     .run = hdel,
     .arity = -3,
     .flags = kWrite | kFast,
     .keys = {key_at(1, kRw | kDelete)},
     .member = 2,
     .syntax = "key field [field ...]",
     .summary = "Remove fields from a hash."},
    {.name = "hget",
     .run = hget,
     .arity = 3,
     .flags = kReadOnly | kFast,
     .keys = {key_at(1, kRo | kAccess)},
     .member = 2,
     .syntax = "key field",
     .summary = "Read one field."},
    {.name = "hmget",
     .run = hmget,
     .arity = -3,
     .flags = kReadOnly | kFast,
     .keys = {key_at(1, kRo | kAccess)},
     .member = 2,
     .syntax = "key field [field ...]",
     .summary = "Read several fields."},
    {.name = "hexists",
     .run = hexists,
     .arity = 3,
     .flags = kReadOnly | kFast,
     .keys = {key_at(1, kRo)},
     .member = 2,
     .syntax = "key field",
     .summary = "Tell whether a hash has a field."},
    {.name = "hstrlen",
     .run = hstrlen,
     .arity = 3,
     .flags = kReadOnly | kFast,
     .keys = {key_at(1, kRo)},
     .syntax = "key field",
     .summary = "Count the bytes of a field's value."},
    {.name = "hlen",
     .run = hlen,
     .arity = 2,
     .flags = kReadOnly | kFast,
     .keys = {key_at(1, kRo)},
     .syntax = "key",
     .summary = "Count the fields of a hash."},
    {.name = "hkeys",
     .run = read_whole_hash<HashPart::kFields>,
     .arity = 2,
     .flags = kReadOnly,
     .keys = {key_at(1, kRo | kAccess)},
     .tips = "nondeterministic_output_order",
     .syntax = "key",
     .summary = "List the fields of a hash."},
    {.name = "hvals",
     .run = read_whole_hash<HashPart::kValues>,
     .arity = 2,
     .flags = kReadOnly,
     .keys = {key_at(1, kRo | kAccess)},
     .tips = "nondeterministic_output_order",
     .syntax = "key",
     .summary = "List the values of a hash."},
    {.name = "hgetall",
     .run = read_whole_hash<HashPart::kBoth>,
     .arity = 2,
     .flags = kReadOnly,
     .keys = {key_at(1, kRo | kAccess)},
     .tips = "nondeterministic_output_order",
     .syntax = "key",
     .summary = "Read a whole hash."},
    {.name = "hrandfield",
     .run = hrandfield,
     .arity = -2,
     .flags = kReadOnly,
     .keys = {key_at(1, kRo | kAccess)},
     .tips = "nondeterministic_output",
     .syntax = "key [count [WITHVALUES]]",
     .summary = "Pick fields at random; a negative count allows repeats."},
    {.name = "hscan",
     .run = hscan,
     .arity = -3,
     .flags = kReadOnly,
     .keys = {key_at(1, kRo | kAccess)},
     .tips = "nondeterministic_output",
     .syntax = "key cursor [MATCH pattern] [COUNT count] [NOVALUES]",
     .summary = "Go through a hash page by page."},
};

}  // namespace

std::span<const Command> tables::hashes() { return kHashCommands; }

}  // namespace dunlin
