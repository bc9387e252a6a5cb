#pragma once

#include <string>

#include "dunlin/base/log.h"

namespace dunlin {

class Config;

/// The settings that act on the whole process: its log, working folder, locale and page size.
class ProcessSettings {
 public:
  explicit ProcessSettings(Config& config);

  /// Puts into effect what was not yet while the settings were read.
  Status start();

 private:
  void add_syslog_settings(Config& config);
  Status apply_locale() const;

  log::Level log_level_ = log::Level::kNotice;
  std::string log_file_;
  bool uses_syslog_ = false;
  std::string syslog_identity_ = "redis";
  /// 0 is `user`, and the others count from `local0`.
  size_t syslog_facility_ = 1;
  std::string locale_;
  bool disables_huge_pages_ = true;
};

}  // namespace dunlin
