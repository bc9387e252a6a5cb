#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace dunlin::aggregation {

struct Token {
  enum class Kind : uint8_t { kEnd, kNumber, kString, kProperty, kWord, kSign, kInvalid };

  bool is(std::string_view sign) const { return kind == Kind::kSign && spelling == sign; }
  /// Of a string or a property: without quotes or "@", and with escapes resolved.
  std::string content() const;

  Kind kind = Kind::kEnd;
  size_t offset = 0;
  std::string_view spelling;
};

/// The first token of `text` from `offset` on. A number has no sign of its own.
Token token_at(std::string_view text, size_t offset);

}  // namespace dunlin::aggregation
