#include "dunlin/keyspace/evictor.h"

#include <algorithm>

#include "dunlin/keyspace/keyspace.h"

namespace dunlin {
namespace {

constexpr size_t kPoolSize = 32;
/// Keeps a step short in a sparse table.
constexpr int kMaxLooksPerStep = 64;

size_t evict_entry(Database& db, const Entry& entry) {
  const size_t bytes = entry.memory_usage(Reclaimer::kSizeSamples);
  db.drop(entry.key(), Removal::kEviction);
  return bytes;
}

}  // namespace

bool Evictor::has_victims() const { return policy() != EvictionPolicy::kNoEviction && victims().total() > 0; }

size_t Evictor::step() {
  if (!has_victims()) return 0;
  if (policy() == EvictionPolicy::kVolatileTtl) return evict_earliest();
  if (std::exchange(pool_policy_, policy()) != policy()) pool_.clear();
  sample();
  while (!pool_.empty()) {
    const Candidate best = pool_.back();
    pool_.pop_back();
    if (is_still_cold(best)) return evict_entry(*best.db, *best.entry);
    // Those behind it are as old, so they need fresh rivals.
    if (pool_.size() < kPoolSize / 2) break;
  }
  return 0;
}

EvictionPolicy Evictor::policy() const { return keyspace_.access_clock.settings.policy; }

bool Evictor::is_volatile_only() const { return policy() < EvictionPolicy::kAllKeysLru; }

bool Evictor::is_random() const {
  return policy() == EvictionPolicy::kVolatileRandom || policy() == EvictionPolicy::kAllKeysRandom;
}

const PrefixSums& Evictor::victims() const {
  const Census& census = keyspace_.census();
  return is_volatile_only() ? census.volatile_keys() : census.keys();
}

/// In proportion to their victims, so that a key's chances do not depend on its database.
Database& Evictor::draw_database() const {
  const PrefixSums& counts = victims();
  return keyspace_[static_cast<int>(counts.index_of(thread_random().below(counts.total())))];
}

size_t Evictor::evict_earliest() {
  Database& db = keyspace_[static_cast<int>(keyspace_.census().key_expiry().earliest_group())];
  const Entry* entry = db.try_find_earliest();
  return entry ? evict_entry(db, *entry) : 0;
}

void Evictor::sample() {
  samples_due_ = pool_.empty() ? samples : std::min(samples_due_ + samples, samples);
  for (int looks = 0; samples_due_ > 0 && looks < kMaxLooksPerStep; ++looks) {
    Database& db = draw_database();
    const auto visit = [&](const Entry& entry) {
      --samples_due_;
      consider(db, entry);
    };
    if (is_volatile_only()) {
      db.sample_volatile(visit);
    } else {
      db.sample(visit);
    }
  }
}

void Evictor::consider(Database& db, const Entry& entry) {
  const uint32_t coldness =
      is_random() ? static_cast<uint32_t>(thread_random().next()) : keyspace_.access_clock.coldness(entry);
  const bool is_full = pool_.size() == kPoolSize;
  if (is_full && coldness <= pool_.front().coldness) return;
  if (const auto known = std::ranges::find(pool_, &entry, &Candidate::entry); known != pool_.end()) {
    pool_.erase(known);
  } else if (is_full) {
    pool_.erase(pool_.begin());
  }
  pool_.insert(std::ranges::lower_bound(pool_, coldness, {}, &Candidate::coldness),
               {.coldness = coldness, .db = &db, .entry = &entry, .hash = db.table().hash_of(entry.key())});
}

/// False if the key was removed, used or made persistent since it was seen.
bool Evictor::is_still_cold(const Candidate& candidate) const {
  if (!candidate.db->table().holds(candidate.entry, candidate.hash)) return false;
  if (is_volatile_only() && !candidate.entry->has_deadline()) return false;
  return is_random() || keyspace_.access_clock.coldness(*candidate.entry) >= candidate.coldness;
}

}  // namespace dunlin
