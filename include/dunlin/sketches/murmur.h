#pragma once

#include <cstdint>
#include <string_view>

/// Austin Appleby's MurmurHash2 and MurmurHash64A. Which bits and cells an item has is part of the file
/// format, so the sketches must hash with these.
namespace dunlin::sketches {

uint32_t murmur32(std::string_view bytes, uint32_t seed);
uint64_t murmur64(std::string_view bytes, uint64_t seed);

}  // namespace dunlin::sketches
