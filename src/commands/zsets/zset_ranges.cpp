#include "dunlin/commands/zsets/zset_ranges.h"

#include <algorithm>
#include <cmath>
#include <cstdlib>

namespace dunlin {
namespace {

/// Laxer than a score: all that strtod reads up to a NUL byte counts, even nothing or an overflow.
std::optional<ScoreBound> parse_score_bound(std::string_view text) {
  const bool exclusive = text.starts_with('(');
  if (exclusive) text.remove_prefix(1);
  if (const auto score = parse_double(text)) return ScoreBound{*score, exclusive};

  const std::string terminated(text);
  char* end = nullptr;
  const double score = std::strtod(terminated.c_str(), &end);
  if (*end != '\0' || std::isnan(score)) return std::nullopt;
  return ScoreBound{score, exclusive};
}

std::optional<LexBound> parse_lex_bound(std::string_view text) {
  using enum LexBound::Kind;
  if (text.starts_with('[')) return LexBound{kInclusive, text.substr(1)};
  if (text.starts_with('(')) return LexBound{kExclusive, text.substr(1)};
  text = text.substr(0, text.find('\0'));
  if (text == "-") return LexBound{kBelowAll};
  if (text == "+") return LexBound{kAboveAll};
  return std::nullopt;
}

}  // namespace

Result<ZSetRange> ZSetRange::parse(const Call& call, size_t index, RangeBy by, Order order) {
  if (by == RangeBy::kRank) {
    const auto indexes = DUNLIN_TRY(IndexRange::parse(call, index));
    return ZSetRange(indexes, order);
  }

  std::string_view low = call.arg(index);
  std::string_view high = call.arg(index + 1);
  if (order == Order::kDescending) std::swap(low, high);
  if (by == RangeBy::kScore) {
    const auto min = parse_score_bound(low);
    const auto max = parse_score_bound(high);
    if (!min || !max) return Error("ERR min or max is not a float");
    return ZSetRange(ScoreRange{*min, *max}, order);
  }
  const auto min = parse_lex_bound(low);
  const auto max = parse_lex_bound(high);
  if (!min || !max) return Error("ERR min or max not valid string range item");
  return ZSetRange(LexRange{*min, *max}, order);
}

RankRange ZSetRange::ranks_in(const ZSet& zset, size_t needed) const {
  const NeededRanks part{.order = order_, .count = needed};
  if (const auto* scores = std::get_if<ScoreRange>(&bounds_)) return zset.ranks_of(*scores, part);
  if (const auto* members = std::get_if<LexRange>(&bounds_)) return zset.ranks_of(*members, part);
  const RankRange walked = std::get<IndexRange>(bounds_).within(zset.size());
  return slice_ranks(zset.all(), order_, walked.first, walked.count);
}

RankRange slice_ranks(RankRange ranks, Order order, uint64_t offset, uint64_t count) {
  if (offset >= ranks.count) return {};
  const size_t taken = std::min<uint64_t>(count, ranks.count - offset);
  const size_t below = order == Order::kAscending ? offset : ranks.count - offset - taken;
  return {.first = ranks.first + below, .count = taken};
}

}  // namespace dunlin
