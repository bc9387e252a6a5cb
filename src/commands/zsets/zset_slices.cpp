// Reading, counting, copying and removing a range of a sorted set.

#include <algorithm>
#include <utility>

#include "dunlin/commands/tables.h"
#include "dunlin/commands/zsets/zset_ranges.h"
#include "dunlin/commands/zsets/zset_reply.h"
#include "dunlin/engine/options.h"

namespace dunlin {
namespace {

/// What a command's name leaves open is for its options to settle, once.
struct ZRangeOptions {
  std::optional<RangeBy> by;
  std::optional<Order> order;
  bool stores = false;
  bool with_scores = false;
  int64_t offset = 0;
  int64_t count = -1;

  Status parse(const Call& call, size_t first) {
    Options options(call, first);
    while (options.next()) {
      if (!stores) options.flag("WITHSCORES", with_scores);
      if (options.take("LIMIT", 2)) {
        offset = DUNLIN_TRY(options.integer());
        count = DUNLIN_TRY(options.integer());
      }
      if (!order && options.take("REV")) order = Order::kDescending;
      if (!by && options.take("BYSCORE")) by = RangeBy::kScore;
      if (!by && options.take("BYLEX")) by = RangeBy::kLex;
    }
    return options.finish();
  }
};

struct ZRangeQuery {
  ZSetRange range;
  Order order;
  bool with_scores;
  /// A negative argument wraps to a huge number: an offset past everything, or no limit.
  uint64_t offset;
  uint64_t count;

