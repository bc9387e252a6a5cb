#pragma once

#include <array>
#include <string_view>

#include "dunlin/base/digest.h"

namespace dunlin::scripting {

/// The SHA-1 of some bytes, in lower-case hexadecimal.
class Sha1Text {
 public:
  static constexpr size_t kSize = 2 * sizeof(Sha1);

  explicit Sha1Text(std::string_view bytes) { write_hex(sha1_of(bytes), digits_.data()); }

  std::string_view view() const { return {digits_.data(), kSize}; }

 private:
  std::array<char, kSize> digits_;
};

}  // namespace dunlin::scripting
