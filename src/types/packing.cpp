#include "dunlin/types/packing.h"

#include <algorithm>
#include <array>
#include <utility>
#include <vector>

#include "dunlin/base/siphash.h"

namespace dunlin {
namespace {

/// Up to this many, comparing each key with all before it is quicker than hashing and sorting them.
constexpr size_t kFewKeys = 16;

bool few_keys_are_distinct(const ZipList& list, size_t stride) {
  std::array<NumberText, kFewKeys> scratch;
  std::array<std::string_view, kFewKeys> keys;
  size_t count = 0;
  for (ZipList::Position at = list.begin(); at != list.end(); ++count) {
    const std::string_view key = keys[count] = list.at(at).text(scratch[count]);
    const auto is_same = [key](std::string_view earlier) { return equal_bytes(earlier, key); };
    if (std::any_of(keys.begin(), keys.begin() + count, is_same)) return false;
    for (size_t step = 0; step < stride; ++step) at = list.next(at);
  }
  return true;
}

}  // namespace

bool has_distinct_keys(const ZipList& list, size_t stride) {
  const size_t entries = list.size();
  if (entries % stride != 0) return false;
  if (entries / stride <= kFewKeys) return few_keys_are_distinct(list, stride);
  using Key = std::pair<uint64_t, ZipList::Position>;  // the hash settles nearly every comparison
  std::vector<Key> keys;
  keys.reserve(entries / stride);
  NumberText scratch;
  ZipList::Position at = list.begin();
  for (size_t index = 0; index < entries; ++index, at = list.next(at)) {
    if (index % stride == 0) keys.emplace_back(hash_bytes(list.at(at).text(scratch)), at);
  }
  const auto is_before = [&](const Key& a, const Key& b) {
    if (a.first != b.first) return a.first < b.first;
    return list.at(a.second).to_string() < list.at(b.second).to_string();
  };
  std::ranges::sort(keys, is_before);
  const auto is_repeat = [&](const Key& a, const Key& b) { return !is_before(a, b); };
  return std::ranges::adjacent_find(keys, is_repeat) == keys.end();
}

}  // namespace dunlin
