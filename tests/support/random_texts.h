#pragma once

#include <string>

#include "dunlin/base/random.h"

namespace dunlin {

inline std::string random_bytes(Random& random, size_t size) {
  std::string bytes(size, '\0');
  for (char& byte : bytes) byte = static_cast<char>(random.next());
  return bytes;
}

/// An integer of any width or a text of up to 32 KiB, for the formats that pack each in their own way.
inline std::string random_element(Random& random) {
  const auto letter = static_cast<char>('a' + random.below(3));
  if (random.below(2) == 0) return std::to_string(static_cast<int64_t>(random.next()) >> random.below(64));
  std::string text(random.below(size_t{1} << random.below(16)), letter);
  return text;
}

}  // namespace dunlin
