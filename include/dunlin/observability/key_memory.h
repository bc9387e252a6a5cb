#pragma once

#include <cstdint>
#include <map>
#include <unordered_map>

#include "dunlin/base/signal.h"
#include "dunlin/engine/events.h"
#include "dunlin/engine/parts.h"
#include "dunlin/keyspace/key_signals.h"
#include "dunlin/types/value_type.h"

namespace dunlin {

/// Histograms of the memory of collections, as of each one's last write, if `key-memory-histograms` is on.
///
/// Unlike its size, a value's memory is an estimate, and changes by itself with a resize or compression. So
/// this must remember each key's bin to take it out again, and is off by default.
class KeyMemory {
 public:
  using Parts = Uses<Config, EngineEvents, Keyspace>;
  /// Counts by bin, as in SizeHistograms. None is 0.
  using Histogram = std::map<size_t, int64_t>;

  explicit KeyMemory(const Parts& parts);

  Histogram histogram(const Database& db, ValueType type) const;

 private:
  struct OfDatabase {
    /// By the hash of the key.
    std::unordered_map<uint64_t, uint8_t> bins;
    std::map<ValueType, Histogram> histograms;
  };

  void apply_setting();
  void learn(const Database& db, const Entry& entry);
  void forget(const Database& db, const Entry& entry);
  void start_over(const Database& db);

  bool is_wanted_ = false;
  bool has_started_ = false;
  std::map<int, OfDatabase> databases_;
  Listener<void(Database&, const Entry&, Moment)> on_change_;
  Listener<void(Database&)> on_replaced_;
  Listeners listeners_;
};

}  // namespace dunlin
