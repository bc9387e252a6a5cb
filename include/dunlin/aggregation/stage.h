#pragma once

#include "dunlin/aggregation/pipeline.h"

namespace dunlin::aggregation {

/// The place of a property in a Row.
using Column = size_t;

struct Row {
  size_t memory_usage() const;

  /// By column, for all columns up to the next GROUPBY. Those of later steps are missing until then.
  std::vector<Value> values;
  std::vector<Property> other_fields;  ///< What `LOAD *` found.
  std::vector<std::string> matched_terms;
};

/// What the stages of a pipeline share.
class Run {
 public:
  explicit Run(size_t memory_limit) : memory_limit_(memory_limit) {}

  void begin_read(Source& source, const TimeBudget* budget) {
    source_ = &source;
    budget_ = budget;
    has_begun_a_row_ = false;
  }
  Source& source() const { return *source_; }
  /// A stage asks this before it makes a row. Each read makes at least one, so that a cursor moves on.
  bool should_pause() { return std::exchange(has_begun_a_row_, true) && budget_ && budget_->spent(); }

  /// Fails if `bytes` more would pass the limit.
  Status check_room(size_t bytes) const;
  /// The same, and counts them as kept by a stage.
  Status hold(size_t bytes);
  void release(size_t bytes) { held_ -= bytes; }
  size_t held() const { return held_; }

  uint64_t total = 0;  ///< See Batch::total.

 private:
  Source* source_ = nullptr;
  const TimeBudget* budget_ = nullptr;
  bool has_begun_a_row_ = false;
  size_t memory_limit_;
  size_t held_ = 0;
};

enum class Pulled : uint8_t { kRow, kEnd, kPaused };

/// A step of a running pipeline, which pulls rows from the one before it. All its state is in its members, so
/// after kPaused the next call goes on where that one stopped. After kEnd it is not called again.
class Stage {
 public:
  virtual ~Stage() = default;
  /// With kRow, it has overwritten all of `row`.
  virtual Result<Pulled> pull(Row& row, Run& run) = 0;
};
using StagePtr = std::unique_ptr<Stage>;

/// An expression, with the column of each of its properties.
struct BoundExpression {
  Expression expression;
  std::vector<Column> columns;
};

struct SortKey {
  Column column;
  bool descending;
};

/// How documents become rows.
struct Reading {
  std::vector<Input> inputs;
  std::vector<Column> columns;  ///< Of each input.
  size_t width = 0;
  bool loads_all = false;
  bool needs_matched_terms = false;
};

/// `reading` must outlive the stage, and may change until the first pull.
StagePtr make_reader(const Reading& reading);
StagePtr make_applier(StagePtr before, BoundExpression expression, Column target);
StagePtr make_filter(StagePtr before, BoundExpression expression);
/// With a `count` of 0 it reads all rows, for the sake of the total.
StagePtr make_limiter(StagePtr before, uint64_t offset, uint64_t count);
/// Gives the first `count` rows, which is not 0, and never holds more.
StagePtr make_sorter(StagePtr before, std::vector<SortKey> keys, uint64_t count);

}  // namespace dunlin::aggregation
