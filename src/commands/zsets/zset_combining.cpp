// ZUNION, ZINTER, ZDIFF and their forms that store or count.

#include <vector>

#include "dunlin/commands/older_effects.h"
#include "dunlin/commands/tables.h"
#include "dunlin/commands/zsets/zset_reply.h"
#include "dunlin/engine/call.h"
#include "dunlin/engine/options.h"
#include "dunlin/types/zset_algebra.h"

namespace dunlin {
namespace {

enum class ZSetOperation : uint8_t { kUnion, kIntersection, kDifference };
enum class ZSetOutput : uint8_t { kReply, kStore, kCount };

using ZSetOperands = std::vector<ZSetOperand>;

/// Looks up `numkeys key [key ...]`, with numkeys at `index`.
Result<ZSetOperands> find_zset_operands(const Call& call, size_t index) {
  const auto count = DUNLIN_TRY(call.integer(index));
  if (count < 1) return Error::format("ERR at least 1 input key is needed for '{}' command", call.name());
  if (static_cast<size_t>(count) >= call.size() - index) return errors::kSyntax;

  ZSetOperands operands(count);
  for (ZSetOperand& operand : operands) {
    const Entry* entry = call.db().find_to_read(call.key(++index));
    if (!entry) continue;
    if (entry->is<ZSet>()) {
      operand = ZSetOperand(entry->as<ZSet>());
    } else if (entry->is<Set>()) {
      operand = ZSetOperand(entry->as<Set>());
    } else {
      return errors::kWrongType;
    }
  }
  return operands;
}

Result<Aggregate> take_aggregate(Options& options) {
  if (options.take("SUM")) return Aggregate::kSum;
  if (options.take("MIN")) return Aggregate::kMin;
  if (options.take("MAX")) return Aggregate::kMax;
  if (options.take("COUNT")) return Aggregate::kCount;
  return errors::kSyntax;
}

struct CombineRequest {
  ZSetOperands operands;
  Aggregate aggregate = Aggregate::kSum;
  bool with_scores = false;
  size_t limit = SIZE_MAX;
};

/// Unlike most commands, these report a key of the wrong type before a bad option.
Result<CombineRequest> parse_combine_request(const Call& call, ZSetOperation operation, ZSetOutput output) {
  const size_t count_index = output == ZSetOutput::kStore ? 2 : 1;
  auto operands = DUNLIN_TRY(find_zset_operands(call, count_index));
  CombineRequest request{.operands = std::move(operands)};

  const size_t key_count = request.operands.size();
  const bool weighs = operation != ZSetOperation::kDifference && output != ZSetOutput::kCount;
  Options options(call, count_index + 1 + key_count);
  while (options.next()) {
    if (weighs && options.take("WEIGHTS", key_count)) {
      for (ZSetOperand& operand : request.operands)
        operand.weight = DUNLIN_TRY(options.real({"ERR weight value is not a float"}));
    }
    if (weighs && options.take("AGGREGATE", 1)) request.aggregate = DUNLIN_TRY(take_aggregate(options));
    if (output == ZSetOutput::kReply) options.flag("WITHSCORES", request.with_scores);
    if (output == ZSetOutput::kCount && options.take("LIMIT", 1)) {
      const int64_t limit =
          DUNLIN_TRY(options.integer_between(0, INT64_MAX, {"ERR LIMIT can't be negative"}));
      request.limit = limit == 0 ? SIZE_MAX : static_cast<size_t>(limit);
    }
  }
  DUNLIN_TRY(options.finish());
  return request;
}

ZSetCombination combine_zsets(ZSetOperation operation, CombineRequest& request) {
  if (operation == ZSetOperation::kDifference) return ZSetCombination::subtract(request.operands);
  if (operation == ZSetOperation::kUnion) return ZSetCombination::unite(request.operands, request.aggregate);
  return ZSetCombination::intersect(request.operands, request.aggregate);
}

template <ZSetOperation kOperation>
Status zcombine(Call& call) {
  auto request = DUNLIN_TRY(parse_combine_request(call, kOperation, ZSetOutput::kReply));
  const ZSetCombination result = combine_zsets(kOperation, request);
  result.for_each(ScoredReply(call.reply(), result.size(), request.with_scores));
  return {};
}

template <ZSetOperation kOperation>
Status zcombine_store(Call& call) {
  auto request = DUNLIN_TRY(parse_combine_request(call, kOperation, ZSetOutput::kStore));
  ZSet result = combine_zsets(kOperation, request).to_zset(call.limits().zset);
  const size_t size = result.size();
  call.store(1, std::move(result), call.name());
  if (request.aggregate == Aggregate::kCount) propagate_as_older_commands(call, 1);
  return call.reply().integer(size);
}

Status zintercard(Call& call) {
  auto request = DUNLIN_TRY(parse_combine_request(call, ZSetOperation::kIntersection, ZSetOutput::kCount));
  return call.reply().integer(ZSetCombination::count_common(request.operands, request.limit));
}

constexpr Command kCombiningCommands[] = {
    {.name = "zunion",
     .run = zcombine<ZSetOperation::kUnion>,
     .arity = -3,
     .flags = kReadOnly,
     .keys = {keys_counted_at(1, kRo | kAccess)},
     .syntax =
         "numkeys key [key ...] [WEIGHTS weight [weight ...]] [AGGREGATE <SUM|MIN|MAX|COUNT>] [WITHSCORES]",
     .summary = "List the members that any of several sorted sets has."},
    {.name = "zinter",
     .run = zcombine<ZSetOperation::kIntersection>,
     .arity = -3,
     .flags = kReadOnly,
     .keys = {keys_counted_at(1, kRo | kAccess)},
     .syntax =
         "numkeys key [key ...] [WEIGHTS weight [weight ...]] [AGGREGATE <SUM|MIN|MAX|COUNT>] [WITHSCORES]",
     .summary = "List the members that several sorted sets share."},
    {.name = "zdiff",
     .run = zcombine<ZSetOperation::kDifference>,
     .arity = -3,
     .flags = kReadOnly,
     .keys = {keys_counted_at(1, kRo | kAccess)},
     .syntax = "numkeys key [key ...] [WITHSCORES]",
     .summary = "List the members that only the first of several sorted sets has."},
    {.name = "zunionstore",
     .run = zcombine_store<ZSetOperation::kUnion>,
     .arity = -4,
     .flags = kWrite | kDenyOom,
     .keys = {key_at(1, kOw | kUpdate), keys_counted_at(2, kRo | kAccess)},
     .syntax =
         "destination numkeys key [key ...] [WEIGHTS weight [weight ...]] [AGGREGATE <SUM|MIN|MAX|COUNT>]",
     .summary = "Store the members that any of several sorted sets has."},
    {.name = "zinterstore",
     .run = zcombine_store<ZSetOperation::kIntersection>,
     .arity = -4,
     .flags = kWrite | kDenyOom,
     .keys = {key_at(1, kOw | kUpdate), keys_counted_at(2, kRo | kAccess)},
     .syntax =
         "destination numkeys key [key ...] [WEIGHTS weight [weight ...]] [AGGREGATE <SUM|MIN|MAX|COUNT>]",
     .summary = "Store the members that several sorted sets share."},
    {.name = "zdiffstore",
     .run = zcombine_store<ZSetOperation::kDifference>,
     .arity = -4,
     .flags = kWrite | kDenyOom,
     .keys = {key_at(1, kOw | kUpdate), keys_counted_at(2, kRo | kAccess)},
     .syntax = "destination numkeys key [key ...]",
     .summary = "Store the members that only the first of several sorted sets has."},
    {.name = "zintercard",
     .run = zintercard,
     .arity = -3,
     .flags = kReadOnly,
     .keys = {keys_counted_at(1, kRo | kAccess)},
     .syntax = "numkeys key [key ...] [LIMIT limit]",
     .summary = "Count the members that several sorted sets share."},
};

}  // namespace

std::span<const Command> tables::zset_combining() { return kCombiningCommands; }

}  // namespace dunlin
