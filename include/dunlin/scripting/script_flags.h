#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <string_view>

#include "dunlin/base/result.h"

namespace dunlin::scripting {

enum ScriptFlag : unsigned {
  kNoWrites = 1U << 0,
  kAllowOom = 1U << 1,
  kAllowStale = 1U << 2,
  kNoCluster = 1U << 3,
  kAllowCrossSlotKeys = 1U << 4,
  /// A script without a `#!` line has promised nothing, so each of its commands is judged as it comes.
  kUndeclared = 1U << 5,
};

/// By bit number.
inline constexpr std::array<std::string_view, 5> kScriptFlagNames = {"no-writes", "allow-oom", "allow-stale",
                                                                     "no-cluster", "allow-cross-slot-keys"};

/// 0 if there is none of that name.
unsigned script_flag_named(std::string_view name);

/// The CommandFlags by which gates judge a command, whose own are `command_flags`, when it runs a script.
uint32_t admission_flags(uint32_t command_flags, unsigned script_flags);

/// In both headers, `body` starts with the line break after the `#!` line, so that lines keep their numbers.
struct ScriptHeader {
  unsigned flags;
  std::string_view body;
};
Result<ScriptHeader> parse_script_header(std::string_view source);

struct LibraryHeader {
  std::string name;
  std::string_view body;
};
Result<LibraryHeader> parse_library_header(std::string_view source);

/// For the names of libraries and functions.
bool is_valid_name(std::string_view name);
inline constexpr ErrorText kInvalidName{
    "ERR Library names can only contain letters, numbers, or underscores(_) and must be at least one "
    "character long"};

}  // namespace dunlin::scripting
