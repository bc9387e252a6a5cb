// Times are seconds since the Unix epoch, and dates are in UTC. What is no time gives null.

#include <array>
#include <cmath>
#include <ctime>

#include "dunlin/aggregation/functions.h"

namespace dunlin::aggregation {
namespace {

std::optional<std::tm> date_of(const Value& value) {
  constexpr double kLatest = 0x1p53;
  const auto seconds = value.to_number();
  if (!seconds || std::isnan(*seconds) || std::abs(*seconds) > kLatest) return std::nullopt;
  const auto time = static_cast<std::time_t>(std::floor(*seconds));
  std::tm date{};
  return gmtime_r(&time, &date) ? std::optional(date) : std::nullopt;
}

Value seconds_of(std::tm date) { return Value(static_cast<double>(timegm(&date))); }

template <int std::tm::* kPart, int kBase = 0>
Result<Value> part_of_date(const FunctionCall& call) {
  const auto date = date_of(call[0]);
  return date ? Value(static_cast<double>((*date).*kPart + kBase)) : Value::null();
}

enum class Period : uint8_t { kMinute, kHour, kDay, kMonth };

template <Period kPeriod>
Result<Value> start_of(const FunctionCall& call) {
  auto date = date_of(call[0]);
  if (!date) return Value::null();
  date->tm_sec = 0;
  if (kPeriod >= Period::kHour) date->tm_min = 0;
  if (kPeriod >= Period::kDay) date->tm_hour = 0;
  if (kPeriod >= Period::kMonth) date->tm_mday = 1;
  return seconds_of(*date);
}

Result<Value> format_time(const FunctionCall& call) {
  const std::string pattern(call.size() > 1 ? DUNLIN_TRY(call.text(1)) : "%FT%TZ");
  const auto date = date_of(call[0]);
  std::array<char, 1024> text{};
  const size_t size = date ? std::strftime(text.data(), text.size(), pattern.c_str(), &*date) : 0;
  return size > 0 ? Value(std::string(text.data(), size)) : Value::null();
}

Result<Value> parse_time(const FunctionCall& call) {
  const std::string text(DUNLIN_TRY(call.text(0)));
  const std::string pattern(DUNLIN_TRY(call.text(1)));
  std::tm date{};
  return strptime(text.c_str(), pattern.c_str(), &date) ? seconds_of(date) : Value::null();
}

constexpr Function kTimeFunctions[] = {
    {"timefmt", 1, 2, format_time},
    {"parsetime", 2, 2, parse_time},
    {"minute", 1, 1, start_of<Period::kMinute>},
    {"hour", 1, 1, start_of<Period::kHour>},
    {"day", 1, 1, start_of<Period::kDay>},
    {"month", 1, 1, start_of<Period::kMonth>},
    {"year", 1, 1, part_of_date<&std::tm::tm_year, 1900>},
    {"monthofyear", 1, 1, part_of_date<&std::tm::tm_mon>},
    {"dayofyear", 1, 1, part_of_date<&std::tm::tm_yday>},
    {"dayofmonth", 1, 1, part_of_date<&std::tm::tm_mday>},
    {"dayofweek", 1, 1, part_of_date<&std::tm::tm_wday>},
};

}  // namespace

std::span<const Function> time_functions() { return kTimeFunctions; }

}  // namespace dunlin::aggregation
