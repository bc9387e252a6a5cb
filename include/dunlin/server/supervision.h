#pragma once

#include <string>

#include "dunlin/base/file_descriptor.h"
#include "dunlin/base/result.h"

namespace dunlin {

class Config;
class EventLoop;

/// How the process answers to whoever started it: `daemonize`, `pidfile` and `supervised`.
/// The steps are in the order of their use.
class Supervision {
 public:
  explicit Supervision(Config& config);

  /// Forks if `daemonize` says so, and so must come before any thread starts. The starting process ends at
  /// ready(), or with a failure if the daemon ends first.
  Status begin(EventLoop& loop);
  void listening();
  void ready();
  void stopping() const;

  /// Absolute; empty if none was written.
  const std::string& pid_file() const { return written_pid_file_; }
  /// As `process_supervised` of INFO.
  const char* supervisor_name() const;

 private:
  enum class Supervisor { kUpstart, kSystemd, kAuto, kNone };

  Supervisor find_supervisor() const;
  Status fork_daemon(EventLoop& loop);
  void write_pid_file(const std::string& path);
  void tell_systemd(const char* state) const;

  bool daemonizes_ = false;
  std::string pid_file_;
  Supervisor configured_ = Supervisor::kNone;
  Supervisor found_ = Supervisor::kNone;
  std::string written_pid_file_;
  /// A pipe to the starting process, while that waits.
  FileDescriptor starter_;
};

}  // namespace dunlin
