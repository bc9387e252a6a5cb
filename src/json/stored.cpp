#include "dunlin/json/stored.h"

#include "dunlin/json/large.h"

namespace dunlin::json {
namespace {

constexpr size_t kSampledChunks = 64;

template <class Node, class... Args>
void point_to_new(char* at, Tag tag, Args&&... args) {
  store(at, tag);
  store(at + 1, std::bit_cast<uintptr_t>(std::make_unique<Node>(std::forward<Args>(args)...).release()));
}

bool is_large_container(const char* at) {
  return tag_at(at) == Tag::kLargeArray || tag_at(at) == Tag::kLargeObject;
}

size_t chunk_bytes(const Chunk& chunk, bool is_exact) {
  size_t bytes = chunk.block_bytes();
  chunk.for_each_reference([&](const char* at) { bytes += referent_bytes(at, is_exact); });
  return bytes;
}

void compact_at_once(LargeContainer& container, Compactor& compactor) {
  for (size_t number = 0, count = container.chunk_count(); number < count; ++number) {
    Chunk& chunk = container.chunk(number);
    chunk.compact(compactor);
    chunk.for_each_reference([&](const char* at) {
      if (is_large_container(at)) compact_at_once(container_at(at), compactor);
    });
  }
}

/// The cursor is a number with a digit for each level of containers, the outermost lowest. A digit names a
/// chunk, and either its block (0) or one of the containers in it. `room` is the largest cursor that fits.
uint64_t compact_step(LargeContainer& container, Compactor& compactor, uint64_t cursor, uint64_t room) {
  constexpr uint64_t kPerChunk = Chunk::kMaxValues + 1;
  const uint64_t radix = container.chunk_count() * kPerChunk;
  if (radix == 0 || radix > room) {
    compact_at_once(container, compactor);
    return 0;
  }
  const uint64_t digit = cursor % radix;
  const uint64_t part = digit % kPerChunk;
  Chunk& chunk = container.chunk(digit / kPerChunk);
  if (part == 0) chunk.compact(compactor);
  uint64_t parts = 1;
  uint64_t inner = 0;
  chunk.for_each_reference([&](const char* at) {
    if (is_large_container(at) && parts++ == part)
      inner = compact_step(container_at(at), compactor, cursor / radix, room / radix);
  });
  if (inner != 0) return inner * radix + digit;
  return (part + 1 < parts ? digit + 1 : digit - part + kPerChunk) % radix;
}

}  // namespace

Stored Stored::large(Value flat) {
  Stored stored(flat);
  if (!is_wide(flat.tag())) stored.make_large();
  return stored;
}

void Stored::make_large() {
  char* at = reference_.data();
  if (flat_.kind() == Kind::kArray) {
    point_to_new<LargeArray>(at, Tag::kLargeArray, flat_);
  } else if (flat_.kind() == Kind::kObject) {
    point_to_new<LargeObject>(at, Tag::kLargeObject, flat_);
  } else {
    point_to_new<LongString>(at, Tag::kLongString,
                             LongString{std::string(flat_.string()), flat_.is_plain_string()});
  }
}

void free_referent(const char* at) {
  if (tag_at(at) == Tag::kLongString) std::default_delete<LongString>()(referent_at<LongString>(at));
  if (is_large_container(at)) std::default_delete<LargeContainer>()(&container_at(at));
}

void clone_referent(char* at) {
  const Tag tag = tag_at(at);
  if (tag == Tag::kLongString) point_to_new<LongString>(at, tag, *referent_at<LongString>(at));
  if (tag == Tag::kLargeArray) point_to_new<LargeArray>(at, tag, *referent_at<LargeArray>(at));
  if (tag == Tag::kLargeObject) point_to_new<LargeObject>(at, tag, *referent_at<LargeObject>(at));
}

size_t referent_bytes(const char* at, bool is_exact) {
  if (tag_at(at) == Tag::kLongString)
    return size_class(sizeof(LongString)) + size_class(referent_at<LongString>(at)->text.capacity() + 1);
  if (!is_large_container(at)) return 0;
  LargeContainer& container = container_at(at);
  const size_t chunks = container.chunk_count();
  size_t bytes = 0;
  if (is_exact || chunks <= kSampledChunks) {
    container.for_each_chunk([&](const Chunk& chunk) {
      bytes += chunk_bytes(chunk, is_exact);
      return true;
    });
    return container.overhead() + bytes;
  }
  for (size_t sample = 0; sample < kSampledChunks; ++sample)
    bytes += chunk_bytes(container.chunk(sample * chunks / kSampledChunks), false);
  return container.overhead() + bytes * chunks / kSampledChunks;
}

size_t count_blocks(const char* at, size_t limit) {
  if (!is_large_container(at)) return is_reference(tag_at(at)) ? 2 : 0;
  size_t blocks = 3;
  container_at(at).for_each_chunk([&](const Chunk& chunk) {
    ++blocks;
    chunk.for_each_reference([&](const char* inner) {
      if (blocks <= limit) blocks += count_blocks(inner, limit - blocks);
    });
    return blocks <= limit;
  });
  return blocks;
}

uint64_t compact_referent(const char* at, Compactor& compactor, uint64_t cursor) {
  return is_large_container(at) ? compact_step(container_at(at), compactor, cursor, UINT64_MAX) : 0;
}

}  // namespace dunlin::json
