#pragma once

#include <algorithm>
#include <string_view>

#include "dunlin/base/result.h"

namespace dunlin {

/// CLIENT LIST separates its fields with spaces, so what a client calls itself has only visible ASCII.
inline bool is_visible_ascii(std::string_view text) {
  return std::ranges::all_of(text, [](char c) { return c >= '!' && c <= '~'; });
}

inline Status check_client_name(std::string_view name) {
  if (!is_visible_ascii(name))
    return Error("ERR Client names cannot contain spaces, newlines or special characters.");
  return {};
}

}  // namespace dunlin
