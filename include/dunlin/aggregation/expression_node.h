#pragma once

#include "dunlin/aggregation/functions.h"

namespace dunlin::aggregation {

enum class Operator : uint8_t {
  kOr,
  kAnd,
  kEqual,
  kNotEqual,
  kLess,
  kLessOrEqual,
  kGreater,
  kGreaterOrEqual,
  kAdd,
  kSubtract,
  kMultiply,
  kDivide,
  kModulo,
  kPower,
};

/// A node of a parsed expression. A run such as `a + b - c` is one node, a *chain*, so that only nesting
/// makes the tree deep, and with it the recursion of whatever walks it.
struct ExpressionNode {
  enum class Kind : uint8_t { kLiteral, kProperty, kNot, kChain, kCall };

  Kind kind;
  Value literal;
  size_t property = 0;  ///< An index into Expression::properties().
  const Function* function = nullptr;
  std::vector<ExpressionNode> operands;
  std::vector<Operator> operators;  ///< Of a chain: one between each two operands, applied from the left.
};

}  // namespace dunlin::aggregation
