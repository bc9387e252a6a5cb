#include "dunlin/json/encoding.h"

#include <algorithm>
#include <cassert>
#include <cmath>
#include <optional>

namespace dunlin::json {
namespace {

constexpr std::array<double, 16> kPowersOfTen = {1e0, 1e1, 1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                                                 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15};
/// The bits of the exponent in each form.
constexpr int kScaleBits16 = 3;
constexpr int kScaleBits32 = 4;

template <class T>
char* write_tagged(Tag tag, T payload, char* out) {
  store(out, tag);
  store(out + 1, payload);
  return out + 1 + sizeof payload;
}

char* write_integer(int64_t value, char* out) {
  constexpr int kFirst = std::to_underlying(Tag::kSmallInteger);
  if (value >= 0 && value < std::to_underlying(Tag::kNull) - kFirst) {
    *out = static_cast<char>(kFirst + value);
    return out + 1;
  }
  if (std::in_range<int8_t>(value)) return write_tagged(Tag::kInt8, static_cast<int8_t>(value), out);
  if (std::in_range<int16_t>(value)) return write_tagged(Tag::kInt16, static_cast<int16_t>(value), out);
  if (std::in_range<int32_t>(value)) return write_tagged(Tag::kInt32, static_cast<int32_t>(value), out);
  return write_tagged(Tag::kInt64, value, out);
}

struct Decimal {
  int32_t digits;
  int32_t scale;
};

/// Prices and measurements are shorter as text than as doubles, and shorter still in this form.
std::optional<Decimal> as_decimal(double value) {
  constexpr double kLimit = (1 << (31 - kScaleBits32)) - 1;
  if (std::abs(value) > kLimit || (value == 0 && std::signbit(value))) return std::nullopt;
  int32_t scale = 0;
  while (scale + 1 < std::ssize(kPowersOfTen) && std::abs(value) * kPowersOfTen[scale + 1] <= kLimit) ++scale;
  auto digits = static_cast<int32_t>(std::lround(value * kPowersOfTen[scale]));
  if (digits / kPowersOfTen[scale] != value) return std::nullopt;
  for (; scale > 0 && digits % 10 == 0; --scale) digits /= 10;
  return Decimal{digits, scale};
}

char* write_real(double value, char* out) {
  const auto decimal = as_decimal(value);
  if (!decimal) return write_tagged(Tag::kDouble, value, out);
  const int32_t narrow = decimal->digits << kScaleBits16 | decimal->scale;
  if (decimal->scale < 1 << kScaleBits16 && std::in_range<int16_t>(narrow))
    return write_tagged(Tag::kDecimal16, static_cast<int16_t>(narrow), out);
  return write_tagged(Tag::kDecimal32, decimal->digits << kScaleBits32 | decimal->scale, out);
}

double from_decimal(int32_t word, int scale_bits) {
  return (word >> scale_bits) / kPowersOfTen[word & ((1 << scale_bits) - 1)];
}

}  // namespace

bool needs_no_escapes(std::string_view text) {
  return std::ranges::none_of(text,
                              [](char c) { return static_cast<uint8_t>(c) < ' ' || c == '"' || c == '\\'; });
}

char* write_number(Number number, char* out) {
  if (const auto* integer = std::get_if<int64_t>(&number)) return write_integer(*integer, out);
  if (const auto* real = std::get_if<double>(&number)) return write_real(*real, out);
  const uint64_t large = std::get<uint64_t>(number);
  return large > INT64_MAX ? write_tagged(Tag::kUint64, large, out)
                           : write_integer(static_cast<int64_t>(large), out);
}

Number number_at(const char* at) {
  switch (tag_at(at)) {
    case Tag::kInt8:
      return int64_t{load<int8_t>(at + 1)};
    case Tag::kInt16:
      return int64_t{load<int16_t>(at + 1)};
    case Tag::kInt32:
      return int64_t{load<int32_t>(at + 1)};
    case Tag::kInt64:
      return load<int64_t>(at + 1);
    case Tag::kUint64:
      return load<uint64_t>(at + 1);
    case Tag::kDecimal16:
      return from_decimal(load<int16_t>(at + 1), kScaleBits16);
    case Tag::kDecimal32:
      return from_decimal(load<int32_t>(at + 1), kScaleBits32);
    case Tag::kDouble:
      return load<double>(at + 1);
    default:
      assert(tag_at(at) >= Tag::kSmallInteger && tag_at(at) < Tag::kNull);
      return int64_t{std::to_underlying(tag_at(at)) - std::to_underlying(Tag::kSmallInteger)};
  }
}

}  // namespace dunlin::json
