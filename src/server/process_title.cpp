#include "dunlin/server/process_title.h"

#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstdlib>

#include "dunlin/base/bytes.h"
#include "dunlin/base/text.h"
#include "dunlin/config/config.h"
#include "dunlin/config/text_file.h"

namespace dunlin {
namespace {

/// Moves the variables that lie from `start` on to the heap, and returns how many bytes that freed.
size_t move_environment_from(const char* start) {
  std::vector<std::string> variables;
  size_t size = 0;
  for (char** each = environ; *each == start + size && std::string_view(*each).contains('='); ++each)
    size += variables.emplace_back(*each).size() + 1;
  for (const std::string& variable : variables) {
    const size_t equals = variable.find('=');
    // One that cannot be moved, such as one without a name, must not be overwritten.
    if (setenv(variable.substr(0, equals).c_str(), variable.substr(equals + 1).c_str(), 1) != 0) return 0;
  }
  return size;
}

std::string listen_address(const Config& config) {
  for (const char* setting : {"port", "tls-port"}) {
    const std::string port = config.text_of(setting);
    if (port.empty() || port == "0") continue;
    const std::string addresses = config.text_of("bind");
    return fmt::format("{}:{}", addresses.empty() ? "*" : addresses.substr(0, addresses.find(' ')), port);
  }
  return "unixsocket:" + config.text_of("unixsocket");
}

}  // namespace

ProcessTitle::ProcessTitle(Config& config) : config_(config), program_(program_invocation_name) {
  config.add({.name = "set-proc-title",
              .value = bind_flag(enabled_),
              .flags = kImmutable,
              .summary = "Replace the command line that `ps` shows by `proc-title-template`."});
  Binding pattern = bind_text(template_);
  pattern.parse = [this](std::string_view text) -> Status {
    if (!expand(text, program_)) return Error("template format is invalid or contains unknown variables");
    template_ = text;
    return {};
  };
  const auto show_again = [this]() -> Status {
    show(program_);
    return {};
  };
  config.add({.name = "proc-title-template",
              .value = std::move(pattern),
              .on_change = show_again,
              .summary =
                  "May use {title}, {listen-addr}, {server-mode}, {port}, {tls-port}, {unixsocket} and "
                  "{config-file}."});
}

void ProcessTitle::start() {
  const auto arguments = read_whole_file("/proc/self/cmdline");
  // The two differ if the program was started through the dynamic loader.
  if (!enabled_ || !arguments || !arguments->starts_with(program_ + '\0')) return;
  char* const first = std::exchange(program_invocation_name, program_.data());
  program_invocation_short_name = program_.data() + (program_invocation_short_name - first);
  arguments_size_ = arguments->size();
  room_ = {first, arguments_size_ + move_environment_from(first + arguments_size_)};
  show(program_);
}

void ProcessTitle::show(std::string_view title) const {
  if (room_.empty()) return;
  const std::string text = expand(template_, title).value_or("").substr(0, room_.size() - 1);
  std::ranges::fill(room_, '\0');
  copy_bytes(text, room_.data());
  // Linux reads up to the first zero byte only if the arguments no longer end with one.
  if (text.size() + 1 < arguments_size_) room_[arguments_size_ - 1] = ' ';
}

std::optional<std::string> ProcessTitle::expand(std::string_view pattern, std::string_view title) const {
  std::string text;
  for (size_t open = 0; (open = pattern.find('{')) != std::string_view::npos;) {
    text += pattern.substr(0, open);
    pattern.remove_prefix(open + 1);
    const bool is_doubled = pattern.starts_with('{');
    const size_t close = is_doubled ? 0 : pattern.find('}');
    const auto value = is_doubled ? "{" : variable(pattern.substr(0, close), title);
    if (close == std::string_view::npos || !value) return std::nullopt;
    text += *value;
    pattern.remove_prefix(close + 1);
  }
  text = std::string(trim(text.append(pattern)));
  if (text.empty()) return std::nullopt;
  return text;
}

std::optional<std::string> ProcessTitle::variable(std::string_view name, std::string_view title) const {
  if (name == "title") return std::string(title);
  if (name == "listen-addr") return listen_address(config_);
  if (name == "server-mode") return config_.text_of("cluster-enabled") == "yes" ? "[cluster]" : "";
  if (name == "config-file") return config_.file().empty() ? "-" : config_.file();
  if (name == "unixsocket") return config_.text_of(name);
  if (name == "port" || name == "tls-port") return config_.find(name) ? config_.text_of(name) : "0";
  return std::nullopt;
}

}  // namespace dunlin
