#pragma once

#include <functional>
#include <string>
#include <vector>

#include "dunlin/config/setting.h"
#include "dunlin/persistence/rdb/file.h"

namespace dunlin {

class Config;

/// The settings of snapshots, and of the RDB format wherever it is used.
struct RdbSettings {
  enum class Compression { kNo, kLzf, kLz4 };
  /// Save once there are this many changes and this much time has passed.
  struct SaveRule {
    int64_t seconds;
    int64_t changes;
  };

  explicit RdbSettings(Config& config);
  RdbSettings(const RdbSettings&) = delete;
  RdbSettings& operator=(const RdbSettings&) = delete;

  /// For all that is not the snapshot file, which alone may be an LZ4 frame.
  bool uses_lzf() const { return compression != Compression::kNo; }
  rdb::SaveOptions save_options(std::function<void()> on_key = {}) const;
  rdb::LoadOptions load_options() const;

  std::vector<SaveRule> rules{{3600, 1}, {300, 100}, {60, 10'000}};
  std::string file_name = "dump.rdb";
  Compression compression = Compression::kLzf;
  /// Read by nobody: whatever it says, all that comes in is validated.
  enum class Sanitize { kNo, kYes, kClients } sanitize = Sanitize::kYes;
  bool checksum = true;
  /// Of payloads and files alike; only DEBUG switches it off.
  bool verifies_checksums = true;
  bool syncs_early = true;
  bool stops_writes_on_error = true;
  int64_t save_delay_micros = 0;
  int64_t load_delay_micros = 0;
};

/// The name of a file or folder, not a path. `problem` is the error for one.
Binding bind_file_name(std::string& variable, std::string_view problem);

}  // namespace dunlin
