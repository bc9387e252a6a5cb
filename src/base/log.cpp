#include "dunlin/base/log.h"

#include <fcntl.h>
#include <spdlog/details/null_mutex.h>
#include <spdlog/logger.h>
#include <spdlog/sinks/base_sink.h>

#include <atomic>
#include <cerrno>

#include "dunlin/base/file_descriptor.h"

namespace dunlin::log {
namespace {

FileDescriptor open_for_append(const std::string& path) {
  return FileDescriptor(open(path.c_str(), O_WRONLY | O_APPEND | O_CREAT | O_CLOEXEC, 0644));
}

/// Writes each line with one call and keeps no lock, buffer or open file. A forked child can therefore
/// log safely, and the file can be rotated at any time. Only the main thread of a process may log.
class LineSink final : public spdlog::sinks::base_sink<spdlog::details::null_mutex> {
 public:
  std::string path;

 private:
  void sink_it_(const spdlog::details::log_msg& message) override {
    spdlog::memory_buf_t line;
    formatter_->format(message, line);
    const FileDescriptor file = path.empty() ? FileDescriptor() : open_for_append(path);
    std::ignore = ::write(file.is_open() ? file.get() : STDOUT_FILENO, line.data(), line.size());
  }
  void flush_() override {}
};

struct Log {
  Log() { set_role('M'); }
  void set_role(char role) { logger.set_pattern(fmt::format("%P:{} %d %b %Y %H:%M:%S.%e %v", role)); }

  std::shared_ptr<LineSink> sink = std::make_shared<LineSink>();
  spdlog::logger logger{"dunlin", sink};
};

Log& process_log() {
  static Log log;
  return log;
}

std::atomic<Level> threshold{Level::kNotice};

}  // namespace

void set_level(Level level) { threshold = level; }

bool enabled(Level level) { return level >= threshold.load(std::memory_order_relaxed); }

Status set_file(const std::string& path) {
  if (!path.empty() && !open_for_append(path).is_open())
    return Error::from_errno("Can't open the log file", errno);
  process_log().sink->path = path;
  return {};
}

void set_role(char role) { process_log().set_role(role); }

void write(Level level, std::string_view message) {
  constexpr std::string_view kMarks = ".-*##";
  const std::string line = fmt::format("{} {}", kMarks[static_cast<size_t>(level)], message);
  process_log().logger.log(spdlog::level::info, spdlog::string_view_t(line));
}

}  // namespace dunlin::log
