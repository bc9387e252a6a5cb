#include "dunlin/config/setting.h"

#include <algorithm>

#include "dunlin/base/number_text.h"
#include "dunlin/base/text.h"

namespace dunlin {
namespace {

Status assign_in_range(int64_t& variable, int64_t value, int64_t min, int64_t max) {
  if (value < min || value > max)
    return Error::format("argument must be between {} and {} inclusive", min, max);
  variable = value;
  return {};
}

std::string describe_range(int64_t min, int64_t max) {
  return max == INT64_MAX ? fmt::format("{} or more", min) : fmt::format("{} to {}", min, max);
}

std::string with_largest_unit(int64_t bytes) {
  for (const auto& [unit, factor] : {std::pair{"gb", 1 << 30}, {"mb", 1 << 20}, {"kb", 1 << 10}}) {
    if (bytes != 0 && bytes % factor == 0) return fmt::format("{}{}", bytes / factor, unit);
  }
  return std::to_string(bytes);
}

}  // namespace

std::optional<int64_t> parse_byte_size(std::string_view text) {
  constexpr std::pair<std::string_view, int64_t> kUnits[] = {
      {"", 1},          {"b", 1},        {"k", 1000},          {"kb", 1 << 10},
      {"m", 1'000'000}, {"mb", 1 << 20}, {"g", 1'000'000'000}, {"gb", 1 << 30}};
  const size_t digits = std::min(text.find_first_not_of("0123456789"), text.size());
  const auto count = parse_unsigned(text.substr(0, digits));
  for (const auto& [unit, factor] : kUnits) {
    int64_t bytes = 0;
    if (count && equals_ignoring_case(text.substr(digits), unit) &&
        !__builtin_mul_overflow(*count, factor, &bytes)) {
      return bytes;
    }
  }
  return std::nullopt;
}

Binding bind_flag(bool& variable) {
  return {.parse = [&variable](std::string_view text) -> Status {
            const bool yes = equals_ignoring_case(text, "yes");
            if (!yes && !equals_ignoring_case(text, "no")) return Error("argument must be 'yes' or 'no'");
            variable = yes;
            return {};
          },
          .format = [&variable] { return variable ? "yes" : "no"; },
          .accepts = "yes, no"};
}

Binding bind_integer(int64_t& variable, int64_t min, int64_t max) {
  return {.parse = [&variable, min, max](std::string_view text) -> Status {
            const auto value = parse_integer(text);
            if (!value) return Error("argument couldn't be parsed into an integer");
            return assign_in_range(variable, *value, min, max);
          },
          .format = [&variable] { return std::to_string(variable); },
          .accepts = describe_range(min, max)};
}

Binding bind_octal(int64_t& variable, int64_t max) {
  return {.parse = [&variable, max](std::string_view text) -> Status {
            int64_t value = 0;
            const auto [end, error] = std::from_chars(text.begin(), text.end(), value, 8);
            if (error != std::errc() || end != text.end())
              return Error("argument couldn't be parsed as an octal number");
            if (value < 0 || value > max)
              return Error::format("argument must be between 0 and {:o} inclusive", max);
            variable = value;
            return {};
          },
          .format = [&variable] { return fmt::format("{:o}", variable); },
          .accepts = fmt::format("0 to {:o}, octal", max)};
}

Binding bind_bytes(int64_t& variable, int64_t min, int64_t max) {
  return {.parse = [&variable, min, max](std::string_view text) -> Status {
            const auto value = parse_byte_size(text);
            if (!value) return Error("argument must be a memory value");
            return assign_in_range(variable, *value, min, max);
          },
          .format = [&variable] { return std::to_string(variable); },
          .accepts = describe_range(min, max) + " bytes",
          .format_for_file = [&variable] { return with_largest_unit(variable); }};
}

Binding bind_text(std::string& variable) {
  return {.parse = [&variable](std::string_view text) -> Status {
            variable = text;
            return {};
          },
          .format = [&variable] { return variable; },
          .accepts = "text"};
}

Binding bind_choice(std::vector<std::string_view> names, std::function<size_t()> get,
                    std::function<void(size_t)> set) {
  std::string listed = join(names, ", ");
  auto parse = [names, listed, set = std::move(set)](std::string_view text) -> Status {
    const auto found =
        std::ranges::find_if(names, [&](auto name) { return equals_ignoring_case(text, name); });
    if (found == names.end()) return Error::format("argument(s) must be one of the following: {}", listed);
    set(found - names.begin());
    return {};
  };
  return {.parse = std::move(parse),
          .format = [names = std::move(names), get = std::move(get)] { return std::string(names[get()]); },
          .accepts = std::move(listed)};
}

}  // namespace dunlin
