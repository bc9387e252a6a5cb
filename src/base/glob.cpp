#include "dunlin/base/glob.h"

#include <algorithm>

#include "dunlin/base/text.h"

namespace dunlin {
namespace {

/// Redis's limit. It counts the runs of stars that something follows.
constexpr size_t kMostGlobStars = 1000;

char fold(char c, LetterCase letters) { return letters == LetterCase::kIgnored ? to_lower(c) : c; }

/// `pattern` starts after a '[' and is advanced past the class. A class left open ends with the pattern.
bool take_class(std::string_view& pattern, char c, LetterCase letters) {
  const bool negated = pattern.starts_with('^');
  if (negated) pattern.remove_prefix(1);
  bool found = false;
  while (!pattern.empty() && pattern[0] != ']') {
    if (pattern[0] == '\\' && pattern.size() >= 2) {
      found |= pattern[1] == c;
      pattern.remove_prefix(2);
    } else if (pattern.size() >= 3 && pattern[1] == '-') {
      const auto [low, high] = std::minmax(pattern[0], pattern[2]);
      found |= fold(c, letters) >= fold(low, letters) && fold(c, letters) <= fold(high, letters);
      pattern.remove_prefix(3);
    } else {
      found |= fold(pattern[0], letters) == fold(c, letters);
      pattern.remove_prefix(1);
    }
  }
  if (!pattern.empty()) pattern.remove_prefix(1);
  return found != negated;
}

/// Takes one token other than '*' off `pattern`, and tells whether it matches `c`.
bool take_token(std::string_view& pattern, char c, LetterCase letters) {
  char token = pattern[0];
  pattern.remove_prefix(1);
  if (token == '?') return true;
  if (token == '[') return take_class(pattern, c, letters);
  if (token == '\\' && !pattern.empty()) {
    token = pattern[0];
    pattern.remove_prefix(1);
  }
  return fold(token, letters) == fold(c, letters);
}

}  // namespace

// Every token but '*' matches exactly one byte, so after a mismatch only the last star needs to take
// more text: whatever an earlier star could take, the last one can take too.
bool glob_match(std::string_view pattern, std::string_view text, LetterCase letters) {
  size_t stars = 0;
  std::string_view pattern_after_star;
  std::string_view text_after_star;
  while (!text.empty()) {
    if (pattern.starts_with('*')) {
      while (pattern.starts_with('*')) pattern.remove_prefix(1);
      if (pattern.empty()) return true;
      if (++stars > kMostGlobStars) return false;
      pattern_after_star = pattern;
      text_after_star = text;
    } else if (!pattern.empty() && take_token(pattern, text[0], letters)) {
      text.remove_prefix(1);
    } else if (stars > 0) {
      text_after_star.remove_prefix(1);
      pattern = pattern_after_star;
      text = text_after_star;
    } else {
      return false;
    }
  }
  return pattern.find_first_not_of('*') == std::string_view::npos;
}

}  // namespace dunlin
