#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>

#include "dunlin/base/memory.h"

namespace dunlin {

/// Reads a string that follows its length. The length takes seven bits a byte, low bits first, and the high
/// bit of a byte tells that another follows: one byte for strings below 128.
inline std::string_view read_prefixed(const char* at) {
  size_t size = 0;
  for (unsigned shift = 0;; shift += 7) {
    const auto byte = static_cast<uint8_t>(*at++);
    size |= size_t{byte & 0x7fU} << shift;
    if (byte < 0x80) [[likely]]
      return {at, size};
  }
}

/// A Dict node that is nothing but its block: `length | key`.
class KeyNode {
 public:
  static Block<KeyNode> make(std::string_view key);
  KeyNode(const KeyNode&) = delete;
  KeyNode& operator=(const KeyNode&) = delete;

  std::string_view key() const { return read_prefixed(reinterpret_cast<const char*>(this)); }
};

/// A Dict node that is nothing but its block: `length | key | length | value`.
class PairNode {
 public:
  static Block<PairNode> make(std::string_view key, std::string_view value);
  PairNode(const PairNode&) = delete;
  PairNode& operator=(const PairNode&) = delete;

  std::string_view key() const { return read_prefixed(reinterpret_cast<const char*>(this)); }
  std::string_view value() const { return read_prefixed(key().data() + key().size()); }

  /// Changes the value in place if the new one is as long as the old, and tells whether it did.
  bool overwrite(std::string_view value);
};

}  // namespace dunlin
