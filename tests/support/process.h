#pragma once

#include <csignal>
#include <functional>
#include <optional>
#include <string>

#include "support/paths.h"
#include "support/socket_client.h"

namespace dunlin {

/// Polls until `condition` holds; false if it still does not after a generous time.
bool eventually(const std::function<bool()>& condition);

/// A child process, which is killed with this object or with the test program.
class Process {
 public:
  /// Runs `argv`, found on PATH, in `folder`. `prepare` runs in the child first.
  Process(const Words& argv, const std::string& folder, const std::function<void()>& prepare = {});
  Process(const Process&) = delete;
  Process& operator=(const Process&) = delete;
  ~Process() { stop(SIGKILL); }

  int pid() const { return pid_; }
  bool is_running();
  /// These return the exit code, or 128 plus the signal that ended it.
  int wait();
  int stop(int signal);
  /// Standard output and error so far.
  std::string output() const { return read_text(logs_ / "output"); }

 private:
  bool reap(int options);

  ScratchFolder logs_;
  int pid_ = -1;
  std::optional<int> status_;
};

struct Finished {
  int status;
  std::string output;
};
Finished run_to_end(const Words& argv, const std::string& folder = "/");

enum class Penalty { kError, kDeath };
/// For this process and its children, as container runtimes and systemd do.
void forbid_system_call(unsigned number, Penalty penalty);

struct ServerOptions {
  /// Words of the command line; a config file's name, if any, comes first.
  std::string flags;
  /// Dunlin if empty.
  std::string program;
  /// A scratch folder of its own if empty.
  std::string folder;
  /// A free one if 0.
  int port = 0;
  std::function<void()> prepare;
};

/// Debian's redis-server, or the one that DUNLIN_REFERENCE_SERVER names.
std::string reference_server();
/// Whether that is a Redis 7, as a test needs that expects the very same replies. Later ones changed some.
bool reference_is_redis7();
/// The servers that DUNLIN_REDIS8 and DUNLIN_VALKEY9 name. Empty without, and then a test that needs one is
/// skipped.
std::string redis8_server();
std::string valkey9_server();

/// A server on 127.0.0.1 without save rules, unless its flags add some. It accepts connections, and has
/// loaded its data, once this is made. A sanitizer's report in its output fails the test.
class ServerProcess {
 public:
  explicit ServerProcess(const ServerOptions& options = {});
  ServerProcess(const ServerProcess&) = delete;
  ServerProcess& operator=(const ServerProcess&) = delete;
  ~ServerProcess();

  int port() const { return port_; }
  const std::string& folder() const { return folder_; }
  SocketClient connect() const { return SocketClient(port_); }
  Process& process() { return process_; }

 private:
  ScratchFolder own_folder_;
  std::string folder_;
  int port_;
  Process process_;
};

/// These wait until a field of INFO has the value, or the output has the text.
[[nodiscard]] bool shows(Requester& server, std::string_view field, std::string_view value);
[[nodiscard]] bool logs(const Process& process, std::string_view text);
[[nodiscard]] bool logs(ServerProcess& server, std::string_view text);

/// Stops a process for as long as it lives.
class Frozen {
 public:
  explicit Frozen(ServerProcess& server);
  Frozen(const Frozen&) = delete;
  Frozen& operator=(const Frozen&) = delete;
  ~Frozen();

 private:
  int pid_;
};

}  // namespace dunlin
