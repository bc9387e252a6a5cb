#pragma once

#include <functional>
#include <memory>

#include "dunlin/base/result.h"

namespace dunlin {

class Background;
class Clock;
class Config;
class Engine;

/// Everything of a server that needs no socket and no loop, wired together. Tests run one in process.
class Instance {
 public:
  /// `stop` is called when the server is to end.
  Instance(const Clock& clock, Background& background, std::function<void()> stop);
  ~Instance();

  Config& config();
  Engine& engine();

  /// Call once, after the settings are read.
  Status start();
  void on_stop_signal(int signal);

 private:
  struct Parts;
  std::unique_ptr<Parts> parts_;
};

}  // namespace dunlin
