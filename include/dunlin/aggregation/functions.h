#pragma once

#include "dunlin/aggregation/expression.h"

namespace dunlin::aggregation {

/// The evaluated arguments of a call, of which there are as many as the function takes.
struct FunctionCall {
  size_t size() const { return arguments.size(); }
  const Value& operator[](size_t index) const { return *arguments[index]; }
  /// These fail on an argument of another kind.
  Result<std::string_view> text(size_t index) const;
  Result<double> number(size_t index) const;

  std::string_view name;
  std::span<const Value* const> arguments;
  const RowFacts& facts;
};

struct Function {
  /// The evaluator knows the last two itself, since they do not need all of their arguments' values.
  enum class Form : uint8_t { kPlain, kExists, kCase };

  std::string_view name;
  size_t min_arguments;
  size_t max_arguments;
  Result<Value> (*run)(const FunctionCall& call);
  Form form = Form::kPlain;
};

/// Ignores case. Null if there is none.
const Function* find_function(std::string_view name);

std::span<const Function> text_functions();
std::span<const Function> time_functions();

inline constexpr ErrorText kComputedTooMuch{"The expression computes more than 16 MB for one row"};

}  // namespace dunlin::aggregation
