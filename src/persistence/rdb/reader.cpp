#include "dunlin/persistence/rdb/reader.h"

#include <lzf.h>

#include <algorithm>
#include <bit>
#include <cassert>

namespace dunlin::rdb {
namespace {

/// LZF's longest match is 264 bytes, and takes 3.
constexpr uint64_t kBestLzfRatio = 88;
/// The most room that is made on the word of a count. The rest of a large file would bear out nearly any.
constexpr uint64_t kMostBelievedElements = 3 << 20;

}  // namespace

uint64_t Reader::wide_length(uint8_t prefix) {
  if (prefix < kLength32) return (uint64_t{prefix} - kLength14) << 8 | byte();
  if (prefix == kLength32) return std::byteswap(fixed<uint32_t>());
  if (prefix == kLength64) return std::byteswap(fixed<uint64_t>());
  fail("Damaged length");
  return 0;
}

Element Reader::string() {
  const uint8_t prefix = byte();
  switch (prefix) {
    case kInteger8:
      return Element(int64_t{fixed<int8_t>()});
    case kInteger16:
      return Element(int64_t{fixed<int16_t>()});
    case kInteger32:
      return Element(int64_t{fixed<int32_t>()});
    case kLzf:
      return expand_lzf();
    default:
      return raw(length_from(prefix));
  }
}

std::string_view Reader::expand_lzf() {
  const uint64_t packed_size = length();
  const uint64_t size = length();
  const std::string_view packed = raw(packed_size);
  if (size > 0 && size <= packed.size() * kBestLzfRatio && std::max(size, packed_size) <= UINT32_MAX) {
    if (expanded_capacity_ < size) {
      expanded_capacity_ = size_class(size);
      expanded_ = allocate_block<char>(expanded_capacity_);
    }
    const unsigned expanded = lzf_decompress(packed.data(), static_cast<unsigned>(packed_size),
                                             expanded_.get(), static_cast<unsigned>(size));
    if (expanded == size) return {expanded_.get(), size};
  }
  fail("Damaged LZF string");
  return {};
}

// Nearly every element takes two bytes or more.
size_t Reader::believable(uint64_t count) const {
  return std::min({count, kMostBelievedElements, input_.remaining().value_or(UINT64_MAX) / 2});
}

void Reader::fail(std::string_view problem) {
  if (!ok()) return;
  problem_ = problem;
  problem_offset_ = input_.offset();
}

Error Reader::error() const {
  assert(!ok());
  return Error::format("{} at offset {}", problem_, problem_offset_);
}

std::string_view Reader::ran_out() {
  fail(input_.status() ? std::string_view("Unexpected end of the data") : input_.status().error().message());
  return {};
}

}  // namespace dunlin::rdb
