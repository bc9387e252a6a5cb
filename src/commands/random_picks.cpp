#include "dunlin/commands/random_picks.h"

#include <cstdlib>

namespace dunlin {

Result<RandomPicks> RandomPicks::parse(const Call& call, std::string_view keyword) {
  const bool with_values = call.size() > 3;
  if (with_values && keyword.empty()) return errors::kSyntax;
  const auto count = call.integer_between(2, -INT64_MAX, INT64_MAX);
  if (!count) return count.error();
  if (with_values && (call.size() > 4 || !call.is(3, keyword))) return errors::kSyntax;
  if (with_values && std::abs(*count) > INT64_MAX / 2) return Error("ERR value is out of range");
  return RandomPicks(*count, with_values);
}

}  // namespace dunlin
