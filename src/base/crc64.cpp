#include "dunlin/base/crc64.h"

#include <isa-l/crc64.h>

#include <algorithm>
#include <array>

namespace dunlin {

// ISA-L inverts the value on the way in and out; this CRC does not.
uint64_t crc64(uint64_t crc, std::string_view bytes) {
  return ~crc64_jones_refl(~crc, reinterpret_cast<const unsigned char*>(bytes.data()), bytes.size());
}

// The CRC is linear, so an edit changes it by the CRC of the difference, which is zero behind the edit.
uint64_t crc64_after_edit(uint64_t crc, std::string_view before, std::string_view after, uint64_t following) {
  static constexpr std::array<char, 16 * 1024> kZeros{};
  uint64_t difference = crc64(0, before) ^ crc64(0, after);
  while (following > 0) {
    const size_t step = std::min<uint64_t>(following, kZeros.size());
    difference = crc64(difference, {kZeros.data(), step});
    following -= step;
  }
  return crc ^ difference;
}

}  // namespace dunlin
