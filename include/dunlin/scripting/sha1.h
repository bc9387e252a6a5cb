#pragma once

#include <array>
#include <string_view>

namespace dunlin::scripting {

/// The SHA-1 of some bytes, in lower-case hexadecimal.
class Sha1Text {
 public:
  static constexpr size_t kSize = 40;

  explicit Sha1Text(std::string_view bytes);

  std::string_view view() const { return {digits_.data(), kSize}; }

 private:
  std::array<char, kSize> digits_;
};

}  // namespace dunlin::scripting
