#include "dunlin/json/precision.h"

#include <charconv>
#include <cmath>

#include "dunlin/json/builder.h"

namespace dunlin::json {
namespace {

int bias_of(const Precision& precision) { return (1 << (precision.exponent_bits - 1)) - 1; }

/// The double with the fewest digits that rounds to `rounded`, so that 0.1 still reads 0.1.
double shortest_for(double rounded, const Precision& precision) {
  constexpr int kDigitsOfSingle = 9;
  for (int digits = 1; digits <= kDigitsOfSingle; ++digits) {
    std::array<char, 32> text;
    const char* end =
        std::to_chars(text.begin(), text.end(), rounded, std::chars_format::general, digits).ptr;
    double shorter = 0;
    if (std::from_chars(text.data(), end, shorter).ec == std::errc() && precision.round(shorter) == rounded)
      return shorter;
  }
  return rounded;
}

bool write_rounded(Value value, const Precision& precision, Builder& builder) {
  if (!value.is_container()) {
    builder.copy(value);
    return true;
  }
  Builder::Open container = builder.open();
  if (value.kind() == Kind::kObject) {
    const bool fits = value.for_each_member([&](std::string_view name, Value member) {
      builder.string(name);
      return write_rounded(member, precision, builder);
    });
    builder.close_object(container);
    return fits;
  }
  const bool is_all_numbers = value.for_each_element([](Value element) { return element.is_number(); });
  const bool fits = value.for_each_element([&](Value element) {
    if (!is_all_numbers) return write_rounded(element, precision, builder);
    const double rounded = precision.round(element.real());
    if (std::isinf(rounded)) return false;
    builder.number(precision.name == kDoubleFloat.name ? rounded : shortest_for(rounded, precision));
    return true;
  });
  builder.close_array(container);
  return fits;
}

}  // namespace

double Precision::decode(uint64_t bits) const {
  const uint64_t one = uint64_t{1} << fraction_bits;
  const int top = (1 << exponent_bits) - 1;
  const int exponent = static_cast<int>(bits >> fraction_bits) & top;
  const uint64_t fraction = bits & (one - 1);
  double size = std::ldexp(static_cast<double>(exponent == 0 ? fraction : one + fraction),
                           std::max(exponent, 1) - bias_of(*this) - fraction_bits);
  if (exponent == top) size = fraction == 0 ? INFINITY : NAN;
  return (bits >> (exponent_bits + fraction_bits) & 1) != 0 ? -size : size;
}

double Precision::round(double value) const {
  if (value == 0) return value;
  const int last_bit = std::max(std::ilogb(value), 1 - bias_of(*this)) - fraction_bits;
  const double rounded = std::ldexp(std::nearbyint(std::ldexp(value, -last_bit)), last_bit);
  return std::ilogb(rounded) > bias_of(*this) ? std::copysign(INFINITY, value) : rounded;
}

Result<Value> round_arrays(Value value, const Precision& precision, Buffer& out) {
  const size_t start = out.size();
  Builder builder(out);
  if (!write_rounded(value, precision, builder))
    return Error::format("ERR value out of range for {}", precision.name);
  if (!builder.fits()) return kTooLarge;
  return Value(out.data() + start);
}

}  // namespace dunlin::json
