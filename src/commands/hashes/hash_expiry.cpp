// Setting and reading the deadlines of a hash's fields.

#include "dunlin/commands/hashes/field_deadlines.h"
#include "dunlin/commands/tables.h"

namespace dunlin {
namespace {

/// What these commands answer for each field.
enum FieldOutcome : int {
  kNoSuchField = -2,
  kFieldIsLasting = -1,
  kFieldRefused = 0,
  kFieldChanged = 1,
  kFieldDeleted = 2
};

enum class FieldRule : uint8_t { kAlways, kIfLasting, kIfTimed, kIfLater, kIfEarlier };

FieldRule field_rule_at(const Call& call, size_t index) {
  if (call.is(index, "NX")) return FieldRule::kIfLasting;
  if (call.is(index, "XX")) return FieldRule::kIfTimed;
  if (call.is(index, "GT")) return FieldRule::kIfLater;
  return call.is(index, "LT") ? FieldRule::kIfEarlier : FieldRule::kAlways;
}

bool field_rule_allows(FieldRule rule, UnixMillis old, UnixMillis wanted) {
  switch (rule) {
    case FieldRule::kIfLasting:
      return old == kNever;
    case FieldRule::kIfTimed:
      return old != kNever;
    case FieldRule::kIfLater:
      return wanted > old;
    case FieldRule::kIfEarlier:
      return wanted < old;
    case FieldRule::kAlways:
      break;
  }
  return true;
}

/// The fields of HEXPIRE and its like, and the index of their condition, which is 0 without one.
struct RuledFields {
  Args fields;
  size_t rule_index = 0;
};

constexpr ErrorText kNoFieldsToExpire{"ERR Parameter `numFields` should be greater than 0"};

/// The condition may come before or after the fields, as in Redis 8.8. Only the errors depend on the version.
Result<RuledFields> parse_ruled_fields(const Call& call) {
  RuledFields parsed;
  bool has_two_rules = false;
  auto fields = parse_fields_among_options(call, 3, kNoFieldsToExpire, 1, [&](Options& options) -> Status {
    const FieldRule rule = field_rule_at(call, options.position());
    if (rule == FieldRule::kAlways) return {};
    if (parsed.rule_index != 0 && rule != field_rule_at(call, parsed.rule_index)) has_two_rules = true;
    parsed.rule_index = options.index();
    return {};
  });
  if (fields && has_two_rules) fields = Error("ERR Multiple condition flags specified");
  if (fields) return RuledFields{*fields, parsed.rule_index};
  if (call.answers_as_redis8()) {
    const bool ends_early = call.is(call.size() - 1, "FIELDS") || call.is(call.size() - 2, "FIELDS");
    return ends_early ? Error("ERR FIELDS requires at least numfields and one field argument")
                      : fields.error();
  }
  const size_t list_index = field_rule_at(call, 3) == FieldRule::kAlways ? 3 : 4;
  DUNLIN_TRY(parse_field_list(call, list_index, {.bad_count = kNoFieldsToExpire}));
  return fields.error();
}

Status expire_fields(Call& call, TimeForm form) {
  const auto deadline = parse_field_deadline(call, 2, form);
  if (!deadline) return field_list_refusal(call, deadline.error());
  const auto parsed = parse_ruled_fields(call);
  if (!parsed) return field_list_refusal(call, parsed.error());
  const Args fields = parsed->fields;
  const FieldRule rule =
      parsed->rule_index == 0 ? FieldRule::kAlways : field_rule_at(call, parsed->rule_index);
  auto hash = DUNLIN_TRY(WritableHash(call, fields));
  if (hash.exists()) hash->allow_deadlines();

  Reply reply = call.reply();
  reply.array(fields.size());
  FieldDeadlineChange change(call, hash, *deadline);
  for (const std::string_view field : fields) {
    const auto old = hash.exists() ? hash->deadline_of(field) : std::nullopt;
    if (old && field_rule_allows(rule, *old, *deadline)) {
      change.apply_to(field);
      reply.integer(int{change.deletes() ? kFieldDeleted : kFieldChanged});
    } else {
      reply.integer(int{old ? kFieldRefused : kNoSuchField});
    }
  }
  change.announce(rule == FieldRule::kAlways ? std::string_view() : call.arg(parsed->rule_index));
  return {};
}

template <const TimeForm& kForm>
Status expire_fields_in(Call& call) {
  return expire_fields(call, kForm);
}

/// Seconds are rounded up.
Status tell_field_deadlines(Call& call, TimeForm form) {
  const auto fields = parse_field_list(call, 2);
  if (!fields) return field_list_refusal(call, fields.error());
  const auto hash = DUNLIN_TRY(ReadableHash(call, *fields));
  Reply reply = call.reply();
  reply.array(fields->size());
  for (const std::string_view field : *fields) {
    const auto deadline = hash.exists() && !hash.hides(field) ? hash->deadline_of(field) : std::nullopt;
    if (deadline.value_or(kNever) == kNever) {
      reply.integer(int{deadline ? kFieldIsLasting : kNoSuchField});
    } else {
      const int64_t millis = std::max<int64_t>(*deadline - (form.relative ? call.now() : 0), 0);
      reply.integer((millis + form.millis_per_unit - 1) / form.millis_per_unit);
    }
  }
  return {};
}

template <const TimeForm& kForm>
Status tell_field_deadlines_in(Call& call) {
  return tell_field_deadlines(call, kForm);
}

Status hpersist(Call& call) {
  const auto fields = parse_field_list(call, 2);
  if (!fields) return field_list_refusal(call, fields.error());
  auto hash = DUNLIN_TRY(WritableHash(call, *fields));
  Reply reply = call.reply();
  reply.array(fields->size());
  FieldDeadlineChange change(call, hash, kNever);
  for (const std::string_view field : *fields) {
    const auto old = hash.exists() ? hash->deadline_of(field) : std::nullopt;
    if (old.value_or(kNever) == kNever) {
      reply.integer(int{old ? kFieldIsLasting : kNoSuchField});
    } else {
      change.apply_to(field);
      reply.integer(int{kFieldChanged});
    }
  }
  change.announce();
  return {};
}

constexpr Command kHashExpiryCommands[] = {
    {.name = "hexpire",
     .run = expire_fields_in<kInSeconds>,
     .arity = -6,
     .flags = kWrite | kDenyOom | kFast,
     .keys = {key_at(1, kRw | kUpdate)},
     .syntax = "key seconds [NX|XX|GT|LT] FIELDS numfields field [field ...]",
     .summary = "Let fields live for some seconds."},
    {.name = "hpexpire",
     .run = expire_fields_in<kInMillis>,
     .arity = -6,
     .flags = kWrite | kDenyOom | kFast,
     .keys = {key_at(1, kRw | kUpdate)},
     .syntax = "key milliseconds [NX|XX|GT|LT] FIELDS numfields field [field ...]",
     .summary = "Let fields live for some milliseconds."},
    {.name = "hexpireat",
     .run = expire_fields_in<kAtSeconds>,
     .arity = -6,
     .flags = kWrite | kDenyOom | kFast,
     .keys = {key_at(1, kRw | kUpdate)},
     .syntax = "key unix-time-seconds [NX|XX|GT|LT] FIELDS numfields field [field ...]",
     .summary = "Let fields expire at a Unix time in seconds."},
    {.name = "hpexpireat",
     .run = expire_fields_in<kAtMillis>,
     .arity = -6,
     .flags = kWrite | kDenyOom | kFast,
     .keys = {key_at(1, kRw | kUpdate)},
     .syntax = "key unix-time-milliseconds [NX|XX|GT|LT] FIELDS numfields field [field ...]",
     .summary = "Let fields expire at a Unix time in milliseconds."},
    {.name = "httl",
     .run = tell_field_deadlines_in<kInSeconds>,
     .arity = -5,
     .flags = kReadOnly | kFast,
     .keys = {key_at(1, kRo | kAccess)},
     .syntax = "key FIELDS numfields field [field ...]",
     .summary = "Tell the seconds that fields have left."},
    {.name = "hpttl",
     .run = tell_field_deadlines_in<kInMillis>,
     .arity = -5,
     .flags = kReadOnly | kFast,
     .keys = {key_at(1, kRo | kAccess)},
     .syntax = "key FIELDS numfields field [field ...]",
     .summary = "Tell the milliseconds that fields have left."},
    {.name = "hexpiretime",
     .run = tell_field_deadlines_in<kAtSeconds>,
     .arity = -5,
     .flags = kReadOnly | kFast,
     .keys = {key_at(1, kRo | kAccess)},
     .syntax = "key FIELDS numfields field [field ...]",
     .summary = "Tell when fields expire, as a Unix time in seconds."},
    {.name = "hpexpiretime",
     .run = tell_field_deadlines_in<kAtMillis>,
     .arity = -5,
     .flags = kReadOnly | kFast,
     .keys = {key_at(1, kRo | kAccess)},
     .syntax = "key FIELDS numfields field [field ...]",
     .summary = "Tell when fields expire, as a Unix time in milliseconds."},
    {.name = "hpersist",
     .run = hpersist,
     .arity = -5,
     .flags = kWrite | kFast,
     .keys = {key_at(1, kRw | kUpdate)},
     .syntax = "key FIELDS numfields field [field ...]",
     .summary = "Remove the TTLs of fields."},
};

}  // namespace

std::span<const Command> tables::hash_expiry() { return kHashExpiryCommands; }

}  // namespace dunlin
