// Integers of any width inside strings.

#include <algorithm>
#include <vector>

#include "dunlin/commands/strings/bit_offsets.h"
#include "dunlin/commands/strings/string_keys.h"
#include "dunlin/commands/tables.h"
#include "dunlin/containers/bitmap.h"
#include "dunlin/engine/options.h"

namespace dunlin {
namespace {

enum class BitfieldAction { kGet, kSet, kIncrement };

struct BitfieldStep {
  BitfieldAction action;
  bitmap::Field field;
  int64_t operand;
  bitmap::Overflow overflow;
};

struct BitfieldPlan {
  std::vector<BitfieldStep> steps;
  /// How long the string must be for the steps that write; 0 if there is none.
  size_t bytes_to_write = 0;
};

/// `encoding offset`, from `index` on.
Result<bitmap::Field> parse_bitfield(const Call& call, size_t index) {
  const std::string_view encoding = call.arg(index);
  const bool is_signed = encoding.starts_with('i');
  const auto width =
      is_signed || encoding.starts_with('u') ? parse_integer(encoding.substr(1)) : std::nullopt;
  if (!width || *width < 1 || *width > (is_signed ? 64 : 63)) {
    return Error(
        "ERR Invalid bitfield type. Use something like i16 u8. Note that u64 is not supported but i64 is.");
  }
  const auto bits = static_cast<unsigned>(*width);
  const auto offset = DUNLIN_TRY(parse_bit_offset(call, index + 1, bits));
  return bitmap::Field{.offset = offset, .width = bits, .is_signed = is_signed};
}

Result<bitmap::Overflow> take_overflow(Options& options) {
  if (options.take("WRAP")) return bitmap::Overflow::kWrap;
  if (options.take("SAT")) return bitmap::Overflow::kSaturate;
  if (options.take("FAIL")) return bitmap::Overflow::kFail;
  return Error("ERR Invalid OVERFLOW type specified");
}

std::optional<BitfieldAction> take_action(Options& options) {
  if (options.take("GET", 2)) return BitfieldAction::kGet;
  if (options.take("SET", 3)) return BitfieldAction::kSet;
  if (options.take("INCRBY", 3)) return BitfieldAction::kIncrement;
  return std::nullopt;
}

Result<BitfieldPlan> parse_bitfield_plan(const Call& call) {
  BitfieldPlan plan;
  plan.steps.reserve(call.size() / 3);
  auto overflow = bitmap::Overflow::kWrap;
  Options options(call, 2);
  while (options.next()) {
    if (options.take("OVERFLOW", 1)) overflow = DUNLIN_TRY(take_overflow(options));
    const auto action = take_action(options);
    if (!action) continue;
    const bool writes = action != BitfieldAction::kGet;
    const auto field = DUNLIN_TRY(parse_bitfield(call, options.index(2)));
    const int64_t operand = writes ? DUNLIN_TRY(options.integer()) : 0;
    plan.steps.push_back({.action = *action, .field = field, .operand = operand, .overflow = overflow});
    if (writes) plan.bytes_to_write = std::max(plan.bytes_to_write, field.bytes_needed());
  }
  DUNLIN_TRY(options.finish());
  return plan;
}

/// The value that `step` asks for, which may be out of its field's range.
__int128_t wanted_value(const BitfieldStep& step, int64_t old) {
  if (step.action == BitfieldAction::kIncrement) return __int128_t{old} + step.operand;
  // To an unsigned field a negative number is a very large one, and saturates at the top.
  return step.field.is_signed ? __int128_t{step.operand} : __int128_t{static_cast<uint64_t>(step.operand)};
}

/// Runs `step` and replies. Tells whether it changed a bit.
bool run_step(const BitfieldStep& step, Sds& bytes, Reply reply) {
  const int64_t old = step.field.read(bytes.view());
  const auto value =
      step.action == BitfieldAction::kGet ? old : step.field.fit(wanted_value(step, old), step.overflow);
  if (!value) {
    reply.null();
    return false;
  }
  reply.integer(step.action == BitfieldAction::kIncrement ? *value : old);
  if (*value != old) step.field.write(bytes.bytes(), *value);
  return *value != old;
}

Status read_bitfields(Call& call, const BitfieldPlan& plan) {
  const auto key = DUNLIN_TRY(StringKey::read(call, 1));
  NumberText scratch;
  const std::string_view bytes = key.value().text(scratch);
  Reply reply = call.reply();
  reply.array(plan.steps.size());
  for (const BitfieldStep& step : plan.steps) reply.integer(step.field.read(bytes));
  return {};
}

Status write_bitfields(Call& call, const BitfieldPlan& plan) {
  auto key = DUNLIN_TRY(StringKey::write(call, 1));
  Sds& bytes = key.edit();
  const bool grows = plan.bytes_to_write > bytes.size();
  if (grows) bytes.resize(plan.bytes_to_write);
  call.reply().array(plan.steps.size());
  uint64_t changes = 0;
  for (const BitfieldStep& step : plan.steps) {
    if (run_step(step, bytes, call.reply())) ++changes;
  }
  if (grows || changes > 0) {
    call.db().changed(call.arg(1), EventClass::kString, "setbit", std::max<uint64_t>(changes, 1));
  }
  return {};
}

Status bitfield(Call& call) {
  const auto plan = DUNLIN_TRY(parse_bitfield_plan(call));
  return plan.bytes_to_write > 0 ? write_bitfields(call, plan) : read_bitfields(call, plan);
}

Status bitfield_ro(Call& call) {
  const auto plan = DUNLIN_TRY(parse_bitfield_plan(call));
  if (plan.bytes_to_write > 0) return Error("ERR BITFIELD_RO only supports the GET subcommand");
  return read_bitfields(call, plan);
}

/// Anything but whole GETs and OVERFLOWs counts as a write.
void find_bitfield_key(Args args, KeyUses& uses) {
  size_t index = 2;
  while (index < args.size()) {
    if (equals_ignoring_case(args[index], "GET")) {
      index += 3;
    } else if (equals_ignoring_case(args[index], "OVERFLOW")) {
      index += 2;
    } else {
      break;
    }
  }
  uses.push_back({1, index == args.size() ? unsigned{kRo | kAccess} : unsigned{kRw | kAccess | kUpdate}});
}

constexpr Command kBitfieldCommands[] = {
    {.name = "bitfield",
     .run = bitfield,
     .arity = -2,
     .flags = kWrite | kDenyOom,
     .keys = {key_at(1, kRw | kAccess | kUpdate | kVariableFlags)},
     .find_keys = find_bitfield_key,
     .syntax = "key [<GET encoding offset|[OVERFLOW <WRAP|SAT|FAIL>] <SET encoding offset value|INCRBY "
               "encoding offset increment>> ...]",
     .summary = "Read and change integers of any width inside a string."},
    {.name = "bitfield_ro",
     .run = bitfield_ro,
     .arity = -2,
     .flags = kReadOnly | kFast,
     .keys = {key_at(1, kRo | kAccess)},
     .syntax = "key [GET encoding offset ...]",
     .summary = "Read integers of any width inside a string."},
};

}  // namespace

std::span<const Command> tables::bitfields() { return kBitfieldCommands; }

}  // namespace dunlin
