// Strings as rows of bits.

#include <algorithm>
#include <vector>

#include "dunlin/commands/older_effects.h"
#include "dunlin/commands/strings/bit_offsets.h"
#include "dunlin/commands/strings/string_keys.h"
#include "dunlin/commands/tables.h"
#include "dunlin/containers/bitmap.h"

namespace dunlin {
namespace {

Status setbit(Call& call) {
  const auto offset = DUNLIN_TRY(parse_bit_offset(call, 2));
  const auto bit = DUNLIN_TRY(call.integer_between(3, 0, 1, {"ERR bit is not an integer or out of range"}));
  auto key = DUNLIN_TRY(StringKey::write(call, 1));

  Sds& bytes = key.edit();
  const bool grows = offset / 8 >= bytes.size();
  if (grows) bytes.resize(offset / 8 + 1);
  const bool old = bitmap::get(bytes.view(), offset);
  if (grows || old != (bit == 1)) {
    bitmap::set(bytes.bytes(), offset, bit == 1);
    key.changed("setbit");
  }
  return call.reply().integer(old);
}

Status getbit(Call& call) {
  const auto offset = DUNLIN_TRY(parse_bit_offset(call, 2));
  const auto key = DUNLIN_TRY(StringKey::read(call, 1));
  NumberText scratch;
  return call.reply().integer(bitmap::get(key.value().text(scratch), offset));
}

/// `start end [BYTE|BIT]`, where negative indexes count from the end.
struct BitBounds {
  int64_t start = 0;
  int64_t end = -1;
  int64_t bits_per_unit = 8;

  /// Each of these leaves the default if the call ends before `index`.
  static Status parse_index(const Call& call, size_t index, int64_t& value) {
    if (index >= call.size()) return {};
    value = DUNLIN_TRY(call.integer(index));
    return {};
  }
  Status parse_unit(const Call& call, size_t index) {
    if (index >= call.size() || call.is(index, "BYTE")) return {};
    if (!call.is(index, "BIT")) return errors::kSyntax;
    bits_per_unit = 1;
    return {};
  }

