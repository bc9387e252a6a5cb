#include "dunlin/server/process_settings.h"

#include <filesystem>

#include "dunlin/config/config.h"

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
                std::error_code ignored;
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
              .flags = kProtectedSetting,
              .summary = "The working folder, where data files are kept."});
}

}  // namespace dunlin
