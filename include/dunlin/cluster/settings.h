#pragma once

#include <string>

#include "dunlin/base/signal.h"
#include "dunlin/membership/environment.h"

namespace dunlin {
class Config;
}

namespace dunlin::cluster {

/// The `cluster-*` settings.
struct Settings {
  enum class Endpoint { kIp, kHostname, kUnknown };

  explicit Settings(Config& config);
  Settings(const Settings&) = delete;
  Settings& operator=(const Settings&) = delete;

  /// Whether a node can run with them. Outside cluster mode any values will do.
  Status check() const;

  bool is_enabled = false;
  std::string file = "nodes.conf";
  /// Its ports, and whether the bus uses TLS, follow from other settings.
  Policy policy;

  /// For these four, 0 stands for the usual port.
  int64_t bus_port = 0;
  int64_t announced_tcp_port = 0;
  int64_t announced_tls_port = 0;
  int64_t announced_bus_port = 0;
  Endpoint endpoint = Endpoint::kIp;
  int64_t link_output_limit = 0;
  bool bus_requires_tls = false;
  bool allows_reads_when_down = false;
  bool allows_shard_channels_when_down = true;

  /// After CONFIG SET of one that takes more than reading it. An error undoes the change.
  Signal<Status()> changed;

 private:
  void add_node_settings(Config& config);
  void add_announcements(Config& config);
  void add_availability_settings(Config& config);
  Status tell_of_change() const { return changed.until_error(AnyOrder::kUsual); }
};

}  // namespace dunlin::cluster
