#pragma once

#include "dunlin/aggregation/expression.h"

namespace dunlin::aggregation {

inline constexpr size_t kMaxSteps = 256;
/// Of one row, and so of one LOAD or GROUPBY. Fields that `LOAD *` finds do not count.
inline constexpr size_t kMaxProperties = 1024;
inline constexpr size_t kMaxSortKeys = 8;
/// The rows that a SORTBY without MAX or LIMIT keeps.
inline constexpr uint64_t kDefaultSortedRows = 10;

// Names of properties are kept without their "@".

struct LoadStep {
  struct Field {
    std::string source;  ///< An attribute, a field of the hash, a JSON path, or "__key".
    std::string name;
  };
  std::vector<Field> fields;
};

struct ApplyStep {
  Expression expression;
  std::string name;
};

struct FilterStep {
  Expression expression;
};

struct GroupStep {
  struct Reduce {
    std::string function;
    std::vector<std::string> arguments;
    std::string name;
  };
  std::vector<std::string> keys;
  std::vector<Reduce> reducers;
};

/// The SORTBY and LIMIT between two GROUPBYs. As in Redis, they act together, where the first of them stands.
struct ArrangeStep {
  struct Key {
    std::string name;
    bool descending = false;
  };
  std::vector<Key> keys;
  uint64_t offset = 0;
  std::optional<uint64_t> count;
};

using Step = std::variant<LoadStep, ApplyStep, FilterStep, GroupStep, ArrangeStep>;

/// The steps of one FT.AGGREGATE, as written. It keeps no view of the arguments.
struct Plan {
  /// If `arguments[at]` is LOAD, APPLY, FILTER, GROUPBY, SORTBY or LIMIT, adds that step, moves `at` past it
  /// and returns true. Any other word (PARAMS, WITHCURSOR, ...) is the caller's: it returns false.
  /// Errors are Redis's texts, which carry no code.
  Result<bool> parse_step(std::span<const std::string_view> arguments, size_t& at);

  /// The most rows that a LIMIT or MAX may ask for, and that a pipeline gives. Set it before parsing.
  uint64_t max_results = uint64_t{1} << 31;

  std::vector<Step> steps;
  bool loads_all = false;  ///< `LOAD *`
};

}  // namespace dunlin::aggregation
