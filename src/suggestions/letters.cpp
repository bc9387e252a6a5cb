#include "dunlin/suggestions/letters.h"

#include <utf8proc.h>

#include "dunlin/base/text.h"

namespace dunlin::suggestions {

Letter take_letter(std::string_view& text) {
  const char first = text.front();
  const int32_t byte = static_cast<uint8_t>(first);
  if (byte < 0x80) {
    text.remove_prefix(1);
    return {to_lower(first), byte};
  }
  int32_t code = 0;
  const auto size = utf8proc_iterate(reinterpret_cast<const uint8_t*>(text.data()), std::ssize(text), &code);
  text.remove_prefix(size > 0 ? size : 1);
  return size > 0 ? Letter{utf8proc_tolower(code), code} : Letter{-byte, -byte};
}

size_t count_letters(std::string_view text) {
  size_t count = 0;
  for (; !text.empty(); ++count) take_letter(text);
  return count;
}

}  // namespace dunlin::suggestions
