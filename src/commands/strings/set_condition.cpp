// Conditions on strings, and the commands that exist for them.

#include "dunlin/commands/strings/set_condition.h"

#include <xxhash.h>

#include "dunlin/commands/arguments.h"
#include "dunlin/commands/tables.h"

namespace dunlin {
namespace {

constexpr size_t kDigestDigits = 16;

std::string digest_of_string(Element value) {
  NumberText scratch;
  const std::string_view text = value.text(scratch);
  return fmt::format("{:0{}x}", XXH3_64bits(text.data(), text.size()), kDigestDigits);
}

Status digest_string(Call& call) {
  const auto key = DUNLIN_TRY(StringKey::read(call, 1));
  return key.exists() ? call.reply().bulk(digest_of_string(key.value())) : call.reply().null();
}

Status delete_on_condition(Call& call, const StringKey& key, SetCondition condition) {
  if (!key.exists()) return call.reply().integer(0);
  const auto holds = DUNLIN_TRY(condition.holds_for(key));
  if (holds) {
    call.db().remove(call.key(1), Removal::kDel);
    propagate_deletion(call, 1, Removal::kDel);
  }
  return call.reply().integer(holds);
}

Status delifeq(Call& call) {
  return delete_on_condition(call, StringKey::write(call, 1),
                             {.kind = SetCondition::kEqual, .operand = call.arg(2)});
}

Status delex(Call& call) {
  if (call.size() == 2) return delete_on_condition(call, StringKey::write(call, 1), {});
  if (call.size() != 4) return errors::wrong_arity(call.name());
  const SetCondition condition{.kind = SetCondition::kind_named(call.arg(2)), .operand = call.arg(3)};
  const auto key = StringKey::write(call, 1);
  if (!key) return Error("ERR Key should be of string type if conditions are specified");
  if (key.exists() && !condition.compares())
    return Error("ERR Invalid condition. Use IFEQ, IFNE, IFDEQ, or IFDNE");
  return delete_on_condition(call, key, condition);
}

constexpr Command kStringConditionCommands[] = {
    {.name = "digest",
     .run = digest_string,
     .arity = 2,
     .flags = kReadOnly | kFast,
     .keys = {key_at(1, kRo | kAccess)},
     .syntax = "key",
     .summary = "Hash a string with XXH3, for IFDEQ and IFDNE."},
    {.name = "delex",
     .run = delex,
     .arity = -2,
     .flags = kWrite | kFast,
     .keys = {key_at(1, kRw | kAccess | kDelete)},
     .syntax = "key [IFEQ value|IFNE value|IFDEQ digest|IFDNE digest]",
     .summary = "Delete a key, if its string or that string's digest is as stated."},
    {.name = "delifeq",
     .run = delifeq,
     .arity = 3,
     .flags = kWrite | kFast,
     .keys = {key_at(1, kRw | kAccess | kDelete)},
     .syntax = "key value",
     .summary = "Delete a key if it holds this string."},
};

}  // namespace

SetCondition::Kind SetCondition::kind_named(std::string_view word) {
  constexpr std::pair<std::string_view, Kind> kNames[] = {{"NX", kMissing},        {"XX", kPresent},
                                                          {"IFEQ", kEqual},        {"IFNE", kUnequal},
                                                          {"IFDEQ", kDigestEqual}, {"IFDNE", kDigestUnequal}};
  for (const auto& [name, named] : kNames) {
    if (equals_ignoring_case(word, name)) return named;
  }
  return kAlways;
}

void SetCondition::take(Options& options) {
  const Kind named = options.left() > 0 ? kind_named(options.rest().front()) : kAlways;
  const size_t words = named >= kEqual ? 2 : 1;
  if (named == kAlways || (kind != kAlways && kind != named) || options.left() < words) return;
  kind = named;
  options.index();
  if (compares()) operand = options.text();
}

Result<bool> SetCondition::holds_for(const StringKey& key) const {
  if (!compares()) return kind == kAlways || key.exists() == (kind == kPresent);
  if (!key) return key.error();
  if (kind == kEqual || kind == kUnequal) return (key.exists() && key.value() == operand) == (kind == kEqual);
  if (!key.exists()) return kind == kDigestUnequal;
  if (operand.size() != kDigestDigits)
    return Error::format("ERR must be exactly {} hexadecimal characters", kDigestDigits);
  const bool matches = equals_ignoring_case(digest_of_string(key.value()), operand);
  return matches == (kind == kDigestEqual);
}

std::span<const Command> tables::string_conditions() { return kStringConditionCommands; }

}  // namespace dunlin
