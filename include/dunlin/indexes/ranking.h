#pragma once

#include "dunlin/indexes/search_request.h"

namespace dunlin::indexes {

struct Hit {
  search::DocId doc = search::kNoDoc;
  double score = 0;
  /// What SORTBY goes by: a number, a text, or missing.
  aggregation::Value sort_key;
};

struct Ranking {
  /// All matches, also those outside the page.
  size_t total = 0;
  /// The page that LIMIT asked for, in order.
  std::vector<Hit> hits;
};

/// Goes through all matches, and keeps only the best that the page needs, in a heap.
Result<Ranking> rank(search::Matches& matches, const SearchRequest& request, const LiveIndex& index);

/// The value of a SORTABLE field as it sorts, which needs no look at the key.
aggregation::Value sortable_value(const search::Index& index, size_t field, search::DocId doc);

}  // namespace dunlin::indexes
