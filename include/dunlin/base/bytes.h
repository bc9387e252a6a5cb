#pragma once

#include <bit>
#include <cstring>

namespace dunlin {

static_assert(std::endian::native == std::endian::little,
              "load() and store() double as little-endian codecs");

/// Reads a little-endian `T` at any alignment.
template <class T>
T load(const void* from) {
  T value;
  std::memcpy(&value, from, sizeof value);
  return value;
}

template <class T>
void store(void* to, T value) {
  std::memcpy(to, &value, sizeof value);
}

}  // namespace dunlin
