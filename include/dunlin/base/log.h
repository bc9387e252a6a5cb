#pragma once

#include <fmt/format.h>

#include <string>
#include <string_view>
#include <utility>

#include "dunlin/base/result.h"

/// The process's log, in the line format `pid:role day month year time mark message`.
namespace dunlin::log {

enum class Level { kDebug, kVerbose, kNotice, kWarning, kNothing };

void set_level(Level level);
bool enabled(Level level);
/// Appends to `path` from now on; an empty path means standard output.
Status set_file(const std::string& path);
/// Also sends each message to syslog from now on. `facility` is one of its LOG_ constants.
void use_syslog(std::string identity, int facility);
/// 'M' for a primary, 'S' for a replica, 'C' for a forked child.
void set_role(char role);

/// Control characters are escaped, so that text from users cannot forge a line.
void write(Level level, std::string_view message);

template <class... Args>
void at(Level level, fmt::format_string<Args...> pattern, Args&&... args) {
  if (enabled(level)) write(level, fmt::format(pattern, std::forward<Args>(args)...));
}
template <class... Args>
void verbose(fmt::format_string<Args...> pattern, Args&&... args) {
  at(Level::kVerbose, pattern, std::forward<Args>(args)...);
}
template <class... Args>
void notice(fmt::format_string<Args...> pattern, Args&&... args) {
  at(Level::kNotice, pattern, std::forward<Args>(args)...);
}
template <class... Args>
void warning(fmt::format_string<Args...> pattern, Args&&... args) {
  at(Level::kWarning, pattern, std::forward<Args>(args)...);
}

}  // namespace dunlin::log
