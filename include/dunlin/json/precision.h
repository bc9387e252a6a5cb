#pragma once

#include <cstdint>

#include "dunlin/base/result.h"
#include "dunlin/json/buffer.h"
#include "dunlin/json/value.h"

namespace dunlin::json {

/// A binary floating-point format of IEEE 754's kind.
struct Precision {
  std::string_view name;
  int exponent_bits;
  int fraction_bits;

  /// The number that `bits` stand for, which may be infinite or NaN.
  double decode(uint64_t bits) const;
  /// The nearest number of this format, or infinity.
  double round(double value) const;
};

inline constexpr Precision kBrainFloat{"BF16", 8, 7};
inline constexpr Precision kHalfFloat{"FP16", 5, 10};
inline constexpr Precision kSingleFloat{"FP32", 8, 23};
inline constexpr Precision kDoubleFloat{"FP64", 11, 52};

/// Appends a copy of `value` to `out` in which each array of numbers has doubles of this precision. It fails
/// if one is out of range.
Result<Value> round_arrays(Value value, const Precision& precision, Buffer& out);

}  // namespace dunlin::json
