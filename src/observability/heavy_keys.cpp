#include "dunlin/observability/heavy_keys.h"

#include <algorithm>
#include <cassert>

namespace dunlin {

HeavyKeys::HeavyKeys(size_t leader_count) : leader_count_(leader_count) {
  assert(leader_count > 0);
  leaders_.reserve(leader_count);
}

void HeavyKeys::add(HashedKey key, uint64_t weight) {
  const uint64_t sum = count(key.hash, weight);
  if (sum > (leaders_.size() < leader_count_ ? 0 : leaders_.back().weight)) promote(key, sum);
}

/// Returns the key's sum; 0 if it has no counter.
uint64_t HeavyKeys::count(uint64_t hash, uint64_t weight) {
  Bucket& bucket = buckets_[hash % kBuckets];
  if (auto* const own = std::ranges::find(bucket, hash, &Counter::hash); own != bucket.end())
    return own->weight += weight;
  Counter& smallest = *std::ranges::min_element(bucket, {}, &Counter::weight);
  if (smallest.weight >= weight) {
    smallest.weight -= weight;
    return 0;
  }
  smallest = {.hash = hash, .weight = weight - smallest.weight};
  return smallest.weight;
}

void HeavyKeys::promote(HashedKey key, uint64_t weight) {
  auto leader = std::ranges::find(leaders_, key.hash, &Leader::hash);
  if (leader == leaders_.end()) {
    if (leaders_.size() < leader_count_) leaders_.emplace_back();
    leader = leaders_.end() - 1;
    leader->hash = key.hash;
    leader->name = key.text.substr(0, kLongestName);
  }
  // Its counter may have been worn down since; what it had then is still no more than the truth.
  leader->weight = std::max(leader->weight, weight);
  for (; leader != leaders_.begin() && (leader - 1)->weight < leader->weight; --leader)
    std::iter_swap(leader, leader - 1);
}

}  // namespace dunlin
