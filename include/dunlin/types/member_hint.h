#pragma once

#include <algorithm>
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
    constexpr size_t kCacheLine = 64;
    constexpr size_t kMostBytes = 8 * kCacheLine;
    if (step == 0) prefetch(list.view().data());
    if (step != 1) return;
    const std::string_view bytes = list.bytes().substr(0, kMostBytes);
    for (size_t at = kCacheLine; at < bytes.size(); at += kCacheLine) prefetch(&bytes[at]);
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
