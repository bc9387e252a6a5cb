#pragma once

#include <cstdint>
#include <functional>
#include <string>

#include "dunlin/base/result.h"

namespace dunlin {

class Config;

struct AofSettings {
  enum class Sync { kEverySecond, kAlways, kNever };

  /// `on_change` puts `enabled`, `sync` and `keeps_history` into effect.
  AofSettings(Config& config, const std::function<Status()>& on_change);
  AofSettings(const AofSettings&) = delete;
  AofSettings& operator=(const AofSettings&) = delete;

  bool enabled = false;
  std::string file_name = "appendonly.aof";
  std::string folder_name = "appendonlydir";
  Sync sync = Sync::kEverySecond;
  bool skips_sync_beside_child = false;
  int64_t max_unwritten = 64 << 20;
  bool checksums = true;
  bool timestamps = false;
  bool cuts_torn_tail = true;
  bool has_rdb_base = true;
  bool syncs_base_early = true;
  bool keeps_history = false;
  int64_t rewrite_percentage = 100;
  int64_t rewrite_min_size = 64 << 20;
};

}  // namespace dunlin
