#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace dunlin {

/// One argument of a command, as COMMAND DOCS describes it.
struct SyntaxNode {
  enum class Kind { kValue, kKeyword, kChoice, kSequence };

  Kind kind = Kind::kValue;
  std::string name;
  /// The keyword itself, or the one that stands before the argument.
  std::string token;
  bool optional = false;
  bool repeats = false;
  /// The keyword is given again for each repetition.
  bool token_repeats = false;
  std::vector<SyntaxNode> children;

  bool operator==(const SyntaxNode&) const = default;
};

/// Reads a Command's `syntax`: words, `[optional]`, `<grouped>`, `a|b`, and `x [x ...]` or `[x ...]` for
/// repetition.
std::vector<SyntaxNode> parse_syntax(std::string_view syntax);

}  // namespace dunlin
