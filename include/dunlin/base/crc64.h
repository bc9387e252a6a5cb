#pragma once

#include <cstdint>
#include <string_view>

namespace dunlin {

/// The CRC-64 of RDB files (Jones polynomial, reflected), of `bytes` following what gave `crc`. Start at 0.
uint64_t crc64(uint64_t crc, std::string_view bytes);

/// What `crc` becomes if `before` is overwritten with `after`, as long, with `following` bytes behind it.
uint64_t crc64_after_edit(uint64_t crc, std::string_view before, std::string_view after, uint64_t following);

}  // namespace dunlin