  /// Empty if they cover no bit of `bytes`.
  std::optional<bitmap::Range> within(std::string_view bytes) const {
    const int64_t units = std::ssize(bytes) * 8 / bits_per_unit;
    const auto from_start = [&](int64_t index) {
      return std::max<int64_t>(index < 0 ? index + units : index, 0);
    };
    const int64_t first = from_start(start);
    const int64_t last = std::min(from_start(end), units - 1);
    if (first > last) return std::nullopt;
    return bitmap::Range{.first = static_cast<uint64_t>(first * bits_per_unit),
                         .last = static_cast<uint64_t>((last + 1) * bits_per_unit - 1)};
  }
};

Status bitcount(Call& call) {
  if (call.size() == 3 || call.size() > 5) return errors::kSyntax;
  BitBounds bounds;
  DUNLIN_TRY(BitBounds::parse_index(call, 2, bounds.start));
  DUNLIN_TRY(BitBounds::parse_index(call, 3, bounds.end));
  DUNLIN_TRY(bounds.parse_unit(call, 4));
  const auto key = DUNLIN_TRY(StringKey::read(call, 1));

  NumberText scratch;
  const std::string_view bytes = key.value().text(scratch);
  const auto range = bounds.within(bytes);
  const bool is_reversed = bounds.end < bounds.start && bounds.start < 0;
  return call.reply().integer(range && !is_reversed ? bitmap::count(bytes, *range) : 0);
}

Status bitpos(Call& call) {
  const auto bit = DUNLIN_TRY(call.integer(2));
  if (bit != 0 && bit != 1) return Error("ERR The bit argument must be 1 or 0.");
  if (call.size() > 6) return errors::kSyntax;
  BitBounds bounds;
  DUNLIN_TRY(BitBounds::parse_index(call, 3, bounds.start));
  DUNLIN_TRY(bounds.parse_unit(call, 5));
  DUNLIN_TRY(BitBounds::parse_index(call, 4, bounds.end));
  const auto key = DUNLIN_TRY(StringKey::read(call, 1));
  if (!key.exists()) return call.reply().integer(bit == 1 ? -1 : 0);

  NumberText scratch;
  const std::string_view bytes = key.value().text(scratch);
  const auto range = bounds.within(bytes);
  if (!range) return call.reply().integer(-1);
  if (const auto found = bitmap::find(bytes, *range, bit == 1)) return call.reply().integer(*found);
  // Unless an end was given, the string counts as followed by zeros.
  const bool has_end = call.size() > 4;
  return call.reply().integer(bit == 0 && !has_end ? std::ssize(bytes) * 8 : -1);
}

Result<bitmap::Operation> parse_bit_operation(const Call& call) {
  using enum bitmap::Operation;
  constexpr std::pair<std::string_view, bitmap::Operation> kNames[] = {
      {"AND", kAnd}, {"OR", kOr},          {"XOR", kXor},          {"NOT", kNot},
      {"ONE", kOne}, {"DIFF", kOnlyFirst}, {"DIFF1", kOnlyOthers}, {"ANDOR", kFirstAndOthers}};
  const bool has_one_source = call.size() == 4;
  for (const auto& [name, operation] : kNames) {
    if (!call.is(1, name)) continue;
    if (operation == kNot && !has_one_source)
      return Error("ERR BITOP NOT must be called with a single source key.");
    if (operation >= kOnlyFirst && has_one_source)
      return Error::format("ERR BITOP {} must be called with at least two source keys.", name);
    return operation;
  }
  return errors::kSyntax;
}

Status bitop(Call& call) {
  const auto operation = DUNLIN_TRY(parse_bit_operation(call));
  const bool is_newer = operation >= bitmap::Operation::kOne;
  std::vector<NumberText> scratch(call.size() - 3);
  std::vector<std::string_view> sources(scratch.size());
  size_t longest = 0;
  for (size_t i = 0; i < sources.size(); ++i) {
    const auto source = DUNLIN_TRY(StringKey::read(call, 3 + i));
    sources[i] = source.value().text(scratch[i]);
    longest = std::max(longest, sources[i].size());
  }
  if (longest == 0) {
    if (call.db().remove(call.key(2)) && is_newer) propagate_as_older_commands(call, 2);
    return call.reply().integer(0);
  }

  Sds result;
  result.resize(longest);
  bitmap::combine(operation, sources, result.bytes());
  auto destination = StringKey::write(call, 2);
  destination.will_overwrite();
  destination.put(Entry::make(call.arg(2), String(std::move(result))));
  destination.changed("set");
  if (is_newer) propagate_as_older_commands(call, 2);
  return call.reply().integer(longest);
}

constexpr Command kBitmapCommands[] = {
    {.name = "setbit",
     .run = setbit,
     .arity = 4,
     .flags = kWrite | kDenyOom,
     .keys = {key_at(1, kRw | kAccess | kUpdate)},
     .syntax = "key offset value",
     .summary = "Change one bit of a string and return the old one."},
    {.name = "getbit",
     .run = getbit,
     .arity = 3,
     .flags = kReadOnly | kFast,
     .keys = {key_at(1, kRo | kAccess)},
     .syntax = "key offset",
     .summary = "Read one bit of a string."},
    {.name = "bitcount",
     .run = bitcount,
     .arity = -2,
     .flags = kReadOnly,
     .keys = {key_at(1, kRo | kAccess)},
     .syntax = "key [start end [BYTE|BIT]]",
     .summary = "Count the ones among the bits of a string."},
    {.name = "bitpos",
     .run = bitpos,
     .arity = -3,
     .flags = kReadOnly,
     .keys = {key_at(1, kRo | kAccess)},
     .syntax = "key bit [start [end [BYTE|BIT]]]",
     .summary = "Find the first one or zero among the bits of a string."},
    {.name = "bitop",
     .run = bitop,
     .arity = -4,
     .flags = kWrite | kDenyOom,
     .keys = {key_at(2, kOw | kUpdate), keys_from(3, kRo | kAccess)},
     .syntax = "<AND|OR|XOR|NOT|DIFF|DIFF1|ANDOR|ONE> destkey key [key ...]",
     .summary = "Combine strings bit by bit and store the result."},
};

}  // namespace

std::span<const Command> tables::bitmaps() { return kBitmapCommands; }

}  // namespace dunlin
