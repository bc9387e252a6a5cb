#pragma once

#include "dunlin/aggregation/reducers.h"

namespace dunlin::aggregation {

/// A row whose keys are lists belongs to a group for each combination of their elements, up to this many.
inline constexpr size_t kMaxGroupsOfRow = 65536;

struct Grouping {
  std::vector<Column> keys;
  std::vector<Reducer> reducers;
  /// Of the rows that it gives: the keys, the reducers' results, and room for later steps.
  size_t width = 0;
};

/// Gives the groups in the order of their first rows. `grouping` must outlive the stage; its width may grow
/// until the first pull.
StagePtr make_grouper(StagePtr before, const Grouping& grouping);

}  // namespace dunlin::aggregation
