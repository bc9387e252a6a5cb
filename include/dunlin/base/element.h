#pragma once

#include <cassert>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "dunlin/base/number_text.h"

namespace dunlin {

/// A view of a stored string, which its container may keep as an integer. Valid until the container changes.
class Element {
 public:
  Element(std::string_view text)
      : data_(text.data() != nullptr ? text.data() : ""), size_or_value_(static_cast<int64_t>(text.size())) {}
  template <size_t kSize>
  Element(const char (&literal)[kSize]) : Element(std::string_view(literal, kSize - 1)) {}
  explicit Element(int64_t value) : size_or_value_(value) {}

  /// The integer form if `text` spells one canonically.
  static Element compact(std::string_view text) {
    const auto value = parse_integer(text);
    return value ? Element(*value) : Element(text);
  }

  bool is_integer() const { return data_ == nullptr; }
  /// Requires is_integer().
  int64_t integer() const {
    assert(is_integer());
    return size_or_value_;
  }
  /// Requires !is_integer().
  std::string_view bytes() const {
    assert(!is_integer());
    return {data_, static_cast<size_t>(size_or_value_)};
  }

  /// The text of either form; an integer's is kept in `scratch`.
  std::string_view text(NumberText& scratch) const {
    if (!is_integer()) return bytes();
    scratch = NumberText(integer());
    return scratch.view();
  }
  std::string to_string() const {
    NumberText scratch;
    return std::string(text(scratch));
  }
  std::optional<int64_t> to_integer() const { return is_integer() ? integer() : parse_integer(bytes()); }
  size_t size() const { return is_integer() ? NumberText(integer()).view().size() : bytes().size(); }

  /// Equal when the texts are.
  friend bool operator==(Element a, Element b) {
    if (!a.is_integer() && !b.is_integer()) return a.bytes() == b.bytes();
    return a.to_integer() == b.to_integer();
  }

 private:
  const char* data_ = nullptr;
  int64_t size_or_value_;
};

}  // namespace dunlin
