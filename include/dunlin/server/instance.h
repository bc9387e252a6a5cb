#pragma once

#include <functional>
#include <memory>

#include "dunlin/base/file_system.h"
#include "dunlin/base/result.h"

namespace dunlin {

class Background;
class Clock;
class Config;
class Engine;
class Persistence;
struct MetricsPage;
class Replication;
class Shutdown;

/// Everything of a server that needs no socket and no loop, wired together. Tests run one in process.
class Instance {
 public:
  /// `stop` is called when the server is to end.
  Instance(const Clock& clock, Background& background, std::function<void()> stop,
           FileSystem& files = system_files());
  ~Instance();

  Config& config();
  Engine& engine();
  Persistence& persistence();
  const MetricsPage& metrics_page() const;
  Replication& replication();

  /// Call once, after the settings are read.
  Status start();
  Shutdown& shutdown();

 private:
  struct Parts;
  std::unique_ptr<Parts> parts_;
};

}  // namespace dunlin
