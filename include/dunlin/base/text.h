#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace dunlin {

/// Letter case here is always ASCII's, whatever the locale.
constexpr char to_lower(char c) { return c >= 'A' && c <= 'Z' ? static_cast<char>(c + ('a' - 'A')) : c; }
constexpr char to_upper(char c) { return c >= 'a' && c <= 'z' ? static_cast<char>(c - ('a' - 'A')) : c; }
std::string to_lower(std::string_view text);
std::string to_upper(std::string_view text);

constexpr bool equals_ignoring_case(std::string_view a, std::string_view b) {
  if (a.size() != b.size()) return false;
  for (size_t i = 0; i < a.size(); ++i) {
    if (to_lower(a[i]) != to_lower(b[i])) return false;
  }
  return true;
}

std::string_view trim(std::string_view text);
/// Keeps empty parts; an empty `text` has none.
std::vector<std::string_view> split(std::string_view text, char separator);

template <class Range>
std::string join(const Range& parts, std::string_view separator) {
  std::string joined;
  std::string_view between;
  for (const auto& part : parts) {
    joined.append(between).append(part);
    between = separator;
  }
  return joined;
}

/// Splits at white space, honouring "double quotes" (with \n, \xff and the like) and 'single quotes'.
/// Empty if a quote is left open or is not followed by a space.
std::optional<std::vector<std::string>> split_words(std::string_view line);

/// `bytes` in double quotes, escaped so that split_words() reads it back.
std::string quote(std::string_view bytes);

}  // namespace dunlin
