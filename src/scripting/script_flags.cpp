#include "dunlin/scripting/script_flags.h"

#include <algorithm>
#include <optional>

#include "dunlin/base/text.h"
#include "dunlin/engine/command.h"

namespace dunlin::scripting {
namespace {

constexpr std::string_view kShebang = "#!";

}  // namespace

unsigned script_flag_named(std::string_view name) {
  const auto* found = std::ranges::find(kScriptFlagNames, name);
  return found == kScriptFlagNames.end() ? 0 : 1U << (found - kScriptFlagNames.begin());
}

uint32_t admission_flags(uint32_t command_flags, unsigned script_flags) {
  if ((script_flags & kUndeclared) != 0) return command_flags & ~kStale;
  uint32_t flags = command_flags & ~(kStale | kMayReplicate);
  if ((script_flags & kNoWrites) == 0) flags |= kWrite;
  if ((script_flags & (kNoWrites | kAllowOom)) == 0) flags |= kDenyOom;
  if ((script_flags & kAllowStale) != 0) flags |= kStale;
  return flags;
}

Result<ScriptHeader> parse_script_header(std::string_view source) {
  if (!source.starts_with(kShebang)) return ScriptHeader{kUndeclared, source};
  const size_t line_end = source.find('\n');
  if (line_end == std::string_view::npos) return Error("ERR Invalid script shebang");
  const auto words = split_words(source.substr(0, line_end));
  if (!words) return Error("ERR Invalid engine in script shebang");
  if (words->front() != "#!lua")
    return Error::format("ERR Unexpected engine in script shebang: {}", words->front());

  constexpr std::string_view kOption = "flags=";
  ScriptHeader header{0, source.substr(line_end)};
  for (const std::string_view word : std::span(*words).subspan(1)) {
    if (!word.starts_with(kOption)) return Error::format("ERR Unknown lua shebang option: {}", word);
    for (const std::string_view name : split(word.substr(kOption.size()), ',')) {
      const unsigned flag = script_flag_named(name);
      if (flag == 0) return Error::format("ERR Unexpected flag in script shebang: {}", name);
      header.flags |= flag;
    }
  }
  return header;
}

Result<LibraryHeader> parse_library_header(std::string_view source) {
  if (!source.starts_with(kShebang)) return Error("ERR Missing library metadata");
  const size_t line_end = source.find('\n');
  const auto words = split_words(source.substr(0, line_end));
  if (line_end == std::string_view::npos || !words) return Error("ERR Invalid library metadata");

  constexpr std::string_view kOption = "name=";
  std::optional<std::string> name;
  for (const std::string_view word : std::span(*words).subspan(1)) {
    if (!equals_ignoring_case(word.substr(0, kOption.size()), kOption))
      return Error::format("ERR Invalid metadata value given: {}", word);
    if (name) return Error("ERR Invalid metadata value, name argument was given multiple times");
    name = word.substr(kOption.size());
  }
  if (!name) return Error("ERR Library name was not given");
  if (!is_valid_name(*name)) return kInvalidName;
  const std::string parts = words->front().substr(kShebang.size());
  if (!equals_ignoring_case(parts, "lua")) return Error::format("ERR Engine '{}' not found", parts);
  return LibraryHeader{*name, source.substr(line_end)};
}

bool is_valid_name(std::string_view name) {
  const auto is_allowed = [](char c) {
    return c == '_' || (c >= '0' && c <= '9') || (to_lower(c) >= 'a' && to_lower(c) <= 'z');
  };
  return !name.empty() && std::ranges::all_of(name, is_allowed);
}

}  // namespace dunlin::scripting
