#pragma once

#include <algorithm>

#include "dunlin/engine/call.h"
#include "dunlin/types/zset_range.h"

namespace dunlin {

/// The arguments `start stop`: both ends are included, and count from the far end if negative.
struct IndexRange {
  static Result<IndexRange> parse(const Call& call, size_t index) {
    const auto start = call.integer(index);
    const auto stop = call.integer(index + 1);
    if (!start || !stop) return errors::kNotInteger;
    return IndexRange{.start = *start, .stop = *stop};
  }

  /// The part of it that lies among `size` elements.
  RankRange within(size_t size) const {
    const auto length = static_cast<int64_t>(size);
    const int64_t first = start < 0 ? std::max<int64_t>(start + length, 0) : start;
    const int64_t last = stop < 0 ? stop + length : std::min(stop, length - 1);
    if (first > last) return {};
    return {.first = static_cast<size_t>(first), .count = static_cast<size_t>(last - first + 1)};
  }

  int64_t start;
  int64_t stop;
};

}  // namespace dunlin
