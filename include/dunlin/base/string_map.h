#pragma once

#include <functional>
#include <string>
#include <unordered_map>
#include <unordered_set>

#include "dunlin/base/siphash.h"

namespace dunlin {

/// For bookkeeping by names that clients choose; searchable by view. Stored data goes into a Dict.
template <class Value>
using StringMap = std::unordered_map<std::string, Value, StringHash, std::equal_to<>>;
using StringSet = std::unordered_set<std::string, StringHash, std::equal_to<>>;

/// Call it after erasing, since these never give back their buckets. Invalidates iterators, not references.
template <class Map>
void shrink_if_sparse(Map& map) {
  constexpr size_t kFewBuckets = 256;
  if (map.bucket_count() > kFewBuckets && map.size() < map.bucket_count() / 16) map.rehash(2 * map.size());
}

}  // namespace dunlin
