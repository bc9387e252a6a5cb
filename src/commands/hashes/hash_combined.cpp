// Commands that read or store fields and, in the same step, remove them or change their TTLs.

#include <vector>

#include "dunlin/commands/hashes/field_deadlines.h"
#include "dunlin/commands/tables.h"
#include "dunlin/engine/options.h"

namespace dunlin {
namespace {

constexpr ErrorText kBadFieldCount{"ERR invalid number of fields"};

Status hgetdel(Call& call) {
  const auto list = parse_field_list(call, 2);
  if (!list) return field_list_refusal(call, list.error());
  const Args fields = *list;
  auto hash = DUNLIN_TRY(WritableHash(call, fields));
  Reply reply = call.reply();
  reply.array(fields.size());
  size_t removed = 0;
  for (const std::string_view field : fields) {
    const auto value = hash.exists() ? hash->get(field) : std::nullopt;
    reply.bulk_or_null(value);
    if (!value) continue;
    hash->remove(field);
    hash.note_field(field);
    ++removed;
  }
  if (removed == 0) return {};
  hash.fields_changed("hdel", removed);
  if (!call.is_fed()) return {};
  std::vector<Element> effect = {"HDEL", call.arg(1)};
  effect.insert(effect.end(), fields.begin(), fields.end());
  call.propagate(effect);
  return {};
}

/// One of EX, PX, EXAT, PXAT and a flag, at most once.
struct FieldExpiry {
  Status take(const Call& call, Options& options, std::string_view flag_name) {
    const bool is_flag = options.take(flag_name);
    const auto form = is_flag ? std::nullopt : take_time_form(options);
    if (!is_flag && !form) return {};
    if (has_flag || deadline != kNever)
      return Error::format("ERR Only one of EX, PX, EXAT, PXAT or {} arguments can be specified", flag_name);
    has_flag = is_flag;
    if (is_flag) return {};
    if (options.left() == 0) return Error("ERR missing expire time");
    deadline = DUNLIN_TRY(parse_field_deadline(call, options.index(), *form));
    return {};
  }

  UnixMillis deadline = kNever;
  bool has_flag = false;
};

Status hgetex(Call& call) {
  FieldExpiry expiry;
  const auto list = parse_fields_among_options(
      call, 2, kBadFieldCount, 1, [&](Options& options) { return expiry.take(call, options, "PERSIST"); });
  if (!list) return field_list_refusal(call, list.error());
  const Args fields = *list;
  auto hash = DUNLIN_TRY(WritableHash(call, fields));

  Reply reply = call.reply();
  reply.array(fields.size());
  FieldDeadlineChange change(call, hash, expiry.deadline);
  for (const std::string_view field : fields) {
    const auto value = hash.exists() ? hash->get(field) : std::nullopt;
    reply.bulk_or_null(value);
    if (value && (expiry.deadline != kNever || (expiry.has_flag && hash->deadline_of(field) != kNever)))
      change.apply_to(field);
  }
  change.announce();
  return {};
}

struct TimedPairs {
  /// Whether the key, and whether each of the fields, must be there or must not.
  std::optional<bool> needs_key;
  std::optional<bool> needs_fields;
  FieldExpiry expiry;
  Args pairs;

  Status take_option(const Call& call, Options& options) {
    if (options.take("FNX")) return need_fields(false);
    if (options.take("FXX")) return need_fields(true);
    if (options.take("NX")) return need_key(false);
    if (options.take("XX")) return need_key(true);
    return expiry.take(call, options, "KEEPTTL");
  }
  Status need_fields(bool present) {
    if (std::exchange(needs_fields, present).has_value())
      return Error("ERR Only one of FXX or FNX arguments can be specified");
    return {};
  }
  Status need_key(bool present) {
    return std::exchange(needs_key, present).has_value() ? errors::kSyntax : Status();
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
  parsed.pairs = DUNLIN_TRY(parse_fields_among_options(
      call, 2, kBadFieldCount, 2, [&](Options& options) { return parsed.take_option(call, options); }));
  return parsed;
}

void store_field_pairs(Call& call, WritableHash& hash, Args pairs, bool keeps_deadlines) {
  const PackedLimits& limits = call.limits().hash;
  hash.or_create().reserve(pairs.size() / 2, limits);
  for (size_t i = 0; i < pairs.size(); i += 2) {
    hash.note_field(pairs[i]);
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
  // If its own fields were the last and have expired, the key is back before anyone could see it gone.
  const bool refills = parsed.needs_key != true && parsed.needs_fields != true;
  auto hash = DUNLIN_TRY(
      WritableHash(call, pairs, 2, refills ? LastFieldEvents::kOnlyExpiry : LastFieldEvents::kBoth));
  if (!parsed.may_go_into(hash.get())) return call.reply().integer(0);
  store_field_pairs(call, hash, pairs, parsed.expiry.has_flag);
  if (parsed.expiry.deadline == kNever) return call.reply().integer(1);

  FieldDeadlineChange change(call, hash, parsed.expiry.deadline);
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
