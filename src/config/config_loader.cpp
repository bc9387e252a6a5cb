#include "dunlin/config/config_loader.h"

#include <glob.h>

#include <algorithm>
#include <cerrno>
#include <filesystem>

#include "dunlin/base/log.h"
#include "dunlin/base/log_phrases.h"
#include "dunlin/base/odd_characters.h"
#include "dunlin/base/text.h"
#include "dunlin/config/text_file.h"

namespace dunlin {
namespace {

constexpr int kMaxIncludeDepth = 16;

/// Turns `--name value ...` into one line for each setting. The word after a name is always a value, even
/// if it starts with dashes; only `--save` may stand alone, and then means no rules.
std::string options_as_lines(std::span<const std::string_view> options) {
  std::string lines;
  bool expects_value = false;
  for (size_t i = 0; i < options.size(); ++i) {
    const std::string_view option = options[i];
    if (expects_value || !option.starts_with("--")) {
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

/// How many letters must be added, removed or replaced to turn one word into the other.
size_t edit_distance(std::string_view from, std::string_view to) {
  std::vector<size_t> costs(to.size() + 1);
  for (size_t i = 0; i < costs.size(); ++i) costs[i] = i;
  for (const char letter : from) {
    size_t diagonal = costs[0]++;
    for (size_t i = 1; i < costs.size(); ++i) {
      const size_t replacing = diagonal + (letter == to[i - 1] ? 0 : 1);
      diagonal = std::exchange(costs[i], std::min({replacing, costs[i] + 1, costs[i - 1] + 1}));
    }
  }
  return costs.back();
}

std::string_view nearest_directive(const Config& config, std::string_view word) {
  constexpr size_t kLongestName = 64;
  const std::string lower = to_lower(word.substr(0, std::min(word.find_first_of("=:"), kLongestName)));
  std::vector<std::string_view> names = {"include"};
  for (const auto& [name, row] : config.rows()) {
    names.push_back(name);
    if (!row.alias.empty()) names.push_back(row.alias);
  }
  for (const auto& [name, directive] : config.directives()) names.push_back(name);
  return std::ranges::min(names, {}, [&](std::string_view name) { return edit_distance(lower, name); });
}

/// `line` as an error may show it. An unknown name may be a misspelt `requirepass`.
std::string without_secret(const Config& config, std::string_view line) {
  const std::string lower = to_lower(line);
  const size_t end = lower.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789-_");
  if (end == std::string::npos) return std::string(line);
  const std::string name = lower.substr(0, end);
  const Config::Row* row = config.find(name);
  const Config::Directive* directive = config.find_directive(name);
  const unsigned flags = (row ? row->flags : 0) | (directive ? directive->flags : 0);
  const bool is_open = (row || directive || name == "include") && (flags & kSecret) == 0;
  if (is_open) return std::string(line);
  const std::string start = quote(line.substr(0, end + 1));  // which shows an invisible character
  return start.substr(1, start.size() - 2) + "(redacted)";
}

/// The second look is for options, whose values have been escaped.
std::string note_on_line(std::string_view line) {
  line = line.substr(0, line.find_last_not_of('\r') + 1);
  const std::string note = odd_character_note(line, "line");
  const auto words = split_words(line);
  return note.empty() && words ? odd_character_note(join(*words, " "), "line") : note;
}

/// In order. A pattern may match nothing, but a plain name stands for itself. A folder that cannot be read is
/// an error, since its files may set a password.
Result<std::vector<std::string>> paths_matching(const std::string& pattern) {
  if (pattern.find_first_of("*?[") == std::string::npos) return std::vector{pattern};
  glob_t found{};
  std::vector<std::string> paths;
  const auto is_fatal = [](const char* /*folder*/, int code) {
    return code == ENOENT || code == ENOTDIR ? 0 : 1;
  };
  const int outcome = glob(pattern.c_str(), 0, is_fatal, &found);
  if (outcome == 0) paths.assign(found.gl_pathv, found.gl_pathv + found.gl_pathc);
  globfree(&found);
  if (outcome != 0 && outcome != GLOB_NOMATCH) return Error("A folder of that pattern cannot be read");
  return paths;
}

}  // namespace

Status ConfigLoader::load_arguments(std::span<const std::string_view> arguments) {
  if (!arguments.empty() && !arguments.front().starts_with('-')) {
    config_.set_file(std::filesystem::absolute(arguments.front()).lexically_normal());
    DUNLIN_TRY(load_file(config_.file()));
    arguments = arguments.subspan(1);
  }
  if (!arguments.empty() && (arguments.front() == "-" || arguments.back() == "-")) {
    arguments = arguments.subspan(arguments.front() == "-" ? 1 : 0, arguments.size() - 1);
    DUNLIN_TRY(load_file("/dev/stdin"));
  }
  return load_text(options_as_lines(arguments), "the command line");
}

Status ConfigLoader::load_file(const std::string& path) {
  const auto text = read_text_file(path);
  if (!text)
    return Error::format("Can't read the config file '{}': {}{}", path, text.error().message(),
                         odd_character_note(path, "path"));
  return load_text(*text, path);
}

Status ConfigLoader::load_text(std::string_view text, std::string_view source) {
  size_t number = 0;
  for (const std::string_view untrimmed : split(text, '\n')) {
    const std::string_view line = trim(untrimmed);
    ++number;
    if (line.empty() || line.starts_with('#')) continue;
    if (const Status loaded = load_line(line); !loaded) {
      return Error::format("Reading {}, at line {}\n>>> '{}'\n{}{}", source, number,
                           without_secret(config_, line), loaded.error().message(), note_on_line(untrimmed));
    }
    if (const auto invisible = find_invisible_character(line))
      log::warning("Line {} of {} has an invisible character, which is taken as it is: {}", number, source,
                   *invisible);
  }
  return {};
}

Status ConfigLoader::load_line(std::string_view line) {
  const auto words = split_words(line);
  if (!words) return Error("A quote is left open, or is not followed by a space");
  const std::string& name = words->front();
  const auto values = std::span(*words).subspan(1);
  if (const Config::Row* row = config_.find(name)) return load_setting(*row, values);
  if (const Config::Directive* directive = config_.find_directive(name)) return directive->load(values);
  if (!equals_ignoring_case(name, "include")) {
    return Error::format("{}. The nearest is '{}'.", log_phrase::kUnknownDirective,
                         nearest_directive(config_, name));
  }
  if (values.size() != 1) return Error("wrong number of arguments");
  return include(values[0]);
}

Status ConfigLoader::include(const std::string& pattern) {
  if (config_.include_depth == kMaxIncludeDepth) return Error("Files include each other in a circle");
  const auto paths = DUNLIN_TRY(paths_matching(pattern));
  for (const std::string& path : paths) {
    ++config_.include_depth;
    Status loaded = load_file(path);
    --config_.include_depth;
    if (!loaded) return loaded;
  }
  return {};
}

Status ConfigLoader::load_setting(const Config::Row& row, std::span<const std::string> words) {
  if (words.size() != 1 && (row.flags & kManyWords) == 0) return Error("wrong number of arguments");
  std::string value = join(words, " ");
  if ((row.flags & kAccumulates) != 0) {
    std::string& earlier = accumulated_[&row];
    if (!earlier.empty() && !value.empty()) value = earlier + ' ' + value;
    earlier = value;
  }
  if ((row.flags & kWithoutEffect) != 0 && std::ranges::count(without_effect_, &row) == 0)
    without_effect_.push_back(&row);
  Status parsed = row.value.parse(value);
  if (parsed && config_.include_depth > 0) config_.note_included(row);
  return parsed;
}

}  // namespace dunlin
