#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "dunlin/base/signal.h"
#include "dunlin/net/address.h"

namespace dunlin {

class Config;

struct ReplicationSettings {
  /// The last two are Redis's and Valkey's name for the same thing.
  enum class DisklessLoad { kNever, kWhenEmpty, kBesideOldData, kAfterFlushDb, kAfterFlush };

  explicit ReplicationSettings(Config& config);
  ReplicationSettings(const ReplicationSettings&) = delete;
  ReplicationSettings& operator=(const ReplicationSettings&) = delete;

  int64_t timeout_seconds = 60;
  int64_t backlog_size = 1 << 20;

  // As a primary.
  int64_t backlog_seconds = 3600;
  int64_t ping_seconds = 10;
  bool sends_diskless = true;
  int64_t diskless_delay_seconds = 5;
  int64_t diskless_enough_replicas = 0;
  bool delays_packets = false;
  int64_t min_replicas = 0;
  int64_t max_lag_seconds = 10;

  // As a replica.
  std::optional<HostAndPort> primary;
  /// The cluster chooses the primary, so no command does, and no config file names it.
  bool is_led_by_cluster = false;
  std::string user;
  std::string password;
  std::string source_address;
  HostAndPort announced_address;
  bool is_announced = true;
  int64_t priority = 100;
  bool read_only = true;
  bool serves_stale_data = true;
  DisklessLoad diskless_load = DisklessLoad::kNever;
  bool flushes_lazily = false;
  bool deletes_sync_files = false;
  bool ignores_disk_errors = false;

  /// After CONFIG SET of one that decides which commands are refused.
  Signal<void()> admission_changed;

 private:
  void add_primary_settings(Config& config);
  void add_replica_settings(Config& config);
  void add_admission_settings(Config& config);
};

}  // namespace dunlin
