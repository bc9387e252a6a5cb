#pragma once

#include <cstddef>

#include "dunlin/containers/ziplist.h"

namespace dunlin {

/// Whether `list` may grow by elements of `bytes` in all.
inline bool has_room(const ZipList& list, size_t bytes) {
  return list.bytes().size() + bytes <= ZipList::kMaxBytes;
}

/// Whether `list` is whole groups of `stride` entries, no two of which start with the same key.
bool has_distinct_keys(const ZipList& list, size_t stride);

}  // namespace dunlin
