#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "dunlin/base/memory.h"

namespace dunlin::search {

/// Seven bits a byte, the lowest first; the top bit says that more follow.
inline void append_varint(std::string& out, uint64_t value) {
  for (; value >= 0x80; value >>= 7) out.push_back(static_cast<char>(value | 0x80));
  out.push_back(static_cast<char>(value));
}

/// Requires a whole number at `at`, and moves past it.
inline uint64_t read_varint(const char*& at) {
  uint64_t value = 0;
  for (int shift = 0;; shift += 7) {
    const auto byte = static_cast<uint8_t>(*at++);
    value |= uint64_t{byte & 0x7fU} << shift;
    if (byte < 0x80) return value;
  }
}

/// Bytes in the smallest block that holds them. An index has millions of these, so unlike a std::string it
/// keeps no room to grow, and shrinks by itself.
class PackedBytes {
 public:
  PackedBytes() = default;
  explicit PackedBytes(std::string_view bytes) { append(bytes); }

  std::string_view view() const { return {block_.get(), size_}; }
  size_t size() const { return size_; }
  size_t capacity() const { return capacity_; }

  /// Puts `bytes`, which must not view these, in the place of the `count` at `offset`.
  void splice(size_t offset, size_t count, std::string_view bytes);
  void append(std::string_view bytes) { splice(size_, 0, bytes); }
  void truncate(size_t size) { splice(size, size_ - size, {}); }

 private:
  void fit(size_t size);

  Block<char> block_;
  uint32_t size_ = 0;
  uint32_t capacity_ = 0;
};

}  // namespace dunlin::search
