#pragma once

#include <cassert>
#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>

#include "dunlin/base/bytes.h"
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

/// What such a string takes with its length.
size_t prefixed_size(std::string_view text);
void append_prefixed(std::string& out, std::string_view text);

/// A Dict node that is nothing but its block: `length | key`.
class KeyNode {
 public:
  static Block<KeyNode> make(std::string_view key);
  KeyNode(const KeyNode&) = delete;
  KeyNode& operator=(const KeyNode&) = delete;

  std::string_view key() const { return read_prefixed(reinterpret_cast<const char*>(this)); }
};

/// A Dict node that is nothing but its block: `length | key | length | value`.
///
/// It may end in a slot: a number for its owner's use. The value's length then has a needless last byte of
/// zero, so nodes without a slot spend nothing on telling that.
class PairNode {
 public:
  static Block<PairNode> make(std::string_view key, std::string_view value);
  static Block<PairNode> make_with_slot(std::string_view key, std::string_view value);
  PairNode(const PairNode&) = delete;
  PairNode& operator=(const PairNode&) = delete;

  std::string_view key() const { return read_prefixed(reinterpret_cast<const char*>(this)); }
  std::string_view value() const { return read_prefixed(key().data() + key().size()); }

  /// Changes the value in place if the new one is as long as the old, and tells whether it did.
  bool overwrite(std::string_view value);

  bool has_slot() const {
    return load<uint8_t>(key().data() + key().size()) != 0 && load<uint8_t>(value().data() - 1) == 0;
  }
  /// These require has_slot().
  uint32_t slot() const {
    assert(has_slot());
    return load<uint32_t>(after_value());
  }
  void set_slot(uint32_t slot) {
    assert(has_slot());
    store(after_value(), slot);
  }

 private:
  char* after_value() const { return const_cast<char*>(value().data()) + value().size(); }
};

}  // namespace dunlin
