#include "dunlin/commands/keys/deadlines.h"

#include "dunlin/commands/arguments.h"

namespace dunlin {
namespace {

constexpr std::pair<std::string_view, TimeForm> kTimeForms[] = {
    {"EX", kInSeconds}, {"PX", kInMillis}, {"EXAT", kAtSeconds}, {"PXAT", kAtMillis}};

Result<UnixMillis> parse_from(const Call& call, size_t index, TimeForm form, int64_t least) {
  const auto amount = DUNLIN_TRY(call.integer(index));
  UnixMillis deadline = 0;
  if (amount < least || __builtin_mul_overflow(amount, form.millis_per_unit, &deadline) ||
      __builtin_add_overflow(deadline, form.relative ? call.now() : 0, &deadline)) {
    return Error::format("ERR invalid expire time in '{}' command", call.name());
  }
  return std::min(deadline, kNever - 1);
}

}  // namespace

Result<UnixMillis> parse_deadline(const Call& call, size_t index, TimeForm form) {
  return parse_from(call, index, form, INT64_MIN);
}

Result<UnixMillis> parse_positive_deadline(const Call& call, size_t index, TimeForm form) {
  return parse_from(call, index, form, 1);
}

std::optional<TimeForm> take_time_form(Options& options) {
  for (const auto& [name, form] : kTimeForms) {
    if (options.take(name)) return form;
  }
  return std::nullopt;
}

void DeadlineOption::take(Options& options, std::string_view flag_name) {
  if (!form) options.flag(flag_name, flag);
  if (flag) return;
  for (const auto& [name, named] : kTimeForms) {
    if (form.value_or(named) != named || !options.take(name, 1)) continue;
    form = named;
    value_index = options.index();
    return;
  }
}

void apply_deadline(Call& call, size_t index, UnixMillis deadline) {
  Database& db = call.db();
  const HashedKey key = call.key(index);
  if (call.has_passed(deadline)) {
    db.remove(key, Removal::kExpiry);
    propagate_deletion(call, index, Removal::kExpiry);
    return;
  }
  db.set_deadline(*db.table().find(key), key.hash, deadline);
  db.changed(key.text, EventClass::kGeneric, "expire");
  call.propagate({"PEXPIREAT", key.text, Element(deadline)});
}

bool remove_deadline(Call& call, size_t index) {
  Database& db = call.db();
  const HashedKey key = call.key(index);
  Entry* entry = db.find_to_write(key);
  if (!entry || !entry->has_deadline()) return false;
  db.set_deadline(*entry, key.hash, kNever);
  db.changed(key.text, EventClass::kGeneric, "persist");
  call.propagate({"PERSIST", key.text});
  return true;
}

}  // namespace dunlin
