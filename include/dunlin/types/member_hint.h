#pragma once

#include <string_view>

#include "dunlin/base/memory.h"
#include "dunlin/base/siphash.h"
#include "dunlin/containers/ziplist.h"

namespace dunlin {

/// Prefetches what a search for one member of a collection will read. Each step reads what the one before it
/// fetched, so take a step for many requests before the next.
struct MemberHint {
  static constexpr int kSteps = 3;

  void fetch_from(const ZipList& list) const {
    if (step == 0) prefetch(list.view().data());
    if (step == 1) prefetch_after_start(list.bytes().data(), list.bytes().size());
  }

  /// `size()` may read the start of the block.
  void fetch_from_block(const void* block, auto size) const {
    if (step == 0) prefetch(block);
    if (step == 1) prefetch_after_start(static_cast<const char*>(block), size());
  }

  template <class AnyDict>
  void fetch_from_dict(const AnyDict& dict) {
    if (step == 0) prefetch(&dict);
    if (step == 1) dict.prefetch_bucket(hash = hash_bytes(member));
    if (step == 2) dict.prefetch_node(hash);
  }

  std::string_view member;
  int step = 0;
  uint64_t hash = 0;
};

}  // namespace dunlin
