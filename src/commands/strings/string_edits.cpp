// Strings as counters and as ranges of bytes.

#include <cmath>

#include "dunlin/base/bytes.h"
#include "dunlin/commands/strings/string_keys.h"
#include "dunlin/commands/tables.h"

namespace dunlin {
namespace {

Status add_to_counter(Call& call, int64_t delta) {
  auto key = DUNLIN_TRY(StringKey::write(call, 1));
  const auto old = key.exists() ? key.value().to_integer() : 0;
  if (!old) return errors::kNotInteger;
  const auto sum = checked_add(*old, delta);
  if (!sum) return errors::kOverflow;
  key.assign(Element(*sum), key.deadline());
  key.changed("incrby");
  return call.reply().integer(*sum);
}

Status incr(Call& call) { return add_to_counter(call, 1); }

Status decr(Call& call) { return add_to_counter(call, -1); }

Status incrby(Call& call) {
  const auto delta = DUNLIN_TRY(call.integer(2));
  return add_to_counter(call, delta);
}

Status decrby(Call& call) {
  const auto delta = DUNLIN_TRY(call.integer(2));
  if (delta == INT64_MIN) return Error("ERR decrement would overflow");
  return add_to_counter(call, -delta);
}

Status incrbyfloat(Call& call) {
  auto key = DUNLIN_TRY(StringKey::write(call, 1));
  NumberText scratch;
  const auto old = key.exists() ? parse_long_double(key.value().text(scratch)) : 0;
  const auto delta = parse_long_double(call.arg(2));
  if (!old || !delta) return errors::kNotFloat;
  if (!std::isfinite(*old + *delta)) return errors::kNotFinite;
  const std::string sum = format_long_double(*old + *delta);
  key.put(Entry::make_text(call.arg(1), sum, key.deadline()));
  key.changed("incrbyfloat");
  call.propagate({"SET", call.arg(1), std::string_view(sum), "KEEPTTL"});
  return call.reply().bulk(sum);
}

Status append(Call& call) {
  auto key = DUNLIN_TRY(StringKey::write(call, 1));
  const size_t size = key.value().size() + call.arg(2).size();
  DUNLIN_TRY(call.check_string_size(size));
  if (key.exists()) {
    key.edit().append(call.arg(2));
  } else {
    key.assign_argument(call, 2, kNever);
  }
  key.changed("append");
  return call.reply().integer(size);
}

Status string_length(Call& call) {
  const auto key = DUNLIN_TRY(StringKey::read(call, 1));
  return call.reply().integer(key.value().size());
}

Status getrange(Call& call) {
  const auto start = DUNLIN_TRY(call.integer(2));
  const auto end = DUNLIN_TRY(call.integer(3));
  const auto key = DUNLIN_TRY(StringKey::read(call, 1));

  NumberText scratch;
  const std::string_view text = key.value().text(scratch);
  const auto from_start = [&](int64_t index) {
    return std::max<int64_t>(index < 0 ? index + std::ssize(text) : index, 0);
  };
  const int64_t first = from_start(start);
  const int64_t last = std::min(from_start(end), std::ssize(text) - 1);
  const bool is_empty = first > last || (end < start && start < 0);
  return call.reply().bulk(is_empty ? "" : text.substr(first, last - first + 1));
}

Status setrange(Call& call) {
  const auto offset = DUNLIN_TRY(call.integer(2));
  if (offset < 0) return Error("ERR offset is out of range");
  auto key = DUNLIN_TRY(StringKey::write(call, 1));
  const std::string_view patch = call.arg(3);
  if (patch.empty()) return call.reply().integer(key.value().size());
  const uint64_t end = offset + patch.size();
  DUNLIN_TRY(call.check_string_size(end));

  Sds& bytes = key.edit();
  if (end > bytes.size()) bytes.resize(end);
  copy_bytes(patch, bytes.bytes().data() + offset);
  key.changed("setrange");
  return call.reply().integer(bytes.size());
}

constexpr uint32_t kFastWrite = kWrite | kDenyOom | kFast;
constexpr KeySpecs kCounterKey = {key_at(1, kRw | kAccess | kUpdate)};

constexpr Command kStringEditCommands[] = {
    {.name = "incr",
     .run = incr,
     .arity = 2,
     .flags = kFastWrite,
     .keys = kCounterKey,
     .syntax = "key",
     .summary = "Add one to a counter."},
    {.name = "decr",
     .run = decr,
     .arity = 2,
     .flags = kFastWrite,
     .keys = kCounterKey,
     .syntax = "key",
     .summary = "Take one from a counter."},
    {.name = "incrby",
     .run = incrby,
     .arity = 3,
     .flags = kFastWrite,
     .keys = kCounterKey,
     .syntax = "key increment",
     .summary = "Add an integer to a counter."},
    {.name = "decrby",
     .run = decrby,
     .arity = 3,
     .flags = kFastWrite,
     .keys = kCounterKey,
     .syntax = "key decrement",
     .summary = "Take an integer from a counter."},
    {.name = "incrbyfloat",
     .run = incrbyfloat,
     .arity = 3,
     .flags = kFastWrite,
     .keys = kCounterKey,
     .syntax = "key increment",
     .summary = "Add any finite number to a counter."},
    {.name = "append",
     .run = append,
     .arity = 3,
     .flags = kFastWrite,
     .keys = {key_at(1, kRw | kInsert)},
     .syntax = "key value",
     .summary = "Add bytes to the end of a string."},
    {.name = "strlen",
     .run = string_length,
     .arity = 2,
     .flags = kReadOnly | kFast,
     .keys = {key_at(1, kRo)},
     .syntax = "key",
     .summary = "Count the bytes of a string."},
    {.name = "getrange",
     .run = getrange,
     .arity = 4,
     .flags = kReadOnly,
     .keys = {key_at(1, kRo | kAccess)},
     .syntax = "key start end",
     .summary = "Read part of a string."},
    {.name = "substr",
     .run = getrange,
     .arity = 4,
     .flags = kReadOnly,
     .keys = {key_at(1, kRo | kAccess)},
     .syntax = "key start end",
     .summary = "The older name of GETRANGE."},
    {.name = "setrange",
     .run = setrange,
     .arity = 4,
     .flags = kWrite | kDenyOom,
     .keys = {key_at(1, kRw | kUpdate)},
     .syntax = "key offset value",
     .summary = "Overwrite part of a string, padding it with zero bytes as needed."},
};

}  // namespace

std::span<const Command> tables::string_edits() { return kStringEditCommands; }

}  // namespace dunlin
