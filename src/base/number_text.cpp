#include "dunlin/base/number_text.h"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <cerrno>
#include <cfloat>
#include <cmath>
#include <cstdlib>

#include "dunlin/base/bytes.h"

namespace dunlin {
namespace {

/// Room for any long double in fixed notation; longer input is refused.
constexpr size_t kMaxLongDoubleText = 5 * 1024;

template <class Number>
std::optional<Number> parse_with(Number (*convert)(const char*, char**), std::string_view text) {
  if (text.empty() || std::isspace(static_cast<unsigned char>(text[0])) != 0) return std::nullopt;
  const std::string terminated(text);
  char* end = nullptr;
  errno = 0;
  const Number value = convert(terminated.c_str(), &end);
  const bool out_of_range = errno == ERANGE && (std::isinf(value) || value == 0);
  if (end != terminated.c_str() + terminated.size() || out_of_range || std::isnan(value)) return std::nullopt;
  return value;
}

/// Writes a finite, positive `value` from its shortest digits. An exponent appears where plain notation
/// would need more than seven trailing zeros, or more than six decimals for a value far from 1.
char* write_shortest(char* out, double value) {
  std::array<char, 32> scientific{};
  char* const end =
      std::to_chars(scientific.begin(), scientific.end(), value, std::chars_format::scientific).ptr;
  char* const mark = std::find(scientific.begin(), end, 'e');
  const auto exponent = static_cast<int>(std::strtol(mark + 1, nullptr, 10));
  const std::string_view digits(scientific.begin(), std::remove(scientific.begin(), mark, '.'));
  const int last_digit_power = exponent + 1 - static_cast<int>(digits.size());

  if (last_digit_power >= 0 && last_digit_power <= 7) {
    return std::fill_n(copy_bytes(digits, out), last_digit_power, '0');
  }
  if (last_digit_power < 0 && (last_digit_power > -7 || std::abs(exponent) < 4)) {
    if (exponent < 0) return fmt::format_to(out, "0.{:0>{}}", digits, -last_digit_power);
    return fmt::format_to(out, "{}.{}", digits.substr(0, exponent + 1), digits.substr(exponent + 1));
  }
  return fmt::format_to(out, "{}{}{}e{:+}", digits[0], digits.size() > 1 ? "." : "", digits.substr(1),
                        exponent);
}

}  // namespace

std::optional<uint64_t> parse_unsigned(std::string_view text) {
  uint64_t value = 0;
  const auto [end, error] = std::from_chars(text.begin(), text.end(), value);
  if (error != std::errc() || end != text.end()) return std::nullopt;
  return value;
}

std::optional<uint64_t> parse_unsigned_leniently(std::string_view text) {
  text.remove_prefix(std::min(text.find_first_not_of(" \t\n\v\f\r"), text.size()));
  return parse_unsigned(text.substr(text.starts_with('+') ? 1 : 0));
}

std::optional<double> parse_double(std::string_view text) {
  double value = 0;
  const auto [end, error] = std::from_chars(text.begin(), text.end(), value);
  if (error == std::errc() && end == text.end() && !std::isnan(value)) return value;
  return parse_with(std::strtod, text);  // the rarer spellings: a plus sign, hexadecimal
}

std::optional<long double> parse_long_double(std::string_view text) {
  if (text.size() >= kMaxLongDoubleText) return std::nullopt;
  return parse_with(std::strtold, text);
}

NumberText::NumberText(double value) {
  char* out = text_.begin();
  const double magnitude = std::fabs(value);
  if (std::signbit(value) && !std::isnan(value)) *out++ = '-';
  if (magnitude <= 0x1p62 && static_cast<double>(static_cast<int64_t>(magnitude)) == magnitude) {
    out = std::to_chars(out, text_.end(), static_cast<int64_t>(magnitude)).ptr;
  } else if (std::isfinite(value)) {
    out = write_shortest(out, magnitude);
  } else {
    out = std::copy_n(std::isnan(value) ? "nan" : "inf", 3, out);
  }
  size_ = static_cast<uint8_t>(out - text_.begin());
}

std::string format_long_double(long double value) {
  std::array<char, kMaxLongDoubleText> buffer;
  const auto write = [&](auto number) {
    return std::to_chars(buffer.begin(), buffer.end(), number, std::chars_format::fixed, 17).ptr;
  };
  // The same digits come several times sooner from a double.
  const bool is_double = std::fabs(value) <= DBL_MAX && static_cast<double>(value) == value;
  std::string_view text(buffer.begin(), is_double ? write(static_cast<double>(value)) : write(value));
  text = text.substr(0, text.find_last_not_of('0') + 1);
  if (text.ends_with('.')) text.remove_suffix(1);
  return std::string(text == "-0" ? "0" : text);
}

std::string format_bytes(uint64_t bytes) {
  if (bytes < 1024) return fmt::format("{}B", bytes);
  constexpr std::string_view kUnits = "KMGTPE";
  double scaled = static_cast<double>(bytes) / 1024;
  size_t unit = 0;
  for (; scaled >= 1024; ++unit) scaled /= 1024;
  return fmt::format("{:.2f}{}", scaled, kUnits[unit]);
}

}  // namespace dunlin
