#pragma once

#include <functional>

#include "dunlin/aggregation/stage.h"

namespace dunlin::aggregation {

inline constexpr size_t kMaxSampleSize = 1000;

/// The state of one reducer in one group.
class Accumulator {
 public:
  virtual ~Accumulator() = default;
  virtual void add(const Row& row) = 0;
  /// Called once.
  virtual Value finish() = 0;
  /// Roughly, and in constant time, what it holds beside itself.
  virtual size_t heap_size() const { return 0; }
};

/// Makes the accumulator for a new group.
using Reducer = std::function<std::unique_ptr<Accumulator>()>;

/// `find_column` gives the column of a property that the reducer reads.
Result<Reducer> make_reducer(const GroupStep::Reduce& reduce,
                             FunctionRef<Result<Column>(const std::string&)> find_column);

}  // namespace dunlin::aggregation
