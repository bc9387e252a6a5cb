#include "dunlin/base/key_slot.h"

#include <array>

namespace dunlin {
namespace {

constexpr size_t kCrc16Stride = 8;

/// Row n holds the CRC of each byte that is followed by n zeros, so that eight bytes take one step.
constexpr auto kCrc16Rows = [] {
  constexpr unsigned kPolynomial = 0x1021;
  std::array<std::array<uint16_t, 256>, kCrc16Stride> rows{};
  for (unsigned byte = 0; byte < 256; ++byte) {
    unsigned crc = byte << 8;
    for (auto& row : rows) {
      for (int bit = 0; bit < 8; ++bit) crc = (crc << 1) ^ ((crc & 0x8000) != 0 ? kPolynomial : 0);
      row[byte] = static_cast<uint16_t>(crc);
    }
  }
  return rows;
}();

/// Takes the first `kCount` of `bytes`, which are at least two.
template <size_t kCount>
unsigned crc16_step(unsigned crc, std::string_view& bytes) {
  const auto byte = [&](size_t index) { return static_cast<uint8_t>(bytes[index]); };
  unsigned next =
      kCrc16Rows[kCount - 1][byte(0) ^ (crc >> 8)] ^ kCrc16Rows[kCount - 2][byte(1) ^ (crc & 0xff)];
#pragma GCC unroll 8
  for (size_t index = 2; index < kCount; ++index) next ^= kCrc16Rows[kCount - 1 - index][byte(index)];
  bytes.remove_prefix(kCount);
  return next;
}

/// Empty if there is none.
std::string_view hash_tag(std::string_view key) {
  const size_t open = key.find('{');
  const size_t close = open == std::string_view::npos ? open : key.find('}', open);
  return close == std::string_view::npos ? std::string_view() : key.substr(open + 1, close - open - 1);
}

}  // namespace

uint16_t crc16(std::string_view bytes) {
  unsigned crc = 0;
  while (bytes.size() >= kCrc16Stride) crc = crc16_step<kCrc16Stride>(crc, bytes);
  if (bytes.size() >= 4) crc = crc16_step<4>(crc, bytes);
  if (bytes.size() >= 2) crc = crc16_step<2>(crc, bytes);
  if (!bytes.empty()) crc = (crc << 8) ^ kCrc16Rows[0][static_cast<uint8_t>(bytes[0]) ^ (crc >> 8)];
  return static_cast<uint16_t>(crc);
}

Slot key_slot(std::string_view key) {
  const std::string_view tag = hash_tag(key);
  return crc16(tag.empty() ? key : tag) % kSlotCount;
}

std::optional<Slot> pattern_slot(std::string_view pattern) {
  const std::string_view literal = pattern.substr(0, pattern.find_first_of("*?[\\"));
  if (literal.size() < pattern.size() && hash_tag(literal).empty()) return std::nullopt;
  return key_slot(literal);
}

}  // namespace dunlin
