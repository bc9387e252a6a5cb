#pragma once

#include <deque>

#include "dunlin/aggregation/grouper.h"

namespace dunlin::aggregation {

/// A Plan as stages, with every name resolved to a column. The stages refer to its members, so it stays put.
struct Assembly {
  /// Fails on an unknown property or reducer.
  static Result<std::unique_ptr<Assembly>> of(const Plan& plan, const Schema& schema);

  Reading reading;
  std::deque<Grouping> groupings;
  StagePtr last;
  std::vector<std::string> names;  ///< Of the columns of the last stage's rows.
};

}  // namespace dunlin::aggregation
