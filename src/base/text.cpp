#include "dunlin/base/text.h"

#include <fmt/format.h>

#include <charconv>
#include <cstdint>

namespace dunlin {
namespace {

constexpr std::string_view kSpace = " \t\r\n\v\f";
constexpr std::string_view kEscapeLetters = "nrtba";
constexpr std::string_view kEscapedBytes = "\n\r\t\b\a";

char take(std::string_view& rest) {
  const char c = rest.front();
  rest.remove_prefix(1);
  return c;
}

/// `rest` starts after a backslash and is not empty.
char take_escape(std::string_view& rest) {
  uint8_t byte = 0;
  if (rest.size() >= 3 && rest[0] == 'x' &&
      std::from_chars(&rest[1], &rest[2] + 1, byte, 16).ptr == &rest[2] + 1) {
    rest.remove_prefix(3);
    return static_cast<char>(byte);
  }
  const char letter = take(rest);
  const size_t known = kEscapeLetters.find(letter);
  return known == std::string_view::npos ? letter : kEscapedBytes[known];
}

/// `rest` starts after the opening `mark`.
bool take_quoted(std::string_view& rest, char mark, std::string& word) {
  while (!rest.empty()) {
    const char c = take(rest);
    if (c == mark) return rest.empty() || kSpace.contains(rest.front());
    const bool escapes = c == '\\' && !rest.empty() && (mark == '"' || rest.front() == '\'');
    word += escapes ? take_escape(rest) : c;
  }
  return false;
}

std::optional<std::string> take_word(std::string_view& rest) {
  std::string word;
  while (!rest.empty() && !std::string_view(" \t\r\n").contains(rest.front())) {
    const char c = take(rest);
    if (c == '"' || c == '\'') return take_quoted(rest, c, word) ? std::optional(word) : std::nullopt;
    word += c;
  }
  return word;
}

}  // namespace

std::string to_lower(std::string_view text) {
  std::string lower(text);
  for (char& c : lower) c = to_lower(c);
  return lower;
}

std::string to_upper(std::string_view text) {
  std::string upper(text);
  for (char& c : upper) c = to_upper(c);
  return upper;
}

std::string_view trim(std::string_view text) {
  const size_t first = text.find_first_not_of(kSpace);
  if (first == std::string_view::npos) return {};
  return text.substr(first, text.find_last_not_of(kSpace) + 1 - first);
}

std::vector<std::string_view> split(std::string_view text, char separator) {
  std::vector<std::string_view> parts;
  if (text.empty()) return parts;
  for (size_t end = 0; (end = text.find(separator)) != std::string_view::npos; text.remove_prefix(end + 1)) {
    parts.push_back(text.substr(0, end));
  }
  parts.push_back(text);
  return parts;
}

std::optional<std::vector<std::string>> split_words(std::string_view line) {
  std::vector<std::string> words;
  for (size_t start = 0; (start = line.find_first_not_of(kSpace)) != std::string_view::npos;) {
    line.remove_prefix(start);
    auto word = take_word(line);
    if (!word) return std::nullopt;
    words.push_back(std::move(*word));
  }
  return words;
}

std::string quote(std::string_view bytes) {
  std::string quoted = "\"";
  for (const char c : bytes) {
    if (const size_t known = kEscapedBytes.find(c); known != std::string_view::npos) {
      quoted += {'\\', kEscapeLetters[known]};
    } else if (c == '\\' || c == '"') {
      quoted += {'\\', c};
    } else if (c >= ' ' && c <= '~') {
      quoted += c;
    } else {
      quoted += fmt::format("\\x{:02x}", static_cast<uint8_t>(c));
    }
  }
  return quoted + '"';
}

}  // namespace dunlin
