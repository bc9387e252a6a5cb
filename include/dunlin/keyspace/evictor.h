#pragma once

#include <cstdint>
#include <vector>

#include "dunlin/keyspace/access_clock.h"

namespace dunlin {

class Database;
class Keyspace;
class PrefixSums;

/// Chooses keys by `maxmemory-policy` and evicts them. It knows no limit.
///
/// volatile-ttl is exact. The other policies look at a few keys for each that they evict, going round the
/// table so that none escapes notice, and take the coldest of a pool of the best that they have seen.
class Evictor {
 public:
  explicit Evictor(Keyspace& keyspace) : keyspace_(keyspace) {}

  /// Whether the policy allows any present key to go.
  bool has_victims() const;
  /// A short step that evicts one key at most. Returns about how many bytes that frees; 0 if it only
  /// searched.
  size_t step();

  /// `maxmemory-samples`.
  int64_t samples = 5;

 private:
  /// The entry may be gone; ask the table before reading it.
  struct Candidate {
    uint32_t coldness;
    Database* db;
    const Entry* entry;
    uint64_t hash;
  };

  EvictionPolicy policy() const;
  bool is_volatile_only() const;
  bool is_random() const;
  const PrefixSums& victims() const;
  Database& draw_database() const;

  size_t evict_earliest();
  void sample();
  void consider(Database& db, const Entry& entry);
  bool is_still_cold(const Candidate& candidate) const;

  Keyspace& keyspace_;
  /// The coldest last, as judged under `pool_policy_`.
  std::vector<Candidate> pool_;
  EvictionPolicy pool_policy_ = EvictionPolicy::kNoEviction;
  /// Keys to look at before the next eviction; negative if a bucket had more than were needed.
  int64_t samples_due_ = 0;
};

}  // namespace dunlin
