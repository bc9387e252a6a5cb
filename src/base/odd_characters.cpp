#include "dunlin/base/odd_characters.h"

#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <cstdint>
#include <span>

namespace dunlin {
namespace {

struct CharacterRange {
  uint32_t first;
  uint32_t last;
  std::string_view name;
};

constexpr CharacterRange kInvisibleCharacters[] = {{0x00, 0x08, "control character"},
                                                   {0x0b, 0x0c, "control character"},
                                                   {0x0d, 0x0d, "carriage return"},
                                                   {0x0e, 0x1f, "control character"},
                                                   {0x7f, 0x9f, "control character"},
                                                   {0xa0, 0xa0, "no-break space"},
                                                   {0xad, 0xad, "soft hyphen"},
                                                   {0x34f, 0x34f, "grapheme joiner"},
                                                   {0x61c, 0x61c, "direction mark"},
                                                   {0x115f, 0x1160, "filler"},
                                                   {0x1680, 0x1680, "typographic space"},
                                                   {0x180e, 0x180e, "vowel separator"},
                                                   {0x2000, 0x200a, "typographic space"},
                                                   {0x200b, 0x200b, "zero-width space"},
                                                   {0x200c, 0x200c, "zero-width non-joiner"},
                                                   {0x200d, 0x200d, "zero-width joiner"},
                                                   {0x200e, 0x200f, "direction mark"},
                                                   {0x2028, 0x2028, "line separator"},
                                                   {0x2029, 0x2029, "paragraph separator"},
                                                   {0x202a, 0x202e, "direction mark"},
                                                   {0x202f, 0x202f, "narrow no-break space"},
                                                   {0x205f, 0x205f, "typographic space"},
                                                   {0x2060, 0x2060, "word joiner"},
                                                   {0x2061, 0x206f, "format character"},
                                                   {0x2800, 0x2800, "blank Braille pattern"},
                                                   {0x3000, 0x3000, "ideographic space"},
                                                   {0x3164, 0x3164, "filler"},
                                                   {0xfe00, 0xfe0f, "variation selector"},
                                                   {0xfeff, 0xfeff, "byte-order mark"},
                                                   {0xffa0, 0xffa0, "filler"},
                                                   {0xe0000, 0xe01ef, "format character"}};

constexpr CharacterRange kLookAlikes[] = {{0x2010, 0x2015, "typographic dash"},
                                          {0x2018, 0x201f, "typographic quote"},
                                          {0x2212, 0x2212, "typographic minus"}};

/// A byte that starts no UTF-8 sequence is read as Latin-1. Windows has letters where that has controls.
uint32_t take_character(std::string_view& text) {
  constexpr uint32_t kUnknown = 0xfffd;
  const auto lead = static_cast<uint8_t>(text.front());
  const auto size = static_cast<size_t>(std::countl_one(lead));
  const auto continues = [](char byte) { return (byte & 0xc0) == 0x80; };
  if (size < 2 || size > 4 || size > text.size() ||
      !std::ranges::all_of(text.substr(1, size - 1), continues)) {
    text.remove_prefix(1);
    return lead >= 0x80 && lead < 0xa0 ? kUnknown : lead;
  }
  uint32_t code = lead & (0x7fU >> size);
  for (const char byte : text.substr(1, size - 1)) code = (code << 6) | (byte & 0x3f);
  text.remove_prefix(size);
  return code;
}

std::optional<std::string> find_character_of(std::span<const CharacterRange> ranges, std::string_view text) {
  for (size_t column = 1; !text.empty(); ++column) {
    const uint32_t code = take_character(text);
    if (code >= ' ' && code <= '~') continue;
    for (const auto& [first, last, name] : ranges) {
      if (code >= first && code <= last) return fmt::format("U+{:04X} ({}) at column {}", code, name, column);
    }
  }
  return std::nullopt;
}

}  // namespace

std::optional<std::string> find_invisible_character(std::string_view text) {
  return find_character_of(kInvisibleCharacters, text);
}

std::string odd_character_note(std::string_view text, std::string_view what) {
  if (const auto found = find_invisible_character(text))
    return fmt::format(" (the {} has an invisible character: {})", what, *found);
  const auto found = find_character_of(kLookAlikes, text);
  return found ? fmt::format(" (the {} has {})", what, *found) : "";
}

}  // namespace dunlin
