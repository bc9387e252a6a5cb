// From the loosest to the tightest:
//
//     or         = and ("||" and)...
//     and        = comparison ("&&" comparison)...
//     comparison = sum [("==" | "!=" | "<" | "<=" | ">" | ">=") sum]
//     sum        = product (("+" | "-") product)...
//     product    = power (("*" | "/" | "%") power)...
//     power      = operand ["^" power]
//     operand    = ["+" | "-"] number | string | property | "NULL" | word "(" [or ("," or)...] ")"
//                | "(" or ")" | "!" comparison

#include <algorithm>
#include <cstdlib>

#include "dunlin/aggregation/expression_lexer.h"
#include "dunlin/aggregation/expression_node.h"
#include "dunlin/aggregation/plan.h"

namespace dunlin::aggregation {
namespace {

enum class Level : uint8_t { kOr, kAnd, kComparison, kSum, kProduct, kPower };

struct OperatorSign {
  std::string_view sign;
  Operator meaning;
  Level level;
};

constexpr OperatorSign kOperatorSigns[] = {
    {"||", Operator::kOr, Level::kOr},
    {"&&", Operator::kAnd, Level::kAnd},
    {"==", Operator::kEqual, Level::kComparison},
    {"!=", Operator::kNotEqual, Level::kComparison},
    {"<", Operator::kLess, Level::kComparison},
    {"<=", Operator::kLessOrEqual, Level::kComparison},
    {">", Operator::kGreater, Level::kComparison},
    {">=", Operator::kGreaterOrEqual, Level::kComparison},
    {"+", Operator::kAdd, Level::kSum},
    {"-", Operator::kSubtract, Level::kSum},
    {"*", Operator::kMultiply, Level::kProduct},
    {"/", Operator::kDivide, Level::kProduct},
    {"%", Operator::kModulo, Level::kProduct},
    {"^", Operator::kPower, Level::kPower},
};

class ExpressionParser {
 public:
  using Node = ExpressionNode;

  explicit ExpressionParser(std::string_view text) : text_(text), token_(token_at(text, 0)) {}

  Result<Node> parse_all() {
    Node root = DUNLIN_TRY(parse(Level::kOr));
    if (token_.kind != Token::Kind::kEnd) return syntax_error();
    return root;
  }

  std::vector<std::string> properties;
  bool needs_matched_terms = false;

 private:
  Token advance() {
    last_offset_ = token_.offset;
    if (token_.kind != Token::Kind::kSign) last_operand_ = token_.spelling;
    return std::exchange(token_, token_at(text_, token_.offset + token_.spelling.size()));
  }

  bool take(std::string_view sign) {
    const bool is_there = token_.is(sign);
    if (is_there) advance();
    return is_there;
  }

  Error syntax_error() const {
    constexpr size_t kMaxShown = 64;
    const bool is_at_end = token_.kind == Token::Kind::kEnd;
    return Error::format("Syntax error at offset {} near '{}'", is_at_end ? last_offset_ : token_.offset,
                         (is_at_end ? last_operand_ : token_.spelling).substr(0, kMaxShown));
  }

  const OperatorSign* operator_at(Level level) const {
    const auto matches = [&](const OperatorSign& sign) {
      return sign.level == level && token_.is(sign.sign);
    };
    const auto* found = std::ranges::find_if(kOperatorSigns, matches);
    return found == std::end(kOperatorSigns) ? nullptr : found;
  }

  Result<Node> parse_nested(Level level) {
    if (++depth_ > kMaxExpressionDepth)
      return Error::format("Syntax error at offset {}: nested more than {} deep", last_offset_,
                           kMaxExpressionDepth);
    auto node = parse(level);
    --depth_;
    return node;
  }

  Result<Node> parse(Level level) {
    const auto tighter = static_cast<Level>(std::to_underlying(level) + 1);
    Node first = DUNLIN_TRY(level == Level::kPower ? parse_operand() : parse(tighter));
    if (!operator_at(level)) return first;
    Node chain{.kind = Node::Kind::kChain};
    chain.operands.push_back(std::move(first));
    while (const OperatorSign* sign = operator_at(level)) {
      if (level == Level::kComparison && !chain.operators.empty()) return syntax_error();
      advance();
      chain.operators.push_back(sign->meaning);
      chain.operands.push_back(DUNLIN_TRY(level == Level::kPower ? parse_nested(level) : parse(tighter)));
    }
    return chain;
  }

  Result<Node> parse_operand() {
    if (token_.kind == Token::Kind::kString) return literal(Value(advance().content()));
    if (token_.kind == Token::Kind::kProperty) return parse_property();
    if (token_.kind == Token::Kind::kWord) return parse_word();
    if (take("!")) {
      Node negation{.kind = Node::Kind::kNot};
      negation.operands.push_back(DUNLIN_TRY(parse_nested(Level::kComparison)));
      return negation;
    }
    if (take("(")) {
      Node inner = DUNLIN_TRY(parse_nested(Level::kOr));
      if (!take(")")) return syntax_error();
      return inner;
    }
    const bool is_negative = !take("+") && take("-");
    if (token_.kind != Token::Kind::kNumber) return syntax_error();
    // What is out of range becomes infinite or zero.
    const double number = std::strtod(std::string(advance().spelling).c_str(), nullptr);
    return literal(Value(is_negative ? -number : number));
  }

  Result<Node> parse_property() {
    std::string name = advance().content();
    const size_t index = std::ranges::find(properties, name) - properties.begin();
    if (index == kMaxProperties)
      return Error::format("An expression cannot read more than {} properties", kMaxProperties);
    if (index == properties.size()) properties.push_back(std::move(name));
    return Node{.kind = Node::Kind::kProperty, .property = index};
  }

  Result<Node> parse_word() {
    const std::string_view word = advance().spelling;
    if (!take("(")) {
      if (word == "NULL") return literal(Value::null());
      return Error::format("Unknown symbol '{}'", word);
    }
    Node call{.kind = Node::Kind::kCall, .function = find_function(word)};
    if (!call.function) return Error::format("Unknown function name '{}'", word);
    while (!take(")")) {
      if (!call.operands.empty() && !take(",")) return syntax_error();
      call.operands.push_back(DUNLIN_TRY(parse_nested(Level::kOr)));
    }
    needs_matched_terms = needs_matched_terms || call.function->name == "matched_terms";
    const size_t count = call.operands.size();
    const size_t min = call.function->min_arguments;
    const size_t max = call.function->max_arguments;
    if (count >= min && count <= max) return call;
    if (min == max) return Error::format("Function '{}' expects {} arguments, but got {}", word, min, count);
    return Error::format("Function '{}' expects between {} and {} arguments, but got {}", word, min, max,
                         count);
  }

  static Node literal(Value value) { return {.kind = Node::Kind::kLiteral, .literal = std::move(value)}; }

  std::string_view text_;
  Token token_;
  size_t last_offset_ = 0;
  std::string_view last_operand_;
  size_t depth_ = 0;
};

}  // namespace

Result<Expression> Expression::parse(std::string_view text) {
  if (text.size() > kMaxExpressionSize)
    return Error::format("An expression cannot be longer than {} bytes", kMaxExpressionSize);
  ExpressionParser parser(text);
  Expression expression;
  expression.root_ = std::make_shared<const ExpressionNode>(DUNLIN_TRY(parser.parse_all()));
  expression.properties_ = std::move(parser.properties);
  expression.needs_matched_terms_ = parser.needs_matched_terms;
  return expression;
}

}  // namespace dunlin::aggregation
