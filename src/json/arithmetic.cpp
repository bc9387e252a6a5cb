#include "dunlin/json/arithmetic.h"

#include <cmath>
#include <optional>

namespace dunlin::json {
namespace {

using WideInteger = __int128_t;

template <class T>
T converted(Number number) {
  return std::visit([](auto any) { return static_cast<T>(any); }, number);
}

std::optional<WideInteger> product_of(WideInteger left, WideInteger right) {
  WideInteger product = 0;
  return __builtin_mul_overflow(left, right, &product) ? std::nullopt : std::optional(product);
}

std::optional<WideInteger> power_of(WideInteger base, WideInteger exponent) {
  // Only 0, 1 and -1 can have a higher power, and for them it only matters whether that is odd.
  constexpr int kHighest = 128;
  if (exponent > kHighest) exponent = kHighest + exponent % 2;
  std::optional<WideInteger> power = 1;
  for (; power && exponent > 0; --exponent) power = product_of(*power, base);
  return power;
}

Result<Number> compute_integer(Operation operation, WideInteger left, WideInteger right) {
  std::optional<WideInteger> result = left + right;
  if (operation == Operation::kMultiply) result = product_of(left, right);
  if (operation == Operation::kRaise) result = power_of(left, right);
  const WideInteger highest = left > INT64_MAX || right > INT64_MAX ? UINT64_MAX : uint64_t{INT64_MAX};
  if (!result || *result < INT64_MIN || *result > highest) return Error("ERR numeric overflow");
  return *result > INT64_MAX ? Number(static_cast<uint64_t>(*result)) : Number(static_cast<int64_t>(*result));
}

Result<Number> compute_real(Operation operation, double left, double right) {
  double result = left + right;
  if (operation == Operation::kMultiply) result = left * right;
  if (operation == Operation::kRaise) result = std::pow(left, right);
  if (!std::isfinite(result)) return Error("ERR result is not a number");
  return Number(result);
}

}  // namespace

Result<Number> compute(Operation operation, Number left, Number right) {
  const bool is_real = std::holds_alternative<double>(left) || std::holds_alternative<double>(right) ||
                       (operation == Operation::kRaise && converted<double>(right) < 0);
  if (is_real) return compute_real(operation, converted<double>(left), converted<double>(right));
  return compute_integer(operation, converted<WideInteger>(left), converted<WideInteger>(right));
}

}  // namespace dunlin::json
