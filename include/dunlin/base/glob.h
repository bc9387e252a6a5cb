#pragma once

#include <string_view>

namespace dunlin {

enum class LetterCase { kExact, kIgnored };

/// Matches `*`, `?`, `[a-z]`, `[^a]` and `\x` in O(pattern × text) time at worst. As in Redis, a
/// pattern with over 1,000 stars matches nothing.
bool glob_match(std::string_view pattern, std::string_view text, LetterCase letters = LetterCase::kExact);

}  // namespace dunlin
