#pragma once

#include <span>
#include <string_view>

#include "dunlin/base/clock.h"
#include "dunlin/net/network.h"
#include "dunlin/server/instance.h"
#include "dunlin/server/process_settings.h"

namespace dunlin {

/// An Instance on the network, as a process.
class Server {
 public:
  Server();

  /// Takes the command line without the program's name.
  Status configure(std::span<const std::string_view> arguments);
  /// Serves until the process ends. Returns only if it cannot start.
  Error run();

 private:
  [[noreturn]] void stop();

  SystemClock clock_;
  EventLoop loop_;
  Instance instance_;
  ProcessSettings process_;
  Network network_;
};

}  // namespace dunlin
