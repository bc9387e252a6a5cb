// INCREX: a counter with bounds and a TTL, which is a rate limiter in one command.

#include <algorithm>
#include <cmath>
#include <limits>
#include <string>

#include "dunlin/commands/keys/deadlines.h"
#include "dunlin/commands/strings/string_keys.h"
#include "dunlin/commands/tables.h"

namespace dunlin {
namespace {

/// The two kinds of counter. A `Wide` holds any sum or difference of two numbers, if only as an infinity.
struct WholeCounter {
  using Number = int64_t;
  using Wide = __int128_t;
  static constexpr std::string_view kEvent = "incrby";
  static constexpr std::string_view kWhatItIsNot = "an integer or out of range";
  static constexpr ErrorText kStepTooLarge{"ERR applied increment would overflow"};

  static std::optional<Number> parse(Element text) { return text.to_integer(); }
  static Status check_value(Number /*value*/) { return {}; }
  static std::string text(Number number) { return std::to_string(number); }
  static void reply(Reply reply, Number number) { reply.integer(number); }
  static void store(StringKey& key, std::string_view /*name*/, Number number, UnixMillis deadline) {
    key.assign(Element(number), deadline);
  }
};

struct RealCounter {
  using Number = long double;
  using Wide = long double;
  static constexpr std::string_view kEvent = "incrbyfloat";
  static constexpr std::string_view kWhatItIsNot = "a valid float";
  static constexpr ErrorText kStepTooLarge{"ERR applied increment would be Infinity"};

  static std::optional<Number> parse(Element text) {
    NumberText scratch;
    return parse_long_double(text.text(scratch));
  }
  static Status check_value(Number value) {
    if (std::isinf(value)) return Error("ERR value cannot be Infinity");
    return {};
  }
  static std::string text(Number number) { return format_long_double(number); }
  /// With all its digits, which a double would lose.
  static void reply(Reply reply, Number number) {
    reply.is_resp3() ? reply.raw(fmt::format(",{}\r\n", text(number))) : reply.bulk(text(number));
  }
  static void store(StringKey& key, std::string_view name, Number number, UnixMillis deadline) {
    key.put(Entry::make_text(name, text(number), deadline));
  }
};

template <class Counter>
Result<typename Counter::Number> parse_counter_number(std::string_view what, Element text) {
  if (const auto number = Counter::parse(text)) return *number;
  return Error::format("ERR {} is not {}", what, Counter::kWhatItIsNot);
}

/// No option may come twice.
struct IncrexOptions {
  Status parse(const Call& call) {
    Options options(call, 2);
    while (options.next()) {
      if (!step) DUNLIN_TRY(take_step(options));
      if (!lowest && options.take("LBOUND", 1)) lowest = options.text();
      if (!highest && options.take("UBOUND", 1)) highest = options.text();
      if (!saturates) saturates = options.take("SATURATE");
      if (!keeps_old_ttl && !expiry.flag) keeps_old_ttl = options.take("ENX");
      if (!expiry.form && !expiry.flag) expiry.take(options, "PERSIST");
      if (keeps_old_ttl && expiry.flag) return errors::kSyntax;
    }
    return options.finish();
  }

  Status take_step(Options& options) {
    is_real = options.take("BYFLOAT", 1);
    if (!is_real && !options.take("BYINT", 1)) return {};
    step = options.text();
    if (!is_real) {
      DUNLIN_TRY(parse_counter_number<WholeCounter>("Increment", *step));
    } else if (std::isinf(DUNLIN_TRY(parse_counter_number<RealCounter>("Increment", *step)))) {
      return Error("ERR BYFLOAT increment cannot be Infinity");
    }
    return {};
  }

