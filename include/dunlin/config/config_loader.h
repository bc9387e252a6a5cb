#pragma once

#include <map>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "dunlin/config/config.h"

namespace dunlin {

/// Sets a Config's variables at start-up. An error names the source, the line and the mistake.
class ConfigLoader {
 public:
  explicit ConfigLoader(Config& config) : config_(config) {}

  /// `[file.conf] [-] [--name value ...]`, without the program's name. `-` reads standard input.
  Status load_arguments(std::span<const std::string_view> arguments);
  Status load_file(const std::string& path);
  /// `source` names the text in errors.
  Status load_text(std::string_view text, std::string_view source);

  /// The settings that were given although they have no effect, each once.
  const std::vector<const Config::Row*>& without_effect() const { return without_effect_; }

 private:
  Status load_line(std::string_view line);
  Status include(const std::string& pattern);
  Status load_setting(const Config::Row& row, std::span<const std::string> words);

  Config& config_;
  std::map<const Config::Row*, std::string> accumulated_;
  std::vector<const Config::Row*> without_effect_;
};

}  // namespace dunlin
