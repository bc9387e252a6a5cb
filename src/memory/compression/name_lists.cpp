#include "dunlin/memory/compression/name_lists.h"

namespace dunlin {
namespace {

constexpr size_t kSightings = 4096;
constexpr size_t kBucketsPerSweep = 64;

}  // namespace

SharedRef<FieldNames> NameLists::share(std::string_view names, std::string_view key) {
  const HashedKey hashed(names);
  if (const Node* known = lists_.find(hashed)) return known->names;
  if (!was_seen_at_another_key(hashed.hash, key)) return {};
  return lists_.insert(std::make_unique<Node>(SharedRef<FieldNames>::make(names, ledger_)), hashed.hash)
      .names;
}

bool NameLists::was_seen_at_another_key(uint64_t names_hash, std::string_view key) {
  sightings_.resize(kSightings);
  const Sighting now{.names = static_cast<uint16_t>(names_hash >> 48 | 1),
                     .key = static_cast<uint16_t>(hash_bytes(key))};
  const Sighting before = std::exchange(sightings_[names_hash % kSightings], now);
  return before.names == now.names && before.key != now.key;
}

// A count of one cannot rise meanwhile: other threads only drop references.
bool NameLists::sweep() {
  std::vector<const Node*> unused;
  for (size_t steps = 0; steps < kBucketsPerSweep; ++steps) {
    sweep_cursor_ = lists_.scan(sweep_cursor_, [&](const Node& node) {
      if (node.names->ref_count() == 1) unused.push_back(&node);
    });
    for (const Node* node : std::exchange(unused, {})) lists_.erase(node->key());
    if (sweep_cursor_ == 0) return !lists_.tidy(kBucketsPerSweep);
  }
  return false;
}

size_t NameLists::memory_usage() const {
  return lists_.table_bytes() + lists_.size() * sizeof(Node) + sightings_.size() * sizeof(Sighting);
}

}  // namespace dunlin
