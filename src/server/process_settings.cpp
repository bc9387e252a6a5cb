#include "dunlin/server/process_settings.h"

#include <sys/prctl.h>
#include <syslog.h>

#include <cerrno>
#include <clocale>
#include <cstring>
#include <filesystem>

#include "dunlin/config/config.h"
#include "dunlin/config/text_file.h"

namespace dunlin {
namespace {

/// Also calls `apply` at start-up, as soon as the value is read.
Binding applied_at_once(Binding binding, std::function<Status()> apply) {
  binding.parse = [parse = binding.parse, apply = std::move(apply)](std::string_view text) {
    const Status parsed = parse(text);
    return parsed ? apply() : parsed;
  };
  return binding;
}

Binding bind_working_folder() {
  return {.parse = [](std::string_view path) -> Status {
            std::error_code problem;
            std::filesystem::current_path(path, problem);
            if (problem) return Error(problem.message());
            return {};
          },
          .format =
              [] {
                std::error_code ignored;  // a folder that was deleted has no path
                return std::filesystem::current_path(ignored).string();
              },
          .accepts = "a folder"};
}

}  // namespace

ProcessSettings::ProcessSettings(Config& config) {
  const auto apply_level = [this]() -> Status {
    log::set_level(log_level_);
    return {};
  };
  config.add({.name = "loglevel",
              .value = applied_at_once(
                  bind_enum(log_level_, {"debug", "verbose", "notice", "warning", "nothing"}), apply_level),
              .summary = "The least important messages to log."});
  config.add({.name = "logfile",
              .value = applied_at_once(bind_text(log_file_), [this] { return log::set_file(log_file_); }),
              .flags = kImmutable,
              .summary = "The file to log to, opened anew for each line; empty for standard output."});
  config.add({.name = "dir",
              .value = bind_working_folder(),
              .flags = kProtectedSetting | kNotWhileLoading,
              .summary = "The working folder, where data files are kept."});
  config.add({.name = "locale-collate",
              .value = bind_text(locale_),
              .on_change = [this] { return apply_locale(); },
              .summary = "The locale by which SORT ALPHA and Lua order text; empty for the environment's."});
  config.add(
      {.name = "disable-thp",
       .value = bind_flag(disables_huge_pages_),
       .flags = kImmutable,
       .summary = "Opt out of transparent huge pages where they are always on: they make forks slow."});
  add_syslog_settings(config);
}

void ProcessSettings::add_syslog_settings(Config& config) {
  config.add({.name = "syslog-enabled",
              .value = bind_flag(uses_syslog_),
              .flags = kImmutable,
              .summary = "Also log to syslog."});
  config.add({.name = "syslog-ident",
              .value = bind_text(syslog_identity_),
              .flags = kImmutable,
              .summary = "The program's name in syslog."});
  config.add({.name = "syslog-facility",
              .value = bind_enum(syslog_facility_, {"user", "local0", "local1", "local2", "local3", "local4",
                                                    "local5", "local6", "local7"}),
              .flags = kImmutable,
              .summary = "The facility in syslog."});
}

Status ProcessSettings::start() {
  constexpr int kFacilities[] = {LOG_USER,   LOG_LOCAL0, LOG_LOCAL1, LOG_LOCAL2, LOG_LOCAL3,
                                 LOG_LOCAL4, LOG_LOCAL5, LOG_LOCAL6, LOG_LOCAL7};
  if (uses_syslog_) log::use_syslog(syslog_identity_, kFacilities[syslog_facility_]);
  const auto huge_pages = read_whole_file("/sys/kernel/mm/transparent_hugepage/enabled");
  if (disables_huge_pages_ && huge_pages && huge_pages->contains("[always]") &&
      prctl(PR_SET_THP_DISABLE, 1, 0, 0, 0) != 0)
    log::warning("Transparent huge pages stay on, which makes forks slow: {}", std::strerror(errno));
  if (apply_locale()) return {};
  if (!locale_.empty()) return Error::format("locale-collate: this system has no locale '{}'", locale_);
  log::warning("The environment names a locale that this system lacks, so text is ordered by its bytes");
  return {};
}

Status ProcessSettings::apply_locale() const {
  if (!std::setlocale(LC_COLLATE, locale_.c_str())) return Error("Invalid locale name");
  return {};
}

}  // namespace dunlin
