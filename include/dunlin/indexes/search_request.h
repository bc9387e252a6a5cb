#pragma once

#include "dunlin/indexes/query_request.h"
#include "dunlin/search/excerpts.h"

namespace dunlin::indexes {

/// The arguments of FT.SEARCH. It views the request's.
struct SearchRequest {
  struct Returned {
    std::string_view source;
    std::string_view name;
  };
  /// HIGHLIGHT or SUMMARIZE, for the fields that it names, or for all if it names none.
  template <class Style>
  struct Excerpting {
    std::optional<Style> for_field(std::string_view name) const {
      return fields.empty() || std::ranges::count(fields, name) > 0 ? style : std::nullopt;
    }
    std::optional<Style> style;
    Args fields;
  };

  /// `words` start with the query.
  SearchRequest(const LiveIndex& index, const Settings& settings, Args words)
      : query(index, settings, words[0]), index_(index), settings_(settings), in_(words) {}
  Status parse();

  QueryRequest query;
  size_t offset = 0;
  size_t count = 10;
  std::optional<std::string_view> sort_by;
  bool is_descending = false;
  std::optional<std::string_view> payload;

  bool shows_content = true;
  bool shows_scores = false;
  bool shows_payloads = false;
  bool shows_sort_keys = false;
  /// Empty for all fields.
  std::vector<Returned> returned;
  Excerpting<search::Highlight> highlight;
  Excerpting<search::Summary> summary;

 private:
  Result<bool> take_option();
  Status take_limit();
  Status take_sort();
  Status take_returned();
  Status take_highlight();
  Status take_summary();
  Status take_range_filter();
  Status take_geo_filter();
  Status add_filter(std::string_view field, search::FieldType type, search::QueryNode node);
  Status check_excerpts() const;

  const LiveIndex& index_;
  const Settings& settings_;
  WordsReader in_;
  std::vector<search::QueryNode> filters_;
};

}  // namespace dunlin::indexes
