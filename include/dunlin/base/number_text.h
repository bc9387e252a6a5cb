#pragma once

#include <array>
#include <charconv>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace dunlin {

/// Accepts only the canonical spelling (no plus sign, spaces or leading zeros), so that printing
/// the result gives `text` back.
inline std::optional<int64_t> parse_integer(std::string_view text) {
  constexpr size_t kMaxDigits = 19;
  const bool negative = text.starts_with('-');
  if (negative) text.remove_prefix(1);
  if (text.empty() || text.size() > kMaxDigits) return std::nullopt;
  if (text[0] == '0' && (negative || text.size() > 1)) return std::nullopt;
  uint64_t magnitude = 0;
  for (const char c : text) {
    if (c < '0' || c > '9') return std::nullopt;
    magnitude = magnitude * 10 + (c - '0');
  }
  if (magnitude > uint64_t{INT64_MAX} + (negative ? 1 : 0)) return std::nullopt;
  return static_cast<int64_t>(negative ? 0 - magnitude : magnitude);
}

/// Decimal digits only; leading zeros are fine.
std::optional<uint64_t> parse_unsigned(std::string_view text);
/// The same after any white space and a plus sign, as strtoull allows.
std::optional<uint64_t> parse_unsigned_leniently(std::string_view text);

/// What strtod reads, as long as that is all of `text`, in range, not NaN and without leading space.
std::optional<double> parse_double(std::string_view text);
std::optional<long double> parse_long_double(std::string_view text);

/// The text of a number, without allocating.
class NumberText {
 public:
  NumberText() = default;
  explicit NumberText(int64_t value)
      : size_(static_cast<uint8_t>(std::to_chars(text_.begin(), text_.end(), value).ptr - text_.begin())) {}
  /// The shortest text that reads back as `value`: "3", "0.25", "1e+30", "-inf".
  explicit NumberText(double value);

  std::string_view view() const { return {text_.data(), size_}; }
  operator std::string_view() const { return view(); }

 private:
  std::array<char, 31> text_;
  uint8_t size_ = 0;
};

/// Fixed notation with up to 17 decimals and no trailing zeros. `value` is finite.
std::string format_long_double(long double value);

/// "512B", "1.50M".
std::string format_bytes(uint64_t bytes);

/// `a + b`, unless that overflows.
inline std::optional<int64_t> checked_add(int64_t a, int64_t b) {
  int64_t sum = 0;
  if (__builtin_add_overflow(a, b, &sum)) return std::nullopt;
  return sum;
}

}  // namespace dunlin
