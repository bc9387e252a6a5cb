#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "dunlin/search/query.h"

namespace dunlin::search {

/// The text of a query, piece by piece. Punctuation that has no meaning in queries counts as white space.
/// A parameter comes out as a whole value, and is never scanned.
class QueryScanner {
 public:
  QueryScanner(std::string_view text, const QuerySyntax& syntax) : text_(text), syntax_(syntax) {}

  /// These three first skip white space. peek() gives NUL at the end.
  char peek();
  bool is_at(std::string_view sign);
  bool take(std::string_view sign);
  Status expect(std::string_view sign) { return take(sign) ? Status() : syntax_error(); }
  /// Skips blanks alone, for a sign that is white space elsewhere, such as ">".
  bool take_operator(std::string_view sign);
  /// Skips nothing.
  bool take_adjacent(char sign);
  bool take_keyword(std::string_view keyword);

  bool is_at_word();
  /// A word or a decimal number, unescaped.
  Result<std::string> word();
  /// From dialect 2 on.
  bool is_at_parameter() { return syntax_.dialect >= 2 && peek() == '$'; }
  Result<std::string_view> parameter();
  bool is_at_value() { return is_at_word() || is_at_parameter(); }
  Result<std::string> value();
  /// Whether a value follows with nothing between.
  bool is_adjacent_value() const;
  bool is_at_negative_number();
  /// A literal or a parameter, with any sign; "inf" too.
  Result<double> number();
  /// Requires that peek() is a quote. Gives what is between it and the next, still escaped.
  Result<std::string_view> quoted();
  /// The value, if all of `text` names a parameter; otherwise `text`.
  Result<std::string_view> resolve(std::string_view text) const;

  size_t offset() const { return at_; }
  void rewind(size_t offset) { at_ = offset; }
  /// "`problem` at offset `offset` near `near`".
  static Error error_at(std::string_view problem, size_t offset, std::string_view near);
  Error syntax_error();

 private:
  std::string_view rest() const { return text_.substr(at_); }
  bool is_meaningful() const;
  size_t decimal_size(size_t from) const;
  std::string_view consume(size_t size);

  std::string_view text_;
  const QuerySyntax& syntax_;
  size_t at_ = 0;
  /// For errors: the last word, and where the last piece of any kind began.
  std::string_view last_word_;
  size_t last_offset_ = 0;
};

}  // namespace dunlin::search
