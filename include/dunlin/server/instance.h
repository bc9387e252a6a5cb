#pragma once

#include <functional>
#include <memory>

#include "dunlin/base/file_system.h"
#include "dunlin/base/result.h"

namespace dunlin {

class AccessControl;
class Background;
class Clock;
class Config;
struct Core;
class EventLoop;
class Network;
class Persistence;
struct MetricsPage;
class Replication;
class Shutdown;
namespace cluster {
class Cluster;
}

/// Everything of a server that needs no socket and no loop, wired together. Tests run one in process.
class Instance {
 public:
  /// `stop` is called when the server is to end.
  Instance(Clock& clock, Background& background, std::function<void()> stop,
           FileSystem& files = system_files());
  ~Instance();

  const AccessControl& access_control() const;
  Config& config();
  Core& core();
  Persistence& persistence();
  const MetricsPage& metrics_page() const;
  Replication& replication();
  cluster::Cluster& cluster();

  /// Lets its features open connections. Call it before start(); both must outlive this object.
  void attach(EventLoop& loop, Network& network);

  /// Call once, after the settings are read.
  Status start();
  Shutdown& shutdown();

 private:
  struct Features;
  std::unique_ptr<Features> features_;
};

}  // namespace dunlin
