#pragma once

#include <array>
#include <bit>
#include <string>

#include "dunlin/base/bytes.h"
#include "dunlin/base/digest.h"
#include "dunlin/base/element.h"

namespace dunlin {

/// A sum of data that does not depend on encodings. It equals Redis's for the same data, so that a move
/// between the two can be verified.
class DataDigest {
 public:
  /// For the parts of something that has no order.
  void add_unordered(Element part) {
    NumberText scratch;
    const Sha1 hashed = sha1_of(part.text(scratch));
    for (size_t i = 0; i < bytes_.size(); ++i) bytes_[i] ^= hashed[i];
  }
  void add(Element part) {
    add_unordered(part);
    bytes_ = sha1_of(view());
  }
  void add_code(uint32_t code) {
    std::array<char, sizeof code> big_endian{};
    store(big_endian.data(), std::byteswap(code));
    add(std::string_view(big_endian.data(), big_endian.size()));
  }

  static DataDigest of_pair(Element first, Element second) {
    DataDigest pair;
    pair.add(first);
    pair.add(second);
    return pair;
  }

  std::string_view view() const { return {reinterpret_cast<const char*>(bytes_.data()), bytes_.size()}; }
  std::string hex() const { return hex_of(bytes_); }

 private:
  Sha1 bytes_{};
};

}  // namespace dunlin
