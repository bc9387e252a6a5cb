#pragma once

#include <string>

#include "dunlin/base/log.h"

namespace dunlin {

class Config;

/// The settings that act on the whole process: its log and its working folder.
class ProcessSettings {
 public:
  explicit ProcessSettings(Config& config);

 private:
  log::Level log_level_ = log::Level::kNotice;
  std::string log_file_;
};

}  // namespace dunlin
