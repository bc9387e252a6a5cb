#pragma once

#include <bit>
#include <cstdint>
#include <utility>

#include "dunlin/vectors/space.h"

namespace dunlin::vectors {

/// The upper half of a float.
struct Bfloat16 {
  uint16_t bits;

  /// Ties go to even.
  static Bfloat16 nearest(float number);
  explicit operator float() const { return std::bit_cast<float>(uint32_t{bits} << 16); }
};

/// IEEE 754 half precision.
struct Float16 {
  uint16_t bits;

  /// Ties go to even, and what is too large becomes infinite.
  static Float16 nearest(float number);
  explicit operator float() const {
    const uint32_t magnitude = bits & 0x7fffU;
    const uint32_t sign = (bits & 0x8000U) << 16;
    if (magnitude >= 0x7c00) return std::bit_cast<float>(sign | 0x7f800000U | magnitude << 13);
    // In a float's place the exponent is too small by the difference of the two biases.
    return std::bit_cast<float>(sign | magnitude << 13) * 0x1p112F;
  }
};

/// Calls `visit` with a zero of the C++ type that stands for `type`.
template <class Visit>
auto with_element(ElementType type, Visit visit) {
  switch (type) {
    case ElementType::kFloat32:
      return visit(float{});
    case ElementType::kFloat64:
      return visit(double{});
    case ElementType::kBfloat16:
      return visit(Bfloat16{});
    case ElementType::kFloat16:
      return visit(Float16{});
    case ElementType::kInt8:
      return visit(int8_t{});
    case ElementType::kUint8:
      return visit(uint8_t{});
  }
  std::unreachable();
}

/// What elements are computed in. Sums of bytes are exact: 255² × kMaxDimension is below 2³¹.
template <class Element>
using Widened = std::conditional_t<std::is_integral_v<Element>, int32_t,
                                   std::conditional_t<std::is_same_v<Element, double>, double, float>>;

}  // namespace dunlin::vectors
