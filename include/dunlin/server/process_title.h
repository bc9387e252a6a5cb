#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>

namespace dunlin {

class Config;

/// What `ps` shows for the process.
class ProcessTitle {
 public:
  explicit ProcessTitle(Config& config);

  /// Overwrites the command line, so nothing may look at `argv` afterwards.
  void start();
  /// `title` takes the place of the program's name.
  void show(std::string_view title) const;

 private:
  /// Empty if the template is not valid.
  std::optional<std::string> expand(std::string_view pattern, std::string_view title) const;
  std::optional<std::string> variable(std::string_view name, std::string_view title) const;

  const Config& config_;
  bool enabled_ = true;
  std::string template_ = "{title} {listen-addr} {server-mode}";
  std::string program_;
  /// Where the system put the arguments and, after them, the environment. Empty before start().
  std::span<char> room_;
  size_t arguments_size_ = 0;
};

}  // namespace dunlin