  bool is_real = false;
  std::optional<std::string_view> step;
  std::optional<std::string_view> lowest;
  std::optional<std::string_view> highest;
  bool saturates = false;
  DeadlineOption expiry;
  bool keeps_old_ttl = false;
};

/// Stores `value`, with the TTL that the options ask for. The effect is a SET.
template <class Counter>
void store_counter(Call& call, StringKey& key, typename Counter::Number value, const IncrexOptions& options,
                   UnixMillis deadline) {
  const std::string_view name = call.arg(1);
  const bool had_ttl = key.deadline() != kNever;
  const bool sets_ttl = options.expiry.form && !(options.keeps_old_ttl && had_ttl);
  if (sets_ttl && call.has_passed(deadline)) {
    if (key.exists()) apply_deadline(call, 1, deadline);
    return;
  }
  const bool keeps_ttl = !sets_ttl && !options.expiry.flag;
  Counter::store(key, name, value, keeps_ttl ? key.deadline() : deadline);
  key.changed(Counter::kEvent);
  if (sets_ttl || (had_ttl && !keeps_ttl))
    call.db().notify(name, EventClass::kGeneric, sets_ttl ? "expire" : "persist");
  if (!call.is_fed()) return;
  const std::string text = Counter::text(value);
  std::vector<Element> effect = {"SET", name, Element(text)};
  if (keeps_ttl) effect.emplace_back("KEEPTTL");
  if (sets_ttl) effect.insert(effect.end(), {"PXAT", Element(deadline)});
  call.propagate(effect);
}

template <class Counter>
Status count_within_bounds(Call& call, const IncrexOptions& options) {
  using Number = Counter::Number;
  using Wide = Counter::Wide;
  constexpr Number kLeast = std::numeric_limits<Number>::lowest();
  constexpr Number kMost = std::numeric_limits<Number>::max();
  Number lowest = kLeast;
  Number highest = kMost;
  if (options.lowest) lowest = DUNLIN_TRY(parse_counter_number<Counter>("LBOUND", *options.lowest));
  if (options.highest) highest = DUNLIN_TRY(parse_counter_number<Counter>("UBOUND", *options.highest));
  if (lowest > highest) return Error("ERR LBOUND can't be greater than UBOUND");
  const auto deadline = DUNLIN_TRY(options.expiry.deadline(call));
  if (options.keeps_old_ttl && !options.expiry.form) return Error("ERR ENX flag requires an expiration");

  auto key = DUNLIN_TRY(StringKey::write(call, 1));
  const Number old = DUNLIN_TRY(parse_counter_number<Counter>("value", key.exists() ? key.value() : "0"));
  DUNLIN_TRY(Counter::check_value(old));
  const Wide sum = Wide{old} + *Counter::parse(options.step.value_or("1"));
  const Wide bounded = std::clamp<Wide>(sum, lowest, highest);
  const bool is_refused = bounded != sum && !options.saturates;
  const auto value = is_refused ? old : static_cast<Number>(bounded);
  const Wide applied = Wide{value} - old;
  if (applied < kLeast || applied > kMost) return Counter::kStepTooLarge;

  if (!is_refused) store_counter<Counter>(call, key, value, options, deadline);
  call.reply().array(2);
  Counter::reply(call.reply(), value);
  Counter::reply(call.reply(), static_cast<Number>(applied));
  return {};
}

Status increx(Call& call) {
  IncrexOptions options;
  DUNLIN_TRY(options.parse(call));
  return options.is_real ? count_within_bounds<RealCounter>(call, options)
                         : count_within_bounds<WholeCounter>(call, options);
}

constexpr Command kBoundedCounterCommands[] = {
    {.name = "increx",
     .run = increx,
     .arity = -2,
     .flags = kWrite | kDenyOom | kFast,
     .keys = {key_at(1, kRw | kAccess | kUpdate)},
     .syntax = "key [BYFLOAT float|BYINT integer] [SATURATE] [LBOUND lowerbound] [UBOUND upperbound] [EX "
               "seconds|PX milliseconds|EXAT unix-time-seconds|PXAT unix-time-milliseconds|PERSIST] [ENX]",
     .summary = "Add to a counter unless that takes it out of bounds, and set its TTL."},
};

}  // namespace

std::span<const Command> tables::bounded_counters() { return kBoundedCounterCommands; }

}  // namespace dunlin
