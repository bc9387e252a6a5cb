#pragma once

#include <cstdint>

namespace dunlin::search {

/// A document's number within one index, from 1. It stays while the document does, and is then used again.
using DocId = uint32_t;
inline constexpr DocId kNoDoc = 0;
/// Greater than every document.
inline constexpr DocId kEnd = UINT32_MAX;

}  // namespace dunlin::search
