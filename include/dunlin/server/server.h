#pragma once

#include <span>
#include <string_view>

#include "dunlin/base/clock.h"
#include "dunlin/net/network.h"
#include "dunlin/observability/metrics_server.h"
#include "dunlin/server/core.h"
#include "dunlin/server/cpu_lists.h"
#include "dunlin/server/crash_report.h"
#include "dunlin/server/instance.h"
#include "dunlin/server/oom_score.h"
#include "dunlin/server/process_settings.h"
#include "dunlin/server/process_title.h"
#include "dunlin/server/supervision.h"

namespace dunlin {

/// An Instance on the network, as a process.
class Server {
 public:
  Server();

  const Config& config() { return instance_.config(); }
  /// Takes the command line without the program's name.
  Status configure(std::span<const std::string_view> arguments);
  /// Serves until the process ends. Returns only if it cannot start. It overwrites the command line.
  Error run();

 private:
  Status prepare_process();
  void enter_child(ChildKind kind);
  [[noreturn]] void stop();

  SystemClock clock_;
  EventLoop loop_;
  Instance instance_;
  ProcessSettings process_;
  Network network_;
  MetricsServer metrics_server_{instance_.core(), instance_.metrics_page(), loop_};
  CrashReport crash_report_{instance_.core()};
  Supervision supervision_{instance_.config()};
  ProcessTitle title_{instance_.config()};
  OomScore oom_score_{instance_.core()};
  CpuLists cpu_lists_{instance_.core()};
  /// Logged once the log is set up.
  std::vector<const Config::Row*> without_effect_;
  Listeners listeners_;
};

}  // namespace dunlin
