#pragma once

#include <optional>
#include <set>
#include <string>
#include <string_view>

#include "dunlin/base/result.h"
#include "dunlin/engine/request.h"

namespace dunlin {

/// The database in which a request would run. Empty if that is not known yet, and then it is not judged.
using SelectedDatabase = std::optional<int64_t>;

/// The databases that a selector may use, by Valkey's rules `db=0,1`, `alldbs` and `resetdbs`.
class DatabaseRights {
 public:
  /// `word` is in lower case.
  static bool is_rule(std::string_view word);
  /// Requires is_rule(). An error holds the reason alone.
  Status apply(std::string_view word);

  bool are_unlimited() const { return !permitted_; }
  /// The argument that names a forbidden database, or 0 if the request would use one without naming it. Empty
  /// if it uses none.
  std::optional<size_t> find_forbidden(const Request& request, SelectedDatabase selected) const;
  /// The one rule that builds it again.
  std::string rule() const;

 private:
  /// Empty for all.
  std::optional<std::set<int64_t>> permitted_;
};

}  // namespace dunlin
