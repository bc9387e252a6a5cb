#include <cassert>
#include <cmath>

#include "dunlin/aggregation/expression_node.h"

namespace dunlin::aggregation {
namespace {

/// The value of a node. That of a literal or a property is not copied.
class Operand {
 public:
  Operand(Value computed) : computed_(std::move(computed)) {}
  explicit Operand(const Value* borrowed) : borrowed_(borrowed) {}

  const Value& operator*() const { return borrowed_ ? *borrowed_ : computed_; }
  const Value* operator->() const { return &**this; }
  Value release() {
    if (borrowed_) return *borrowed_;
    return std::move(computed_);
  }

 private:
  const Value* borrowed_ = nullptr;
  Value computed_;
};

Result<double> number_for_operator(const Value& value) {
  if (const auto number = value.to_number()) return *number;
  if (value.text()) return Error::format("Error converting string '{}' to number", *value.text());
  return Error::format("Error converting {} to number", value.list() ? "an array" : "NULL");
}

Result<int> order_of(const Value& a, const Value& b) {
  if (a.number() && b.text()) DUNLIN_TRY(number_for_operator(b));
  if (a.text() && b.number()) DUNLIN_TRY(number_for_operator(a));
  return compare(a, b);
}

Result<Value> calculate(Operator sign, const Value& left, const Value& right) {
  const double a = DUNLIN_TRY(number_for_operator(left));
  const double b = DUNLIN_TRY(number_for_operator(right));
  if (sign == Operator::kAdd) return Value(a + b);
  if (sign == Operator::kSubtract) return Value(a - b);
  if (sign == Operator::kMultiply) return Value(a * b);
  if (sign == Operator::kDivide) return Value(a / b);
  return Value(sign == Operator::kModulo ? std::fmod(a, b) : std::pow(a, b));
}

Result<Value> apply_operator(Operator sign, const Value& a, const Value& b) {
  switch (sign) {
    case Operator::kOr:
      return Value::of_truth(a.is_true() || b.is_true());
    case Operator::kAnd:
      return Value::of_truth(a.is_true() && b.is_true());
    case Operator::kEqual:
      return Value::of_truth(compare(a, b) == 0);
    case Operator::kNotEqual:
      return Value::of_truth(compare(a, b) != 0);
    case Operator::kLess:
      return Value::of_truth(DUNLIN_TRY(order_of(a, b)) < 0);
    case Operator::kLessOrEqual:
      return Value::of_truth(DUNLIN_TRY(order_of(a, b)) <= 0);
    case Operator::kGreater:
      return Value::of_truth(DUNLIN_TRY(order_of(a, b)) > 0);
    case Operator::kGreaterOrEqual:
      return Value::of_truth(DUNLIN_TRY(order_of(a, b)) >= 0);
    default:
      return calculate(sign, a, b);
  }
}

class Evaluation {
 public:
  using Node = ExpressionNode;

  Evaluation(std::span<const std::string> properties, Expression::Lookup lookup, const RowFacts& facts)
      : properties_(properties), lookup_(lookup), facts_(facts) {}

  Result<Operand> of(const Node& node) {
    switch (node.kind) {
      case Node::Kind::kLiteral:
        return Operand(&node.literal);
      case Node::Kind::kProperty:
        return of_property(node.property);
      case Node::Kind::kNot:
        return Operand(Value::of_truth(!DUNLIN_TRY(of(node.operands[0]))->is_true()));
      case Node::Kind::kChain:
        return of_chain(node);
      case Node::Kind::kCall:
        return of_call(node);
    }
    std::unreachable();
  }

 private:
  Result<Operand> of_property(size_t index) const {
    const Value& value = lookup_(index);
    if (!value.is_missing()) return Operand(&value);
    return Error::format(
        "Could not find the value for a parameter name, consider using EXISTS if applicable for {}",
        properties_[index]);
  }

  Result<Operand> of_chain(const Node& chain) {
    Operand left = DUNLIN_TRY(of(chain.operands[0]));
    for (size_t i = 0; i < chain.operators.size(); ++i) {
      const Operator sign = chain.operators[i];
      const bool is_decided = sign == (left->is_true() ? Operator::kOr : Operator::kAnd);
      if (is_decided) return Operand(Value::of_truth(left->is_true()));
      const Operand right = DUNLIN_TRY(of(chain.operands[i + 1]));
      left = DUNLIN_TRY(apply_operator(sign, *left, *right));
    }
    return left;
  }

  Result<Operand> of_call(const Node& call) {
    const auto& operands = call.operands;
    if (call.function->form == Function::Form::kCase)
      return of(operands[DUNLIN_TRY(of(operands[0]))->is_true() ? 1 : 2]);
    if (call.function->form == Function::Form::kExists) {
      const bool is_property = operands[0].kind == Node::Kind::kProperty;
      const Operand value =
          is_property ? Operand(&lookup_(operands[0].property)) : DUNLIN_TRY(of(operands[0]));
      return Operand(Value::of_truth(!value->is_nothing()));
    }
    std::vector<Operand> values;
    std::vector<const Value*> arguments;
    values.reserve(operands.size());  // so that the pointers stay valid
    arguments.reserve(operands.size());
    for (const Node& operand : operands) arguments.push_back(&*values.emplace_back(DUNLIN_TRY(of(operand))));
    Value result = DUNLIN_TRY(call.function->run({call.function->name, arguments, facts_}));
    computed_size_ += result.memory_usage();
    if (computed_size_ > kMaxComputedSize) return kComputedTooMuch;
    return Operand(std::move(result));
  }

  std::span<const std::string> properties_;
  Expression::Lookup lookup_;
  const RowFacts& facts_;
  size_t computed_size_ = 0;
};

}  // namespace

Result<Value> Expression::evaluate(Lookup lookup, const RowFacts& facts) const {
  return DUNLIN_TRY(Evaluation(properties_, lookup, facts).of(*root_)).release();
}

bool Expression::accepts(std::span<const Value> values) const {
  assert(values.size() == properties_.size());
  const auto result = evaluate([values](size_t index) -> const Value& { return values[index]; });
  return result && result->is_true();
}

}  // namespace dunlin::aggregation
