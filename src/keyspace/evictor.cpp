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

size_t Evictor::step() {
  const size_t victims = victim_count();
  if (victims == 0) return 0;
  if (policy() == EvictionPolicy::kVolatileTtl) return evict_earliest();
  if (std::exchange(pool_policy_, policy()) != policy()) pool_.clear();
  sample(victims);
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

bool Evictor::is_volatile_only() const { return policy() <= EvictionPolicy::kVolatileTtl; }

bool Evictor::is_random() const {
  return policy() == EvictionPolicy::kVolatileRandom || policy() == EvictionPolicy::kAllKeysRandom;
}

size_t Evictor::victim_count() const {
  if (policy() == EvictionPolicy::kNoEviction) return 0;
  size_t count = 0;
  for (const Database& db : keyspace_) count += victim_count(db);
  return count;
}

size_t Evictor::victim_count(const Database& db) const {
  return is_volatile_only() ? db.table().volatile_count() : db.table().size();
}

/// In proportion to their victims, so that a key's chances do not depend on its database.
Database& Evictor::draw_database(size_t victims) const {
  size_t drawn = thread_random().below(victims);
  auto db = keyspace_.begin();
  for (; drawn >= victim_count(*db); ++db) drawn -= victim_count(*db);
  return *db;
}

size_t Evictor::evict_earliest() {
  Database& db = *std::ranges::min_element(keyspace_, {}, [](const Database& each) {
    return each.table().volatile_count() > 0 ? each.table().next_deadline() : kNever;
  });
  const Entry* entry = db.table().try_find_earliest();
  return entry ? evict_entry(db, *entry) : 0;
}

void Evictor::sample(size_t victims) {
  samples_due_ = pool_.empty() ? samples : std::min(samples_due_ + samples, samples);
  for (int looks = 0; samples_due_ > 0 && looks < kMaxLooksPerStep; ++looks) {
    Database& db = draw_database(victims);
    const auto visit = [&](const Entry& entry) {
      --samples_due_;
      consider(db, entry);
    };
    if (is_volatile_only()) {
      db.table().sample_volatile(visit);
    } else {
      db.table().sample(visit);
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
               {.coldness = coldness, .db = &db, .entry = &entry, .hash = hash_bytes(entry.key())});
}

/// False if the key was removed, used or made persistent since it was seen.
bool Evictor::is_still_cold(const Candidate& candidate) const {
  if (!candidate.db->table().holds(candidate.entry, candidate.hash)) return false;
  if (is_volatile_only() && !candidate.entry->has_deadline()) return false;
  return is_random() || keyspace_.access_clock.coldness(*candidate.entry) >= candidate.coldness;
}

}  // namespace dunlin
