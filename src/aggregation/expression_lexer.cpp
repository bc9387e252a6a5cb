#include "dunlin/aggregation/expression_lexer.h"

#include <cctype>
#include <utility>

namespace dunlin::aggregation {
namespace {

/// Past the end it reads as NUL, which is in no class of characters.
class Characters {
 public:
  explicit Characters(std::string_view text) : text_(text) {}

  int operator[](size_t at) const { return at < text_.size() ? static_cast<unsigned char>(text_[at]) : 0; }
  bool is_escape(size_t at) const {
    return (*this)[at] == '\\' && (std::ispunct((*this)[at + 1]) || std::isspace((*this)[at + 1]));
  }
  size_t skip(size_t at, auto matches) const {
    while (matches((*this)[at])) ++at;
    return at;
  }

 private:
  std::string_view text_;
};

bool is_digit(int c) { return std::isdigit(c) != 0; }
bool is_word_part(int c) { return std::isalnum(c) || c == '_'; }

size_t number_size(Characters text) {
  size_t end = text.skip(0, is_digit);
  if (text[end] == '.' && is_digit(text[end + 1])) end = text.skip(end + 1, is_digit);
  if (text[end] != 'e' && text[end] != 'E') return end;
  const size_t digits = end + (text[end + 1] == '+' || text[end + 1] == '-' ? 2 : 1);
  return is_digit(text[digits]) ? text.skip(digits, is_digit) : end;
}

size_t property_size(Characters text) {
  size_t end = 1;
  while (is_word_part(text[end]) || text[end] >= 0x80 || text.is_escape(end))
    end += text.is_escape(end) ? 2 : 1;
  return end;
}

std::pair<Token::Kind, size_t> kind_and_size(std::string_view rest) {
  using enum Token::Kind;
  const Characters text(rest);
  if (rest.empty()) return {kEnd, 0};
  if (is_digit(text[0])) return {kNumber, number_size(text)};
  if (std::isalpha(text[0])) {
    const size_t size = text.skip(0, is_word_part);
    return {rest.substr(0, size) == "inf" ? kNumber : kWord, size};
  }
  if (text[0] == '@') return {property_size(text) > 1 ? kProperty : kInvalid, property_size(text)};
  if (text[0] == '"' || text[0] == '\'') {
    for (size_t at = 1; at < rest.size(); at += text.is_escape(at) ? 2 : 1) {
      if (text[at] == text[0]) return {kString, at + 1};
    }
    return {kInvalid, rest.size()};
  }
  for (const std::string_view pair : {"==", "!=", "<=", ">=", "&&", "||"}) {
    if (rest.starts_with(pair)) return {kSign, 2};
  }
  return {std::string_view("()+-*/%^,!<>").contains(rest[0]) ? kSign : kInvalid, 1};
}

}  // namespace

std::string Token::content() const {
  const std::string_view inner = spelling.substr(1, spelling.size() - (kind == Kind::kString ? 2 : 1));
  std::string plain;
  for (size_t at = 0; at < inner.size(); ++at) {
    if (Characters(inner).is_escape(at)) ++at;
    plain += inner[at];
  }
  return plain;
}

Token token_at(std::string_view text, size_t offset) {
  offset = Characters(text).skip(offset, [](int c) { return std::isspace(c); });
  const auto [kind, size] = kind_and_size(text.substr(offset));
  return {kind, offset, text.substr(offset, size)};
}

}  // namespace dunlin::aggregation
