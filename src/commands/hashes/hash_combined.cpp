// Commands that read or store fields and, in the same step, remove them or change their TTLs.

#include <vector>

#include "dunlin/commands/hashes/field_deadlines.h"
#include "dunlin/commands/tables.h"
#include "dunlin/engine/options.h"

namespace dunlin {
namespace {

constexpr FieldListErrors kCombinedFieldErrors{.bad_count = {"ERR invalid number of fields"}};

Status hgetdel(Call& call) {
  const auto fields = DUNLIN_TRY(parse_field_list(call, 2));
  auto hash = DUNLIN_TRY(WritableHash(call, fields));
  Reply reply = call.reply();
  reply.array(fields.size());
  std::vector<Element> effect;
  if (call.is_fed()) effect = {"HDEL", call.arg(1)};
  size_t removed = 0;
  for (const std::string_view field : fields) {
    const auto value = hash.exists() ? hash->get(field) : std::nullopt;
    reply.bulk_or_null(value);
    if (!value) continue;
    hash->remove(field);
    ++removed;
    if (call.is_fed()) effect.emplace_back(field);
  }
  if (removed == 0) return {};
  hash.fields_changed("hdel", removed);
  call.propagate(effect);
  return {};
}

/// kNever if `option` gives no time.
Result<UnixMillis> field_deadline_of(const Call& call, const DeadlineOption& option) {
  return option.form ? parse_field_deadline(call, option.value_index, *option.form) : kNever;
}

Status hgetex(Call& call) {
  DeadlineOption expiry;
  Options options(call, 2);
  while (options.next()) expiry.take(options, "PERSIST");
  if (options.left() > 0 && !call.is(options.position(), "FIELDS")) return errors::kSyntax;
  const auto deadline = DUNLIN_TRY(field_deadline_of(call, expiry));
  const auto fields = DUNLIN_TRY(parse_field_list(call, options.position(), kCombinedFieldErrors));
  auto hash = DUNLIN_TRY(WritableHash(call, fields));

  Reply reply = call.reply();
  reply.array(fields.size());
  FieldDeadlineChange change(call, hash, deadline);
  for (const std::string_view field : fields) {
    const auto value = hash.exists() ? hash->get(field) : std::nullopt;
    reply.bulk_or_null(value);
    if (value && (expiry.form || (expiry.flag && hash->deadline_of(field) != kNever))) change.apply_to(field);
  }
  change.announce();
  return {};
}

struct TimedPairs {
  /// Whether the key, and whether each of the fields, must be there or must not.
  std::optional<bool> needs_key;
  std::optional<bool> needs_fields;
  DeadlineOption expiry;
  UnixMillis deadline = kNever;
  Args pairs;

  void take_option(Options& options) {
    const auto take_need = [&](std::optional<bool>& need, std::string_view missing,
                               std::string_view present) {
      if (!need.has_value() && options.take(missing)) need = false;
      if (!need.has_value() && options.take(present)) need = true;
    };
    take_need(needs_key, "NX", "XX");
    take_need(needs_fields, "FNX", "FXX");
    expiry.take(options, "KEEPTTL");
  }

  /// `hash` is null for a missing key.
  bool may_go_into(const Hash* hash) const {
    if (needs_key == (hash == nullptr)) return false;
    for (size_t i = 0; needs_fields.has_value() && i < pairs.size(); i += 2) {
      if (needs_fields != (hash != nullptr && hash->get(pairs[i]).has_value())) return false;
    }
    return true;
  }
};

Result<TimedPairs> parse_timed_pairs(const Call& call) {
  TimedPairs parsed;
  Options options(call, 2);
  while (options.next()) parsed.take_option(options);
  if (options.left() > 0 && !call.is(options.position(), "FIELDS")) return errors::kSyntax;
  parsed.deadline = DUNLIN_TRY(field_deadline_of(call, parsed.expiry));
  parsed.pairs = DUNLIN_TRY(parse_field_list(call, options.position(), kCombinedFieldErrors, 2));
  return parsed;
}

void store_field_pairs(Call& call, WritableHash& hash, Args pairs, bool keeps_deadlines) {
  const PackedLimits& limits = call.limits().hash;
  hash.or_create().reserve(pairs.size() / 2, limits);
  for (size_t i = 0; i < pairs.size(); i += 2) {
    if (keeps_deadlines) {
      hash->update(pairs[i], limits, [&](auto /*old*/) { return std::optional<Element>(pairs[i + 1]); });
    } else {
      hash->set(pairs[i], pairs[i + 1], limits);
    }
  }
  hash.fields_changed("hset", pairs.size() / 2);
  if (!call.is_fed()) return;
  std::vector<Element> effect = {"HSET", call.arg(1)};
  effect.insert(effect.end(), pairs.begin(), pairs.end());
  call.propagate(effect);
  for (size_t i = 0; keeps_deadlines && i < pairs.size(); i += 2)
    propagate_field_deadline(call, *hash, pairs[i]);
}

Status hsetex(Call& call) {
  const auto parsed = DUNLIN_TRY(parse_timed_pairs(call));
  const Args pairs = parsed.pairs;
  auto hash = DUNLIN_TRY(WritableHash(call, pairs, 2));
  if (!parsed.may_go_into(hash.get())) return call.reply().integer(0);
  store_field_pairs(call, hash, pairs, parsed.expiry.flag);
  if (parsed.deadline == kNever) return call.reply().integer(1);

  FieldDeadlineChange change(call, hash, parsed.deadline);
  for (size_t i = 0; i < pairs.size(); i += 2) {
    if (!change.deletes() || hash->get(pairs[i])) change.apply_to(pairs[i]);  // a field may be named twice
  }
  change.announce();
  return call.reply().integer(1);
}

constexpr Command kHashCombinedCommands[] = {
    {.name = "hgetdel",
     .run = hgetdel,
     .arity = -5,
     .flags = kWrite | kFast,
     .keys = {key_at(1, kRw | kAccess | kDelete)},
     .syntax = "key FIELDS numfields field [field ...]",
     .summary = "Read fields and remove them."},
    {.name = "hgetex",
     .run = hgetex,
     .arity = -5,
     .flags = kWrite | kFast,
     .keys = {key_at(1, kRw | kAccess | kUpdate)},
     .syntax = "key [EX seconds|PX milliseconds|EXAT unix-time-seconds|PXAT unix-time-milliseconds|PERSIST] "
               "FIELDS numfields field [field ...]",
     .summary = "Read fields and change their TTLs."},
    {.name = "hsetex",
     .run = hsetex,
     .arity = -6,
     .flags = kWrite | kDenyOom | kFast,
     .keys = {key_at(1, kRw | kUpdate)},
     .syntax = "key [NX|XX] [FNX|FXX] [EX seconds|PX milliseconds|EXAT unix-time-seconds|PXAT "
               "unix-time-milliseconds|KEEPTTL] FIELDS numfields field value [field value ...]",
     .summary = "Store fields with a TTL, all of them or none."},
};

}  // namespace

std::span<const Command> tables::hash_combined() { return kHashCombinedCommands; }

}  // namespace dunlin
