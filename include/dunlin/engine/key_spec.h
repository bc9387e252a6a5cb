#pragma once

#include <array>
#include <cstdint>
#include <string_view>
#include <vector>

#include "dunlin/resp/request_parser.h"

namespace dunlin {

/// What a command does to a key, as COMMAND tells it and ACL checks it. One of the first four is always set.
enum KeyFlag : uint16_t {
  kRo = 1U << 0,
  kRw = 1U << 1,
  kOw = 1U << 2,
  kRm = 1U << 3,
  kAccess = 1U << 4,
  kUpdate = 1U << 5,
  kInsert = 1U << 6,
  kDelete = 1U << 7,
  kNotKey = 1U << 8,
  kIncomplete = 1U << 9,
  kVariableFlags = 1U << 10,
};

/// Where one run of keys stands among a command's arguments. Build it with the functions below.
struct KeySpec {
  enum class Kind : uint8_t { kNone, kRange, kCounted, kUnknown };

  Kind kind = Kind::kNone;
  unsigned flags = 0;
  /// The first key or the count; with a keyword, where the search for it starts (negative: from the end).
  int index = 0;
  std::string_view keyword;
  /// The last key: counted from the first, or from the end if negative.
  int last = 0;
  int step = 1;
  /// Above 1, the keys are only that fraction of the remaining arguments.
  int limit = 0;
};

constexpr KeySpec key_at(int index, unsigned flags) {
  return {.kind = KeySpec::Kind::kRange, .flags = flags, .index = index};
}

constexpr KeySpec keys_from(int index, unsigned flags, int last = -1, int step = 1) {
  return {.kind = KeySpec::Kind::kRange, .flags = flags, .index = index, .last = last, .step = step};
}

/// `numkeys key [key ...]`, with numkeys at `index` and `step` words to a key.
constexpr KeySpec keys_counted_at(int index, unsigned flags, int step = 1) {
  return {.kind = KeySpec::Kind::kCounted, .flags = flags, .index = index, .step = step};
}

constexpr KeySpec keys_after(std::string_view keyword, int search_from, unsigned flags, int last = 0,
                             int limit = 0) {
  return {.kind = KeySpec::Kind::kRange,
          .flags = flags,
          .index = search_from,
          .keyword = keyword,
          .last = last,
          .limit = limit};
}

/// Keys that only the command's `find_keys` can tell.
constexpr KeySpec unknown_keys(unsigned flags) { return {.kind = KeySpec::Kind::kUnknown, .flags = flags}; }

using KeySpecs = std::array<KeySpec, 3>;

struct KeyUse {
  size_t index;
  unsigned flags;
};
using KeyUses = std::vector<KeyUse>;

/// Adds the keys that `spec` finds in `args`. False if the arguments do not fit it.
bool find_keys(const KeySpec& spec, Args args, KeyUses& uses);

/// The keys at fixed places, as `first, last, step`: 0, 0, 0 if there are none; a negative `last` counts
/// from the end.
struct KeyRange {
  int first = 0;
  int last = 0;
  int step = 0;
  /// Whether there may be other keys too.
  bool movable = false;
};
KeyRange fixed_key_range(const KeySpecs& specs);

}  // namespace dunlin
