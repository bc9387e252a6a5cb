#pragma once

#include <span>
#include <string>
#include <string_view>

#include "dunlin/base/result.h"
#include "dunlin/search/scoring.h"

namespace dunlin {
class Config;
}

namespace dunlin::indexes {

/// The `search-*` settings.
struct Settings {
  enum class OnTimeout { kReturn, kFail };

  explicit Settings(Config& config);
  Settings(const Settings&) = delete;
  Settings& operator=(const Settings&) = delete;

  int64_t dialect = 1;
  search::Scorer scorer = search::Scorer::kBm25Std;
  int64_t timeout_millis = 500;
  OnTimeout on_timeout = OnTimeout::kReturn;
  int64_t max_search_results = 1'000'000;
  int64_t max_aggregate_results = int64_t{1} << 31;
  int64_t max_expansions = 10'000;
  int64_t min_prefix = 2;
  int64_t cursor_max_idle_millis = 300'000;
  int64_t cursor_read_size = 1000;
  int64_t cursors_per_index = 128;
};

/// What FT.CONFIG and the arguments of `loadmodule` call a setting.
struct OldName {
  std::string_view old_name;
  std::string_view setting;
};
std::span<const OldName> old_names();
/// In any letter case; empty if there is none.
std::string_view setting_called(std::string_view old_name);

/// Takes `name value ...` from a `loadmodule` line.
Status load_module_arguments(const Config& config, std::span<const std::string> words);

}  // namespace dunlin::indexes
