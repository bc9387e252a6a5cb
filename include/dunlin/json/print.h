#pragma once

#include <span>
#include <string>
#include <string_view>

#include "dunlin/json/buffer.h"
#include "dunlin/json/value.h"

namespace dunlin::json {

/// The white space of JSON text: for each level, after a colon, and before each element or member.
struct Style {
  std::string_view indent;
  std::string_view space;
  std::string_view newline;
};

/// Appends JSON text to a buffer. A double has the fewest digits that read back the same, and always a point
/// or an exponent.
class Printer {
 public:
  /// It stops soon after `out` has passed `limit` bytes.
  explicit Printer(Buffer& out, const Style& style = {}, size_t limit = SIZE_MAX)
      : out_(out),
        style_(style),
        limit_(limit),
        is_compact_(style.indent.empty() && style.space.empty() && style.newline.empty()) {}

  void value(Value value);
  void array_of(std::span<const Value> values);

  /// For a container that is no Value: open(), then next() or name() before each child, then close().
  void open(char bracket);
  void next();
  void name(std::string_view text);
  void close(char bracket);

  bool overflowed() const { return out_.size() > limit_; }

 private:
  void string(std::string_view text, bool is_plain);
  void new_line();

  Buffer& out_;
  Style style_;
  size_t limit_;
  bool is_compact_;
  size_t level_ = 0;
  bool is_first_ = true;
};

/// Without white space.
std::string to_text(Value value);

}  // namespace dunlin::json
