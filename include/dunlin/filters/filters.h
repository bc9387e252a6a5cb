#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <string>

#include "dunlin/base/result.h"
#include "dunlin/engine/parts.h"

namespace dunlin {

class Call;

/// BF.*, CF.*, CMS.*, TOPK.* and TDIGEST.*, with their settings: what the module `bf` is to Redis.
class Filters {
 public:
  using Parts = Uses<CommandTable, Config, Modules>;

  static constexpr int64_t kMaxCapacity = int64_t{1} << 30;
  static constexpr int64_t kMaxExpansion = 32768;

  /// For a filter that is made without saying otherwise.
  struct Settings {
    double bloom_error_rate = 0.01;
    int64_t bloom_capacity = 100;
    int64_t bloom_expansion = 2;
    int64_t cuckoo_capacity = 1024;
    int64_t cuckoo_bucket_size = 2;
    int64_t cuckoo_max_iterations = 20;
    int64_t cuckoo_expansion = 1;
    /// This one is for all cuckoo filters.
    int64_t cuckoo_max_tables = 32;
  };

  /// `memory_limit` gives `maxmemory` in bytes, or 0.
  Filters(const Parts& parts, std::function<size_t()> memory_limit);

  const Settings& settings() const { return settings_; }
  /// The sketches::Allowance of a call.
  auto allowance(const Call& call) const {
    return [this, &call](size_t bytes) { return allows(call, bytes); };
  }

 private:
  void add_settings();
  Status configure(std::span<const std::string> words) const;
  bool allows(const Call& call, size_t bytes) const;

  Config& config_;
  Settings settings_;
  std::function<size_t()> memory_limit_;
  size_t memory_ceiling_;
};

}  // namespace dunlin
