#include "dunlin/config/config_loader.h"

#include <cerrno>
#include <filesystem>
#include <fstream>
#include <sstream>

#include "dunlin/base/text.h"

namespace dunlin {
namespace {

constexpr int kMaxIncludeDepth = 16;

/// Turns `--name value ...` into one line for each setting. The word after a name is always a value, even
/// if it starts with dashes; only `--save` may stand alone, and then means no rules.
Result<std::string> options_as_lines(std::span<const std::string_view> options) {
  std::string lines;
  bool expects_value = false;
  for (size_t i = 0; i < options.size(); ++i) {
    const std::string_view option = options[i];
    if (expects_value || !option.starts_with("--")) {
      if (i == 0)
        return Error::format("Unexpected argument '{}': settings are given as --name value", option);
      lines += ' ' + quote(option);
      expects_value = false;
      continue;
    }
    if (i > 0) lines += '\n';
    lines += option.substr(2);
    expects_value = !option.contains(' ');
    if (equals_ignoring_case(option, "--save") &&
        (i + 1 == options.size() || options[i + 1].starts_with("--"))) {
      lines += " \"\"";
      expects_value = false;
    }
  }
  return lines;
}

}  // namespace

Status ConfigLoader::load_arguments(std::span<const std::string_view> arguments) {
  if (!arguments.empty() && !arguments.front().starts_with('-')) {
    config_.set_file(std::filesystem::absolute(arguments.front()).lexically_normal());
    if (Status loaded = load_file(config_.file()); !loaded) return loaded;
    arguments = arguments.subspan(1);
  }
  if (!arguments.empty() && (arguments.front() == "-" || arguments.back() == "-")) {
    arguments = arguments.subspan(arguments.front() == "-" ? 1 : 0, arguments.size() - 1);
    if (Status loaded = load_file("/dev/stdin"); !loaded) return loaded;
  }
  const auto lines = options_as_lines(arguments);
  if (!lines) return lines.error();
  return load_text(*lines, "the command line");
}

Status ConfigLoader::load_file(const std::string& path) {
  const std::ifstream file(path, std::ios::binary);
  if (!file || std::filesystem::is_directory(path)) {
    return Error::from_errno(fmt::format("Fatal error, can't open config file '{}'", path),
                             file ? EISDIR : errno);
  }
  std::ostringstream text;
  text << file.rdbuf();
  return load_text(text.view(), path);
}

Status ConfigLoader::load_text(std::string_view text, std::string_view source) {
  size_t number = 0;
  for (const std::string_view untrimmed : split(text, '\n')) {
    const std::string_view line = trim(untrimmed);
    ++number;
    if (line.empty() || line.starts_with('#')) continue;
    if (const Status loaded = load_line(line); !loaded) {
      return Error::format("Reading {}, at line {}\n>>> '{}'\n{}", source, number, line,
                           loaded.error().message());
    }
  }
  return {};
}

Status ConfigLoader::load_line(std::string_view line) {
  const auto words = split_words(line);
  if (!words) return Error("Unbalanced quotes in configuration line");
  const std::string& name = words->front();
  const auto values = std::span(*words).subspan(1);
  if (const Config::Row* row = config_.find(name)) return load_setting(*row, values);
  if (const Config::Directive* directive = config_.find_directive(name)) return (*directive)(values);
  if (!equals_ignoring_case(name, "include") || values.size() != 1) {
    return Error("Bad directive or wrong number of arguments");
  }
  if (include_depth_ == kMaxIncludeDepth) return Error("Files include each other in a circle");
  ++include_depth_;
  Status included = load_file(values[0]);
  --include_depth_;
  return included;
}

Status ConfigLoader::load_setting(const Config::Row& row, std::span<const std::string> words) {
  if (words.empty() || (words.size() > 1 && (row.flags & kManyWords) == 0))
    return Error("wrong number of arguments");
  std::string value = join(words, " ");
  if ((row.flags & kAccumulates) != 0) {
    std::string& earlier = accumulated_[&row];
    if (!earlier.empty() && !value.empty()) value = earlier + ' ' + value;
    earlier = value;
  }
  return row.value.parse(value);
}

}  // namespace dunlin
