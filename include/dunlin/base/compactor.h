#pragma once

#include <cstdint>

#include "dunlin/base/function_ref.h"
#include "dunlin/base/memory.h"

namespace dunlin {

/// Moves blocks out of thinly used slabs by copying their bytes, and counts them.
///
/// A value's `compact(compactor, cursor)` does that for a few of its blocks and returns the next cursor. A
/// walk starts and ends at 0.
class Compactor {
 public:
  /// Returns where `block` is now. If it moves, `redirect` gets the copy while the original is still there.
  void* move(void* block, FunctionRef<void(void*)> redirect);
  void* move(void* block) {
    return move(block, [](void* /*copy*/) {});
  }
  void move(Block<char>& block) {
    if (block) block.reset(static_cast<char*>(move(block.release())));
  }

  uint64_t moved() const { return moved_; }
  uint64_t moved_bytes() const { return moved_bytes_; }
  uint64_t left() const { return left_; }

 private:
  uint64_t moved_ = 0;
  uint64_t moved_bytes_ = 0;
  uint64_t left_ = 0;
};

}  // namespace dunlin
