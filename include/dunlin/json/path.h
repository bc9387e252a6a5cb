#pragma once

#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include "dunlin/base/result.h"
#include "dunlin/json/location.h"
#include "dunlin/json/value.h"

namespace dunlin::json {

struct Condition;

/// One part of a path: which children of a value it selects.
struct Segment {
  using Names = std::vector<std::string>;
  using Indexes = std::vector<int64_t>;
  struct All {};
  struct Slice {
    int64_t start = 0;
    int64_t end = INT64_MAX;
    int64_t step = 1;
  };
  using Filter = std::shared_ptr<const Condition>;

  std::variant<std::string, int64_t, Names, Indexes, All, Slice, Filter> selector;
  /// After `..`: it applies to the value and to all within it.
  bool descends = false;
};

/// A parsed JSONPath, which starts with `$`, or a legacy path. docs/json.md has the syntax.
class Path {
 public:
  /// The error is meant for a client.
  static Result<Path> parse(std::string_view text);

  bool is_legacy() const { return is_legacy_; }
  bool is_root() const { return segments_.empty(); }
  /// Whether it is all single names and indexes, so that it matches at most one value.
  bool is_definite() const { return is_definite_; }
  bool has_patterns() const { return has_patterns_; }
  const std::vector<Segment>& segments() const { return segments_; }

  /// Requires is_definite().
  std::optional<Value> find(Value root) const;
  /// Appends what it matches to `values`. It fails if that takes far more steps than `root` has values, as
  /// `$..*..*..*..*` can. The outcome depends on nothing but the path and the JSON value.
  Status select(Value root, std::vector<Value>& values) const;
  /// The same, with a location that is valid during the call. `visit` returns whether to go on.
  Status locate(Value root, Buffer& scratch, FunctionRef<bool(Value, Location)> visit) const;
  /// Without the last segment. Requires !is_root().
  Path parent() const;

 private:
  std::vector<Segment> segments_;
  bool is_legacy_ = false;
  bool is_definite_ = true;
  bool has_patterns_ = false;
};

}  // namespace dunlin::json
