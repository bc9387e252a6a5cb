#include "dunlin/commands/multi_pop.h"

namespace dunlin {
namespace {

constexpr ErrorText kNoKeys{"ERR numkeys should be greater than 0"};
constexpr ErrorText kNoCount{"ERR count should be greater than 0"};

}  // namespace

Result<MultiPop> MultiPop::parse(const Call& call, size_t index, std::string_view front,
                                 std::string_view back) {
  const auto key_count = DUNLIN_TRY(call.integer_between(index, 1, INT64_MAX, kNoKeys));
  const size_t end = index + 1 + static_cast<size_t>(key_count);
  if (end >= call.size() || (!call.is(end, front) && !call.is(end, back))) return errors::kSyntax;
  MultiPop request{.first_key = index + 1, .end_key = end, .from_back = call.is(end, back)};
  if (end + 1 == call.size()) return request;

  if (end + 2 == call.size() || !call.is(end + 1, "COUNT")) return errors::kSyntax;
  const auto count = DUNLIN_TRY(call.integer_between(end + 2, 1, INT64_MAX, kNoCount));
  if (end + 3 != call.size()) return errors::kSyntax;
  request.count = count;
  return request;
}

}  // namespace dunlin
