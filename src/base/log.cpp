#include "dunlin/base/log.h"

#include <fcntl.h>
#include <spdlog/details/null_mutex.h>
#include <spdlog/logger.h>
#include <spdlog/sinks/base_sink.h>
#include <syslog.h>

#include <atomic>
#include <cerrno>
#include <optional>

#include "dunlin/base/file_descriptor.h"

namespace dunlin::log {
namespace {

FileDescriptor open_for_append(const std::string& path) {
  return FileDescriptor(open(path.c_str(), O_WRONLY | O_APPEND | O_CREAT | O_CLOEXEC, 0644));
}

/// Writes each line with one call if it can, and keeps no lock, buffer or open file. A forked child can
/// therefore log safely, and the file can be rotated at any time. Only the main thread of a process may log.
class LineSink final : public spdlog::sinks::base_sink<spdlog::details::null_mutex> {
 public:
  std::string path;

 private:
  void sink_it_(const spdlog::details::log_msg& message) override {
    spdlog::memory_buf_t line;
    formatter_->format(message, line);
    const FileDescriptor file = path.empty() ? FileDescriptor() : open_for_append(path);
    for (std::string_view rest(line.data(), line.size()); !rest.empty();) {
      const ssize_t written = ::write(file.is_open() ? file.get() : STDOUT_FILENO, rest.data(), rest.size());
      if (written <= 0) return;  // there is nowhere to report that
      rest.remove_prefix(written);
    }
  }
  void flush_() override {}
};

struct Log {
  Log() { set_role('M'); }
  void set_role(char role) { logger.set_pattern(fmt::format("%P:{} %d %b %Y %H:%M:%S.%e %v", role)); }

  std::shared_ptr<LineSink> sink = std::make_shared<LineSink>();
  spdlog::logger logger{"dunlin", sink};
  std::string syslog_identity;
  std::optional<int> syslog_facility;
};

Log& process_log() {
  static Log log;
  return log;
}

std::atomic<Level> threshold{Level::kNotice};

std::string without_controls(std::string_view message) {
  std::string text;
  for (const char c : message) {
    const auto byte = static_cast<uint8_t>(c);
    if ((byte < ' ' && c != '\t') || byte == 0x7f) {
      text += fmt::format("\\x{:02x}", byte);
    } else {
      text += c;
    }
  }
  return text;
}

// It keeps no connection, since a forked child closes descriptors behind the library's back.
void send_to_syslog(const Log& log, Level level, const std::string& text) {
  constexpr int kPriorities[] = {LOG_DEBUG, LOG_INFO, LOG_NOTICE, LOG_WARNING, LOG_WARNING};
  openlog(log.syslog_identity.c_str(), LOG_PID, *log.syslog_facility);
  syslog(kPriorities[static_cast<size_t>(level)], "%s", text.c_str());
  closelog();
}

}  // namespace

void set_level(Level level) { threshold = level; }

bool enabled(Level level) { return level >= threshold.load(std::memory_order_relaxed); }

Status set_file(const std::string& path) {
  if (!path.empty() && !open_for_append(path).is_open())
    return Error::from_errno("The log file cannot be appended to", errno);
  process_log().sink->path = path;
  return {};
}

void use_syslog(std::string identity, int facility) {
  process_log().syslog_identity = std::move(identity);
  process_log().syslog_facility = facility;
}

void set_role(char role) { process_log().set_role(role); }

void write(Level level, std::string_view message) {
  constexpr std::string_view kMarks = ".-*##";
  const std::string text = without_controls(message);
  if (process_log().syslog_facility) send_to_syslog(process_log(), level, text);
  const std::string line = fmt::format("{} {}", kMarks[static_cast<size_t>(level)], text);
  process_log().logger.log(spdlog::level::info, spdlog::string_view_t(line));
}

}  // namespace dunlin::log
