#pragma once

#include <compare>
#include <cstdint>
#include <string_view>

namespace dunlin::suggestions {

/// A character of UTF-8, or a byte that is not UTF-8, whose code is negative. Letters that differ only in
/// case are next to each other in order.
struct Letter {
  int32_t lowercase = 0;
  int32_t code = 0;
  auto operator<=>(const Letter&) const = default;
};

/// Removes the first letter of `text`, which is not empty.
Letter take_letter(std::string_view& text);
size_t count_letters(std::string_view text);

}  // namespace dunlin::suggestions
