#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <cstring>
#include <string_view>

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

namespace detail {

/// Copies from `kSize` to twice as many bytes, as a first and a last piece that may overlap.
template <size_t kSize>
[[gnu::always_inline]] inline void copy_both_ends(std::string_view bytes, char* to) {
  const auto first = load<std::array<char, kSize>>(bytes.data());
  const auto last = load<std::array<char, kSize>>(bytes.data() + bytes.size() - kSize);
  store(to, first);
  store(to + bytes.size() - kSize, last);
}

template <class Word>
[[gnu::always_inline]] inline bool equal_at_both_ends(std::string_view a, const char* b) {
  const size_t last = a.size() - sizeof(Word);
  return load<Word>(a.data()) == load<Word>(b) && load<Word>(a.data() + last) == load<Word>(b + last);
}

}  // namespace detail

/// `a == b`, for strings that were just prefetched: memcmp reads whole vectors, and so waits for the cache
/// line after a short string too.
inline bool equal_bytes(std::string_view a, std::string_view b) {
  const size_t size = a.size();
  if (size != b.size()) return false;
  if (size >= 8 && size <= 16) return detail::equal_at_both_ends<uint64_t>(a, b.data());
  if (size > 16 && size <= 32) return detail::equal_at_both_ends<__uint128_t>(a, b.data());
  if (size >= 4 && size < 8) return detail::equal_at_both_ends<uint32_t>(a, b.data());
  return a == b;
}

/// Returns the end of the copy, which may overlap `bytes`. The usual key or value takes no call.
/// Use it rather than std::ranges::copy, which in GCC 12 moves constant bytes one by one.
inline char* copy_bytes(std::string_view bytes, char* to) {
  const size_t size = bytes.size();
  if (size >= 16 && size <= 32) {
    detail::copy_both_ends<16>(bytes, to);
  } else if (size >= 8 && size < 16) {
    detail::copy_both_ends<8>(bytes, to);
  } else if (size >= 4 && size < 8) {
    detail::copy_both_ends<4>(bytes, to);
  } else if (size > 0) {
    std::memmove(to, bytes.data(), size);
  }
  return to + size;
}

}  // namespace dunlin
