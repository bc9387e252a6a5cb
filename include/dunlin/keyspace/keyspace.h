#pragma once

#include <deque>
#include <vector>

#include "dunlin/base/signal.h"
#include "dunlin/keyspace/census.h"
#include "dunlin/keyspace/database.h"

namespace dunlin {

class Config;

/// All the databases. A Database keeps its address and its index for good.
class Keyspace : public KeyspaceContext {
 public:
  Keyspace(Config& config, Background& background);

  int size() const { return static_cast<int>(databases_.size()); }
  Database& operator[](int index) { return databases_[index]; }
  auto begin() { return databases_.begin(); }
  auto end() { return databases_.end(); }

  /// Call it before there are any keys.
  void enter_cluster_mode();

  void set_time(UnixMillis time) {
    now = time;
    access_clock.set_time(time);
  }

  const Census& census() {
    if (!unrecorded.empty()) record_changes();
    return census_;
  }

  /// Empties one database, or all if `only` is null.
  void flush(Database* only, bool lazily);
  void swap_keys(Database& first, Database& second);

  /// Removes expired keys and fields, the earliest first, until the budget is spent. Returns when to call it
  /// again.
  UnixMillis expire_due(const TimeBudget& budget);
  /// Spends idle time on resizing the key tables and the large values.
  void tidy(const TimeBudget& budget);

 private:
  void add_settings(Config& config);
  void add_eviction_policy(Config& config);
  void set_database_count(size_t count);
  void record_changes();
  void flush_one(Database& database, bool lazily);
  void expire_keys(Database& database);
  void expire_fields(Database& database);

  std::deque<Database> databases_;
  Census census_;
  std::vector<Entry*> due_;
  /// On under an LRM policy.
  Listener<void(Database&, std::string_view)> stamp_modified_{signals.modified, &Database::stamp_modified};
};

}  // namespace dunlin
