#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

namespace dunlin::aggregation {

/// A property of a row, or the result of an expression. A *missing* value is left out of a reply, and is
/// what exists() asks about; a *null* is shown.
class Value {
 public:
  using List = std::vector<Value>;

  /// Missing.
  Value() = default;
  explicit Value(double number) : held_(number) {}
  explicit Value(std::string text) : held_(std::move(text)) {}
  explicit Value(std::string_view text) : held_(std::string(text)) {}
  explicit Value(List list) : held_(std::move(list)) {}
  static Value null();
  static Value of_truth(bool truth) { return Value(truth ? 1.0 : 0.0); }

  bool is_missing() const { return std::holds_alternative<Missing>(held_); }
  /// Null or missing.
  bool is_nothing() const { return is_missing() || std::holds_alternative<Null>(held_); }
  /// Each is null for a value of another kind.
  const double* number() const { return std::get_if<double>(&held_); }
  const std::string* text() const { return std::get_if<std::string>(&held_); }
  const List* list() const { return std::get_if<List>(&held_); }

  /// A number, or a text that spells one.
  std::optional<double> to_number() const;
  /// A text, or a number as a reply shows it. Empty for other kinds.
  std::string to_text() const;
  /// False for nothing, zero, and an empty text or list.
  bool is_true() const;
  /// Roughly the bytes that it takes, itself included.
  size_t memory_usage() const;

 private:
  struct Missing {};
  struct Null {};
  std::variant<Missing, Null, double, std::string, List> held_;
};

/// A number as FT.AGGREGATE and vector distances show it: all digits of an integer, otherwise twelve.
std::string format_number(double number);

/// Negative, zero or positive. Nothing is less than all else. A text beside a number counts as the number
/// that it spells; if it spells none, the number counts as text.
int compare(const Value& a, const Value& b);

/// Appends bytes that two values share only if they are of one kind and equal. Missing counts as null.
void append_identity(const Value& value, std::string& out);

}  // namespace dunlin::aggregation
