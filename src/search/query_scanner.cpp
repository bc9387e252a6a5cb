#include "dunlin/search/query_scanner.h"

#include <algorithm>
#include <limits>

#include "dunlin/base/number_text.h"
#include "dunlin/base/text.h"
#include "dunlin/search/words.h"

namespace dunlin::search {
namespace {

bool is_decimal_digit(char c) { return c >= '0' && c <= '9'; }

/// Where the quote at the start of `text` is closed.
std::optional<size_t> closing_quote(std::string_view text) {
  for (size_t at = 1; at < text.size(); at += text[at] == '\\' ? 2 : 1) {
    if (text[at] == text[0]) return at;
  }
  return std::nullopt;
}

}  // namespace

bool QueryScanner::is_meaningful() const {
  const std::string_view text = rest();
  if (std::string_view("(){}[]\"|-~%*:;").contains(text[0]) || text.starts_with("=>")) return true;
  if (text[0] == '\'') return syntax_.dialect >= 2 && closing_quote(text);
  // A backslash and one character tell whether a word starts.
  constexpr size_t kLongestStart = 5;
  return word_size(text.substr(text[0] == '@' || text[0] == '$' ? 1 : 0, kLongestStart)) > 0;
}

char QueryScanner::peek() {
  while (at_ < text_.size() && !is_meaningful()) at_ += first_character(rest()).size;
  return at_ < text_.size() ? text_[at_] : '\0';
}

bool QueryScanner::is_at(std::string_view sign) {
  peek();
  return rest().starts_with(sign);
}

bool QueryScanner::take(std::string_view sign) {
  if (!is_at(sign)) return false;
  consume(sign.size());
  return true;
}

bool QueryScanner::take_operator(std::string_view sign) {
  at_ = std::min(text_.size(), text_.find_first_not_of(" \t\r\n", at_));
  if (!rest().starts_with(sign)) return false;
  consume(sign.size());
  return true;
}

bool QueryScanner::take_adjacent(char sign) {
  if (!rest().starts_with(sign)) return false;
  consume(1);
  return true;
}

bool QueryScanner::take_keyword(std::string_view keyword) {
  peek();
  if (!equals_ignoring_case(rest().substr(0, word_size(rest())), keyword)) return false;
  last_word_ = consume(keyword.size());
  return true;
}

bool QueryScanner::is_at_word() { return peek() != '\0' && word_size(rest()) > 0; }

Result<std::string> QueryScanner::word() {
  if (!is_at_word()) return syntax_error();
  last_word_ = consume(std::max(word_size(rest()), decimal_size(at_)));
  return unescape(last_word_);
}

Result<std::string_view> QueryScanner::parameter() {
  if (!is_at_parameter()) return syntax_error();
  last_word_ = consume(1 + word_size(rest().substr(1)));
  return resolve(last_word_);
}

Result<std::string_view> QueryScanner::resolve(std::string_view text) const {
  if (text.size() < 2 || text[0] != '$' || word_size(text.substr(1)) != text.size() - 1) return text;
  const auto found = syntax_.parameters.find(text.substr(1));
  if (found == syntax_.parameters.end()) return Error::format("No such parameter `{}`", text.substr(1));
  return found->second;
}

Result<std::string> QueryScanner::value() {
  if (!is_at_parameter()) return word();
  return std::string(DUNLIN_TRY(parameter()));
}

bool QueryScanner::is_adjacent_value() const {
  return word_size(rest().substr(syntax_.dialect >= 2 && rest().starts_with('$') ? 1 : 0)) > 0;
}

bool QueryScanner::is_at_negative_number() {
  if (peek() != '-') return false;
  const size_t size = decimal_size(at_ + 1);
  return size > 0 && size >= word_size(rest().substr(1));
}

Result<double> QueryScanner::number() {
  const double sign = take("-") ? -1 : 1;
  if (is_at_parameter()) {
    const std::string_view text = DUNLIN_TRY(parameter());
    if (const auto parsed = parse_double(text)) return sign * *parsed;
    return Error::format("Invalid numeric value ({}) for parameter `{}`", text, last_word_.substr(1));
  }
  if (take_keyword("inf") || take_keyword("infinity")) return sign * std::numeric_limits<double>::infinity();
  // peek() has taken the point of ".5" for white space.
  const size_t start = at_ > last_offset_ + 1 && text_[at_ - 1] == '.' ? at_ - 1 : at_;
  const std::string_view digits = text_.substr(start, decimal_size(start));
  const auto parsed = parse_double(digits);
  if (!parsed || start + digits.size() < at_ + word_size(rest())) return syntax_error();
  at_ = start;
  last_word_ = consume(digits.size());
  return sign * *parsed;
}

Result<std::string_view> QueryScanner::quoted() {
  const auto end = closing_quote(rest());
  if (!end) return syntax_error();
  return last_word_ = consume(*end + 1).substr(1, *end - 1);
}

Error QueryScanner::error_at(std::string_view problem, size_t offset, std::string_view near) {
  constexpr size_t kMaxShown = 64;
  return Error::format("{} at offset {} near {}", problem, offset, near.substr(0, kMaxShown));
}

Error QueryScanner::syntax_error() {
  const char next = peek();
  if (next == '\0') return error_at("Syntax error", last_offset_, last_word_);
  const std::string_view name = rest().substr(next == '@' || next == '$' ? 1 : 0);
  return error_at("Syntax error", at_, word_size(name) > 0 ? name.substr(0, word_size(name)) : last_word_);
}

/// The bytes of `digits[.digits][e[sign]digits]` at `from`. The first digits may be left out.
size_t QueryScanner::decimal_size(size_t from) const {
  const std::string_view text = text_.substr(from);
  const auto after_digits = [text](size_t at) {
    while (at < text.size() && is_decimal_digit(text[at])) ++at;
    return at;
  };
  size_t size = after_digits(0);
  if (size < text.size() && text[size] == '.' && after_digits(size + 1) > size + 1)
    size = after_digits(size + 1);
  if (size == 0 || size + 1 >= text.size() || to_lower(text[size]) != 'e') return size;
  const size_t exponent = size + (text[size + 1] == '-' || text[size + 1] == '+' ? 2 : 1);
  return after_digits(exponent) > exponent ? after_digits(exponent) : size;
}

std::string_view QueryScanner::consume(size_t size) {
  last_offset_ = at_;
  at_ += size;
  return text_.substr(last_offset_, size);
}

}  // namespace dunlin::search
