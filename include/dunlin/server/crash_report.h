#pragma once

#include <csignal>
#include <cstdint>
#include <string>
#include <vector>

#include "dunlin/base/result.h"
#include "dunlin/base/signal.h"
#include "dunlin/config/config.h"
#include "dunlin/engine/call_stack.h"
#include "dunlin/engine/events.h"
#include "dunlin/engine/parts.h"

namespace dunlin {

/// Logs the running command and a stack trace when the process crashes, or gets SIGALRM from the watchdog or
/// from an operator. A process has one at most.
class CrashReport {
 public:
  using Parts = Uses<CallStack, Config, EngineEvents>;

  explicit CrashReport(const Parts& parts);
  CrashReport(const CrashReport&) = delete;
  CrashReport& operator=(const CrashReport&) = delete;
  ~CrashReport();

 private:
  static void on_signal(int signal, siginfo_t* details, void* context);

  Status start();
  Status install_handlers() const;
  Status wind_watchdog();
  void keep_watchdog_wound();
  void write(int signal, const siginfo_t& details) const;

  Parts parts_;
  bool enabled_ = true;
  bool hides_user_data_ = false;
  int64_t watchdog_millis_ = 0;
  std::string log_file_;
  /// For the handler, since the crash may be an overflow of the usual stack.
  std::vector<char> spare_stack_;
  Listener<void()> on_turn_ending_;
  Listeners listeners_;
};

}  // namespace dunlin
