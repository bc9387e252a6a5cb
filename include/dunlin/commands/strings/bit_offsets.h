#pragma once

#include <cstdint>

#include "dunlin/engine/call.h"

namespace dunlin {

/// The offset at `index`, of a bit that a string may hold. Given a field's `width`, "#n" means n fields in.
inline Result<uint64_t> parse_bit_offset(const Call& call, size_t index, unsigned width = 0) {
  const bool counts_fields = width > 0 && call.arg(index).starts_with('#');
  const auto number = parse_integer(call.arg(index).substr(counts_fields ? 1 : 0));
  int64_t offset = 0;
  if (!number || __builtin_mul_overflow(*number, counts_fields ? width : 1, &offset) || offset < 0 ||
      !call.check_string_size(offset / 8 + 1)) {
    return Error("ERR bit offset is not an integer or out of range");
  }
  return offset;
}

}  // namespace dunlin
