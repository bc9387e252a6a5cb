#pragma once

#include "dunlin/indexes/live_index.h"
#include "dunlin/indexes/settings.h"
#include "dunlin/indexes/words_reader.h"
#include "dunlin/search/matches.h"

namespace dunlin::indexes {

inline constexpr std::string_view kTimedOut = "Timeout limit was reached";

/// A query with the options that all commands which take one share. It views the request's arguments.
class QueryRequest {
 public:
  /// `index` and `settings` must outlive it.
  QueryRequest(const LiveIndex& index, const Settings& settings, std::string_view text);

  /// Takes the option at the cursor, if it is one of those.
  Result<bool> take_option(WordsReader& in);
  /// Call it after the options. It also starts the clock.
  Status parse();
  /// Requires parse(). The result must not outlive this.
  Result<search::Matches> run();
  /// Fails if the time ran out and `search-on-timeout` says so.
  Status check_time() const;
  /// For RESP3.
  std::vector<std::string_view> warnings() const;
  StoredField::Reading reading() const;

  search::QuerySyntax syntax;
  search::MatchOptions options;
  search::Query query;
  search::Watchdog watchdog;
  int64_t timeout_millis;
  /// As SCORER gave it. BM25STD.NORM and HAMMING are left to the command.
  std::string_view scorer_name;

 private:
  Result<bool> take_matching_option(WordsReader& in);
  Status take_parameters(WordsReader& in);
  Status take_fields(WordsReader& in);
  void hide_expired();

  const LiveIndex& index_;
  const Settings& settings_;
  std::string_view text_;
};

}  // namespace dunlin::indexes
