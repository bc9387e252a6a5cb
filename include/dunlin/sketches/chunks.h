#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "dunlin/base/bytes.h"
#include "dunlin/sketches/bloom_filter.h"
#include "dunlin/sketches/cuckoo_filter.h"

/// A filter in pieces, for SCANDUMP and LOADCHUNK: a header, and then the bytes of its arrays in order.
/// Numbers are little-endian, without padding.
///
///     bloom  = items:u64 layers:u32 flags:u32 growth:u32 layer...
///     layer  = bytes:u64 bits:u64 items:u64 rate:f64 bits-per-item:f64 probes:u32 capacity:u64 power:u8
///     cuckoo = items:u64 buckets:u64 deletions:u64 tables:u64 bucket-size:u16 kicks:u16 growth:u16
namespace dunlin::sketches {

inline constexpr size_t kCuckooHeaderSize = 38;
inline constexpr size_t kMaxChunkSize = 16 * 1024 * 1024;

std::string header_of(const BloomFilter& filter);
std::string header_of(const CuckooFilter& filter);

/// A filter whose arrays are all zero. Empty if the header is damaged, or asks for too much.
std::optional<BloomFilter> bloom_from_header(std::string_view header, Allowance allowance);
std::optional<CuckooFilter> cuckoo_from_header(std::string_view header, Allowance allowance);

/// Of all its arrays.
uint64_t array_bytes(const auto& filter) {
  uint64_t total = 0;
  for (const auto& part : filter.parts()) total += part.array.size();
  return total;
}

/// The bytes from `offset` to the end of the array in which it lies; empty past the last array.
auto array_from(auto& filter, uint64_t offset) {
  using Span = decltype(std::span(filter.parts()[0].array));
  for (auto& part : filter.parts()) {
    if (offset < part.array.size()) return Span(part.array).subspan(offset);
    offset -= part.array.size();
  }
  return Span();
}

std::string_view chunk_at(const auto& filter, uint64_t offset) {
  const auto rest = array_from(filter, offset);
  return {reinterpret_cast<const char*>(rest.data()), std::min(rest.size(), kMaxChunkSize)};
}

enum class ChunkOutcome : uint8_t { kStored, kBeforeStart, kPastEnd, kTooLong };

/// `end` is the offset after the chunk, which must lie within one array.
ChunkOutcome store_chunk(auto& filter, uint64_t end, std::string_view chunk) {
  if (end < chunk.size()) return ChunkOutcome::kBeforeStart;
  const auto rest = array_from(filter, end - chunk.size());
  if (rest.empty()) return ChunkOutcome::kPastEnd;
  if (rest.size() < chunk.size()) return ChunkOutcome::kTooLong;
  copy_bytes(chunk, reinterpret_cast<char*>(rest.data()));
  return ChunkOutcome::kStored;
}

}  // namespace dunlin::sketches
