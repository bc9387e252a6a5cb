#include "dunlin/server/supervision.h"

#include <fcntl.h>
#include <systemd/sd-daemon.h>

#include <cerrno>
#include <csignal>
#include <cstdlib>
#include <cstring>
#include <filesystem>

#include "dunlin/base/file_system.h"
#include "dunlin/base/log.h"
#include "dunlin/config/config.h"
#include "dunlin/net/event_loop.h"

namespace dunlin {
namespace {

constexpr const char* kDaemonPidFile = "/var/run/redis.pid";

[[noreturn]] void exit_once_daemon_is_ready(const FileDescriptor& daemon) {
  char sign = 0;
  if (read(daemon.get(), &sign, 1) == 1) _exit(EXIT_SUCCESS);
  fmt::print(stderr, "The server did not start. Its log tells why.\n");
  _exit(EXIT_FAILURE);
}

void leave_terminal() {
  const FileDescriptor nowhere(open("/dev/null", O_RDWR | O_CLOEXEC));
  for (const int stream : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO}) {
    if (nowhere.is_open() && dup2(nowhere.get(), stream) >= 0) continue;
    log::warning("The daemon stays attached to its terminal: {}", std::strerror(errno));
    return;
  }
}

}  // namespace

Supervision::Supervision(Config& config) {
  config.add({.name = "daemonize",
              .value = bind_flag(daemonizes_),
              .flags = kImmutable,
              .summary = "Go into the background, unless a supervisor is found."});
  config.add({.name = "pidfile",
              .value = bind_text(pid_file_),
              .flags = kImmutable,
              .summary = "A file to hold the process id. A daemon without one uses /var/run/redis.pid."});
  config.add({.name = "supervised",
              .value = bind_enum(configured_, {"upstart", "systemd", "auto", "no"}),
              .flags = kImmutable,
              .summary = "The service manager to tell when the server is ready."});
}

Supervision::Supervisor Supervision::find_supervisor() const {
  using enum Supervisor;
  if ((configured_ == kUpstart || configured_ == kAuto) && std::getenv("UPSTART_JOB")) return kUpstart;
  if ((configured_ == kSystemd || configured_ == kAuto) && std::getenv("NOTIFY_SOCKET")) return kSystemd;
  if (configured_ == kUpstart)
    log::warning("'supervised upstart' has no effect, since UPSTART_JOB is not set");
  if (configured_ == kSystemd)
    log::warning("'supervised systemd' has no effect, since NOTIFY_SOCKET is not set");
  return kNone;
}

const char* Supervision::supervisor_name() const {
  if (found_ == Supervisor::kNone) return "no";
  return found_ == Supervisor::kSystemd ? "systemd" : "upstart";
}

Status Supervision::begin(EventLoop& loop) {
  found_ = find_supervisor();
  if (found_ == Supervisor::kUpstart && std::raise(SIGSTOP) != 0)
    return Error::from_errno("Can't signal upstart", errno);
  tell_systemd("STATUS=Loading");
  return daemonizes_ && found_ == Supervisor::kNone ? fork_daemon(loop) : Status();
}

Status Supervision::fork_daemon(EventLoop& loop) {
  int ends[2] = {};
  if (pipe2(ends, O_CLOEXEC) != 0) return Error::from_errno("Can't daemonize", errno);
  const FileDescriptor daemon(ends[0]);
  starter_ = FileDescriptor(ends[1]);
  const pid_t pid = fork();
  if (pid < 0) return Error::from_errno("Can't daemonize", errno);
  if (pid > 0) {
    starter_.close();
    exit_once_daemon_is_ready(daemon);
  }
  if (setsid() < 0) return Error::from_errno("Can't daemonize", errno);
  loop.resume_after_fork();
  return {};
}

// Not before, so that a second server on the same port leaves the file of the first alone.
void Supervision::listening() {
  if (!pid_file_.empty() || starter_.is_open())
    write_pid_file(pid_file_.empty() ? kDaemonPidFile : pid_file_);
}

void Supervision::write_pid_file(const std::string& path) {
  const FileDescriptor file(open(path.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0644));
  const std::string line = fmt::format("{}\n", getpid());
  if (!file.is_open() || write(file.get(), line.data(), line.size()) != std::ssize(line)) {
    log::warning("Going on without the pidfile {}: {}", path, std::strerror(errno));
    return;
  }
  written_pid_file_ = std::filesystem::absolute(path);
}

void Supervision::ready() {
  tell_systemd("STATUS=Ready to accept connections\nREADY=1");
  if (!starter_.is_open()) return;
  leave_terminal();
  std::ignore = write(starter_.get(), "+", 1);  // it fails if the starter no longer waits
  starter_.close();
}

void Supervision::stopping() const {
  tell_systemd("STOPPING=1");
  if (written_pid_file_.empty()) return;
  if (const Status removed = system_files().remove(written_pid_file_); !removed)
    log::warning("{}", removed.error().message());
}

void Supervision::tell_systemd(const char* state) const {
  if (found_ != Supervisor::kSystemd) return;
  if (const int code = sd_notify(0, state); code < 0)
    log::warning("Can't notify systemd: {}", std::strerror(-code));
}

}  // namespace dunlin
