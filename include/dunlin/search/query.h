#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "dunlin/base/result.h"
#include "dunlin/search/definition.h"
#include "dunlin/types/geohash.h"
#include "dunlin/types/zset_range.h"

namespace dunlin::search {

inline constexpr size_t kMaxQueryDepth = 128;
/// Words, tags, ranges and groups.
inline constexpr size_t kMaxQueryParts = 65536;

/// A KNN or VECTOR_RANGE clause.
struct VectorClause {
  size_t field = 0;
  std::string blob;
  size_t count = 0;
  double radius = 0;
  /// What replies call the distance; empty if they do not show it.
  std::string distance_name;
  std::optional<size_t> ef_runtime;
  std::optional<double> epsilon;
};

/// A part of a parsed query, with its fields resolved and its parameters filled in.
struct QueryNode {
  enum class Kind : uint8_t {
    /// What is left of a stop word. It matches nothing, and its parent acts as if it were not there.
    kVoid,
    kNothing,
    kEverything,
    /// These three look in `text_fields`, or among the tags if they are below kTags.
    kWord,
    kWildcard,
    kFuzzy,
    kTags,
    kRange,
    kCircle,
    kMissing,
    kVectorRange,
    kAnd,
    kOr,
    kNot,
    kOptional,
  };

  Kind kind = Kind::kVoid;
  std::vector<QueryNode> children;
  double weight = 1;

  /// Folded, as it would be in the index.
  std::string text;
  TextFields text_fields;
  /// Not to be looked up by its stem or its synonyms.
  bool is_verbatim = false;
  /// For kWildcard from `ab*`, `*ab` or `*ab*`: the characters beside the stars.
  std::optional<size_t> affix_length;
  uint32_t max_edits = 0;

  /// For kAnd: how many other words may stand between its words, and whether they must be in order.
  std::optional<uint32_t> slop;
  bool is_in_order = false;

  size_t field = 0;
  ScoreRange range;
  geo::Area circle;
  /// Its place in Query::vector_ranges.
  size_t vector_range = 0;
};

struct Query {
  QueryNode root;
  std::vector<VectorClause> vector_ranges;
  /// Keeps only the nearest of what `root` matches.
  std::optional<VectorClause> nearest;
};

using Parameters = std::map<std::string_view, std::string_view>;

struct QuerySyntax {
  int dialect = 1;
  Parameters parameters;
  /// Where words are looked for.
  TextFields text_fields = TextFields().set();
  bool drops_stop_words = true;
};

/// Errors are Redis's texts, which carry no code.
Result<Query> parse_query(std::string_view text, const Definition& definition, const QuerySyntax& syntax);

/// For a node of kCircle.
Result<geo::Area> make_circle(geo::Point middle, double radius, std::string_view unit);

}  // namespace dunlin::search
