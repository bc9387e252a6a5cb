#pragma once

#include <memory>
#include <span>

#include "dunlin/aggregation/value.h"
#include "dunlin/base/function_ref.h"
#include "dunlin/base/result.h"

namespace dunlin::aggregation {

inline constexpr size_t kMaxExpressionSize = size_t{64} << 10;
/// Of parentheses, calls and prefix operators within each other.
inline constexpr size_t kMaxExpressionDepth = 128;
/// Of all that functions return in one evaluation, by Value::memory_usage().
inline constexpr size_t kMaxComputedSize = size_t{16} << 20;

/// What a row knows beside its properties.
struct RowFacts {
  /// The words of the query that the document has, for matched_terms().
  std::span<const std::string> matched_terms;
};

struct ExpressionNode;

/// An expression of APPLY, FILTER or an index's FILTER, such as `@price * 2 > 10 && exists(@name)`.
/// Immutable and cheap to copy. Errors are Redis's texts, which carry no code.
class Expression {
 public:
  /// A syntax error names its offset.
  static Result<Expression> parse(std::string_view text);

  /// The properties that it reads, each once, without their "@".
  const std::vector<std::string>& properties() const { return properties_; }
  bool needs_matched_terms() const { return needs_matched_terms_; }

  /// Gives the value of `properties()[index]`, which must stay valid during the evaluation.
  using Lookup = FunctionRef<const Value&(size_t index)>;

  /// Fails on an operand of the wrong kind, and on a missing property outside exists().
  Result<Value> evaluate(Lookup lookup, const RowFacts& facts = {}) const;

  /// For an index's FILTER: `values` are those of properties(), in order. A failure counts as false.
  bool accepts(std::span<const Value> values) const;

 private:
  Expression() = default;

  std::shared_ptr<const ExpressionNode> root_;
  std::vector<std::string> properties_;
  bool needs_matched_terms_ = false;
};

}  // namespace dunlin::aggregation
