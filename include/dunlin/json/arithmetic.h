#pragma once

#include "dunlin/base/result.h"
#include "dunlin/json/encoding.h"

namespace dunlin::json {

enum class Operation : uint8_t { kAdd, kMultiply, kRaise };

/// Two integers give an integer, unless the power is negative; anything else gives a double. It fails rather
/// than wrap around or give a number that is not finite. A result may be above INT64_MAX only if an operand
/// is.
Result<Number> compute(Operation operation, Number left, Number right);

}  // namespace dunlin::json