  RankRange ranks_in(const ZSet& zset) const {
    const uint64_t needed = offset + std::min(count, UINT64_MAX - offset);
    return slice_ranks(range.ranks_in(zset, needed), order, offset, count);
  }
};

/// Reads `start stop [options]` from `index` on.
Result<ZRangeQuery> parse_zrange(const Call& call, size_t index, ZRangeOptions options) {
  DUNLIN_TRY(options.parse(call, index + 2));
  const RangeBy by = options.by.value_or(RangeBy::kRank);
  const Order order = options.order.value_or(Order::kAscending);
  if (by == RangeBy::kRank && options.count != -1) {
    return Error("ERR syntax error, LIMIT is only supported in combination with either BYSCORE or BYLEX");
  }
  if (by == RangeBy::kLex && options.with_scores) {
    return Error("ERR syntax error, WITHSCORES not supported in combination with BYLEX");
  }
  const auto range = DUNLIN_TRY(ZSetRange::parse(call, index, by, order));
  return ZRangeQuery{.range = range,
                     .order = order,
                     .with_scores = options.with_scores,
                     .offset = by == RangeBy::kRank ? 0 : static_cast<uint64_t>(options.offset),
                     .count = static_cast<uint64_t>(options.count)};
}

Status reply_zrange(const Call& call, ZRangeOptions given) {
  const auto query = DUNLIN_TRY(parse_zrange(call, 2, given));
  const auto zset = DUNLIN_TRY(call.read<ZSet>(1));
  if (!zset.exists()) return call.reply().array(0);
  const RankRange ranks = query.ranks_in(*zset);
  zset->visit(ranks, query.order, ScoredReply(call.reply(), ranks.count, query.with_scores));
  return {};
}

Status zrange(Call& call) { return reply_zrange(call, {}); }

template <RangeBy kBy, Order kOrder>
Status zrange_fixed(Call& call) {
  return reply_zrange(call, {.by = kBy, .order = kOrder});
}

/// A range of strings is defined only where all scores are equal. Elsewhere it depends on the layout in
/// memory, which a replay does not share, so the effect must give ranks.
bool needs_ranks_in_effect(const Call& call, const ZSetRange& range, const ZSet& zset) {
  if (!call.is_fed() || !range.is_by_lex()) return false;
  double lowest = 0;
  zset.visit({.first = 0, .count = 1}, Order::kAscending,
             [&](Element /*member*/, double score) { lowest = score; });
  return zset.ranks_of(ScoreRange{{.score = lowest}, {.score = lowest}}).count != zset.size();
}

/// As `start stop`.
std::pair<Element, Element> indexes_of(RankRange ranks) {
  const auto first = static_cast<int64_t>(ranks.count == 0 ? 1 : ranks.first);
  return {Element(first), Element(first + static_cast<int64_t>(ranks.count) - 1)};
}

Status zrangestore(Call& call) {
  const auto query = DUNLIN_TRY(parse_zrange(call, 3, {.stores = true}));
  const auto source = DUNLIN_TRY(call.read<ZSet>(2));

  const RankRange ranks = source.exists() ? query.ranks_in(*source) : RankRange();
  const PackedLimits limits = call.limits().zset;
  ZSet copy;
  // Other ranges start out packed whatever their size, as in Redis. It shows: packing turns -0 into 0.
  if (query.range.is_by_rank()) copy.reserve(ranks.count, limits);
  if (ranks.count > 0) {
    source->visit(ranks, query.order, [&](Element member, double score) {
      NumberText scratch;
      copy.add(member.text(scratch), score, {}, limits);
    });
  }
  const bool names_ranks = source.exists() && needs_ranks_in_effect(call, query.range, *source);
  call.store(1, std::move(copy), "zrangestore");
  if (names_ranks) {
    const auto [start, stop] = indexes_of(ranks);
    call.propagate({"ZRANGESTORE", call.arg(1), call.arg(2), start, stop});
  }
  return call.reply().integer(ranks.count);
}

template <RangeBy kBy>
Status zcount(Call& call) {
  const auto range = DUNLIN_TRY(ZSetRange::parse(call, 2, kBy));
  const auto zset = DUNLIN_TRY(call.read<ZSet>(1));
  return call.reply().integer(zset.exists() ? range.ranks_in(*zset).count : 0);
}

template <RangeBy kBy>
Status zremrange(Call& call) {
  const auto range = DUNLIN_TRY(ZSetRange::parse(call, 2, kBy));
  auto zset = DUNLIN_TRY(call.write<ZSet>(1));
  const RankRange ranks = zset.exists() ? range.ranks_in(*zset) : RankRange();
  if (ranks.count > 0) {
    if (needs_ranks_in_effect(call, range, *zset)) {
      const auto [start, stop] = indexes_of(ranks);
      call.propagate({"ZREMRANGEBYRANK", call.arg(1), start, stop});
    }
    zset->erase(ranks);
    zset.changed(call.name(), ranks.count);
  }
  return call.reply().integer(ranks.count);
}

constexpr Command kZSetSliceCommands[] = {
    {.name = "zrange",
     .run = zrange,
     .arity = -4,
     .flags = kReadOnly,
     .keys = {key_at(1, kRo | kAccess)},
     .syntax = "key start stop [BYSCORE|BYLEX] [REV] [LIMIT offset count] [WITHSCORES]",
     .summary = "List the members between two ranks, scores or strings."},
    {.name = "zrevrange",
     .run = zrange_fixed<RangeBy::kRank, Order::kDescending>,
     .arity = -4,
     .flags = kReadOnly,
     .keys = {key_at(1, kRo | kAccess)},
     .syntax = "key start stop [WITHSCORES]",
     .summary = "List the members between two ranks, from the highest score."},
    {.name = "zrangebyscore",
     .run = zrange_fixed<RangeBy::kScore, Order::kAscending>,
     .arity = -4,
     .flags = kReadOnly,
     .keys = {key_at(1, kRo | kAccess)},
     .syntax = "key min max [WITHSCORES] [LIMIT offset count]",
     .summary = "List the members between two scores."},
    {.name = "zrevrangebyscore",
     .run = zrange_fixed<RangeBy::kScore, Order::kDescending>,
     .arity = -4,
     .flags = kReadOnly,
     .keys = {key_at(1, kRo | kAccess)},
     .syntax = "key max min [WITHSCORES] [LIMIT offset count]",
     .summary = "List the members between two scores, highest first."},
    {.name = "zrangebylex",
     .run = zrange_fixed<RangeBy::kLex, Order::kAscending>,
     .arity = -4,
     .flags = kReadOnly,
     .keys = {key_at(1, kRo | kAccess)},
     .syntax = "key min max [LIMIT offset count]",
     .summary = "List the members between two strings."},
    {.name = "zrevrangebylex",
     .run = zrange_fixed<RangeBy::kLex, Order::kDescending>,
     .arity = -4,
     .flags = kReadOnly,
     .keys = {key_at(1, kRo | kAccess)},
     .syntax = "key max min [LIMIT offset count]",
     .summary = "List the members between two strings, last first."},
    {.name = "zrangestore",
     .run = zrangestore,
     .arity = -5,
     .flags = kWrite | kDenyOom,
     .keys = {key_at(1, kOw | kUpdate), key_at(2, kRo | kAccess)},
     .syntax = "destination source start stop [BYSCORE|BYLEX] [REV] [LIMIT offset count]",
     .summary = "Copy a range of a sorted set to a key."},
    {.name = "zcount",
     .run = zcount<RangeBy::kScore>,
     .arity = 4,
     .flags = kReadOnly | kFast,
     .keys = {key_at(1, kRo | kAccess)},
     .syntax = "key min max",
     .summary = "Count the members between two scores."},
    {.name = "zlexcount",
     .run = zcount<RangeBy::kLex>,
     .arity = 4,
     .flags = kReadOnly | kFast,
     .keys = {key_at(1, kRo | kAccess)},
     .syntax = "key min max",
     .summary = "Count the members between two strings."},
    {.name = "zremrangebyrank",
     .run = zremrange<RangeBy::kRank>,
     .arity = 4,
     .flags = kWrite,
     .keys = {key_at(1, kRw | kDelete)},
     .syntax = "key start stop",
     .summary = "Remove the members between two ranks."},
    {.name = "zremrangebyscore",
     .run = zremrange<RangeBy::kScore>,
     .arity = 4,
     .flags = kWrite,
     .keys = {key_at(1, kRw | kDelete)},
     .syntax = "key min max",
     .summary = "Remove the members between two scores."},
    {.name = "zremrangebylex",
     .run = zremrange<RangeBy::kLex>,
     .arity = 4,
     .flags = kWrite,
     .keys = {key_at(1, kRw | kDelete)},
     .syntax = "key min max",
     .summary = "Remove the members between two strings."},
};

}  // namespace

std::span<const Command> tables::zset_slices() { return kZSetSliceCommands; }

}  // namespace dunlin
