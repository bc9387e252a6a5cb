#pragma once

#include <cstdint>
#include <functional>
#include <initializer_list>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "dunlin/base/result.h"

namespace dunlin {

/// How a setting's variable is read from and written as text. The variable must outlive the Config.
struct Binding {
  std::function<Status(std::string_view)> parse;
  std::function<std::string()> format;
  /// The values that it takes, for the manual.
  std::string accepts;
  /// Optional: a better spelling for CONFIG REWRITE, such as "2gb".
  std::function<std::string()> format_for_file;
  /// Optional: how a file sets it back to an empty default.
  std::string_view words_for_none;
};

Binding bind_flag(bool& variable);
Binding bind_integer(int64_t& variable, int64_t min, int64_t max = INT64_MAX);
Binding bind_octal(int64_t& variable, int64_t max);
/// A size, which may carry a unit.
Binding bind_bytes(int64_t& variable, int64_t min = 0, int64_t max = INT64_MAX);
Binding bind_text(std::string& variable);
Binding bind_choice(std::vector<std::string_view> names, std::function<size_t()> get,
                    std::function<void(size_t)> set);

/// `names` are in the order of the enumerators, which count from 0.
template <class Enum>
Binding bind_enum(Enum& variable, std::initializer_list<std::string_view> names) {
  return bind_choice(
      names, [&variable] { return static_cast<size_t>(variable); },
      [&variable](size_t index) { variable = static_cast<Enum>(index); });
}

/// Reads "100", "1k" (1000), "1kb" (1024), and likewise m, mb, g and gb, in any letter case.
std::optional<int64_t> parse_byte_size(std::string_view text);

enum SettingFlag : unsigned {
  /// Can be set only at start-up.
  kImmutable = 1U << 0,
  /// Takes several words, which reach the binding joined by spaces.
  kManyWords = 1U << 1,
  /// At start-up, each further line adds its words to those of the lines before; an empty one starts over.
  kAccumulates = 1U << 2,
  /// CONFIG SET is subject to `enable-protected-configs`.
  kProtectedSetting = 1U << 3,
  /// Kept out of logs.
  kSecret = 1U << 4,
  /// Accepted, checked and remembered, but it tunes a part that Dunlin lacks. The summary says which.
  kWithoutEffect = 1U << 5,
  /// For tests: CONFIG GET shows it only when asked by its name.
  kHidden = 1U << 6,
  /// CONFIG SET refuses it while data is loading.
  kNotWhileLoading = 1U << 7,
  /// CONFIG SET calls `on_change` even for the same value, as for a file that is to be read again.
  kAlwaysApplied = 1U << 8,
  /// Its `on_change` never fails and cannot be undone, so CONFIG SET calls it after all others.
  kIrreversible = 1U << 9,
};

/// A row of the settings table. Its default is what the variable holds when the row is added.
struct Setting {
  std::string_view name;
  std::string_view alias;
  Binding value;
  unsigned flags = 0;
  /// Puts a value from CONFIG SET into effect. It is not called at start-up, and is called again with the
  /// old value if the change is rolled back.
  std::function<Status()> on_change;
  std::string_view summary;
};

}  // namespace dunlin
