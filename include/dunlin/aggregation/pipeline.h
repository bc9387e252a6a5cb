#pragma once

#include "dunlin/aggregation/plan.h"
#include "dunlin/aggregation/source.h"
#include "dunlin/base/clock.h"
#include "dunlin/resp/reply.h"

namespace dunlin::aggregation {

struct Property {
  size_t memory_usage() const { return sizeof(std::string) + name.size() + value.memory_usage(); }

  std::string name;
  Value value;  ///< Never missing.
};

/// The rows of one reply.
struct Batch {
  std::vector<std::vector<Property>> rows;
  /// The number that leads the reply: the groups of the last GROUPBY, or else the documents read so far,
  /// less those that a FILTER dropped.
  uint64_t total = 0;
  /// No row follows, so a cursor ends here.
  bool finished = false;
  /// The budget ran out first. Nothing is lost: another read() goes on from there.
  bool timed_out = false;
};

/// Runs a Plan over a Source, a batch at a time. Errors are Redis's texts, which carry no code.
///
///     auto pipeline = DUNLIN_TRY(Pipeline::build(plan, schema));
///     Matches source(query, pipeline->inputs());
///     write_batch(DUNLIN_TRY(pipeline->read(source, SIZE_MAX, &budget)), reply);
class Pipeline {
 public:
  static constexpr size_t kDefaultMemoryLimit = size_t{1} << 30;

  /// Fails on an unknown property or reducer. Keeps no reference to its arguments. A read() fails once the
  /// groups, the rows being sorted and its batch together take more than `memory_limit`.
  static Result<std::unique_ptr<Pipeline>> build(const Plan& plan, const Schema& schema,
                                                 size_t memory_limit = kDefaultMemoryLimit);
  virtual ~Pipeline() = default;

  virtual const std::vector<Input>& inputs() const = 0;

  /// The next rows, at most `max_rows`. Each call passes the same source; `budget` may be null.
  /// After an error the pipeline is of no more use.
  virtual Result<Batch> read(Source& source, size_t max_rows, const TimeBudget* budget) = 0;

  /// Roughly the bytes that it holds between two batches.
  virtual size_t memory_usage() const = 0;
};

/// Writes FT.AGGREGATE's reply in the client's protocol; with a cursor, that is the first of two elements.
/// RESP3 shows `warnings`, and one more if the batch timed out.
void write_batch(const Batch& batch, Reply reply, std::span<const std::string_view> warnings = {});

}  // namespace dunlin::aggregation
