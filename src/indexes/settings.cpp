#include "dunlin/indexes/settings.h"

#include <algorithm>
#include <array>

#include "dunlin/base/text.h"
#include "dunlin/config/config.h"

namespace dunlin::indexes {
namespace {

constexpr auto kOldNames = std::to_array<OldName>({
    {"CURSOR_MAX_IDLE", "search-cursor-max-idle"},
    {"CURSOR_READ_SIZE", "search-cursor-read-size"},
    {"DEFAULT_DIALECT", "search-default-dialect"},
    {"DEFAULT_SCORER", "search-default-scorer"},
    {"INDEX_CURSOR_LIMIT", "search-index-cursor-limit"},
    {"MAXAGGREGATERESULTS", "search-max-aggregate-results"},
    {"MAXEXPANSIONS", "search-max-prefix-expansions"},
    {"MAXPREFIXEXPANSIONS", "search-max-prefix-expansions"},
    {"MAXSEARCHRESULTS", "search-max-search-results"},
    {"MINPREFIX", "search-min-prefix"},
    {"ON_TIMEOUT", "search-on-timeout"},
    {"TIMEOUT", "search-timeout"},
});

}  // namespace

Settings::Settings(Config& config) {
  config.add({.name = "search-default-dialect",
              .value = bind_integer(dialect, 1, 4),
              .summary = "The query syntax where DIALECT is not given."});
  config.add({.name = "search-default-scorer",
              .value = bind_enum(scorer, {"BM25STD", "BM25STD.TANH", "BM25", "TFIDF", "TFIDF.DOCNORM",
                                          "DISMAX", "DOCSCORE"}),
              .summary = "How matches are ranked where SCORER is not given."});
  config.add({.name = "search-timeout",
              .value = bind_integer(timeout_millis, 0, INT32_MAX),
              .summary = "Milliseconds that a query may take where TIMEOUT is not given; 0 for no limit."});
  config.add({.name = "search-on-timeout",
              .value = bind_enum(on_timeout, {"return", "fail"}),
              .summary = "Whether a query that runs out of time returns what it has, or an error."});
  config.add({.name = "search-max-search-results",
              .value = bind_integer(max_search_results, -1, int64_t{1} << 31),
              .summary = "How far the LIMIT of FT.SEARCH may reach; -1 for no limit."});
  config.add({.name = "search-max-aggregate-results",
              .value = bind_integer(max_aggregate_results, -1, int64_t{1} << 31),
              .summary = "How far a LIMIT of FT.AGGREGATE may reach; -1 for no limit."});
  config.add({.name = "search-max-prefix-expansions",
              .value = bind_integer(max_expansions, 1),
              .summary = "A prefix, pattern or fuzzy term that matches more terms is refused."});
  config.add({.name = "search-min-prefix",
              .value = bind_integer(min_prefix, 1, INT32_MAX),
              .summary = "A prefix, suffix or infix with fewer characters matches nothing."});
  config.add({.name = "search-cursor-max-idle",
              .value = bind_integer(cursor_max_idle_millis, 1),
              .summary = "Milliseconds after which an unread cursor is deleted, and the most for MAXIDLE."});
  config.add({.name = "search-cursor-read-size",
              .value = bind_integer(cursor_read_size, 1, INT32_MAX),
              .summary = "The rows of one read of a cursor where COUNT is not given."});
  config.add({.name = "search-index-cursor-limit",
              .value = bind_integer(cursors_per_index, 0),
              .summary = "How many cursors an index may have open."});
}

std::span<const OldName> old_names() { return kOldNames; }

std::string_view setting_called(std::string_view old_name) {
  const auto* const found = std::ranges::find_if(
      kOldNames, [old_name](const OldName& each) { return equals_ignoring_case(each.old_name, old_name); });
  return found == kOldNames.end() ? "" : found->setting;
}

Status load_module_arguments(const Config& config, std::span<const std::string> words) {
  for (; !words.empty(); words = words.subspan(2)) {
    const Config::Row* row = config.find(setting_called(words[0]));
    if (!row) return Error::format("search has no option {}", words[0]);
    if (words.size() < 2) return Error::format("the search option {} needs a value", words[0]);
    DUNLIN_TRY(row->value.parse(words[1]));
  }
  return {};
}

}  // namespace dunlin::indexes
