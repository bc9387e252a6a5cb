// TOPK.*

#include "dunlin/filters/handlers.h"

namespace dunlin::filters {
namespace {

using sketches::TopK;

constexpr ErrorText kNoTopK{"TopK: key does not exist"};

Result<TopK::Shape> parse_top_k_shape(const Call& call) {
  constexpr ErrorText kBadDecay{"TopK: invalid decay value. must be '<= 1' & '> 0'"};
  TopK::Shape shape;
  shape.k = DUNLIN_TRY(call.integer_between(2, 1, UINT32_MAX, {"TopK: invalid k"}));
  if (call.size() == 3) return shape;
  shape.width = DUNLIN_TRY(call.integer_between(3, 1, UINT32_MAX, {"TopK: invalid width"}));
  shape.depth = DUNLIN_TRY(call.integer_between(4, 1, UINT32_MAX, {"TopK: invalid depth"}));
  shape.decay = DUNLIN_TRY(call.real(5, kBadDecay));
  if (!shape.is_valid()) return kBadDecay;
  return shape;
}

Status topk_reserve(const Filters& filters, Call& call) {
  if (call.size() != 3 && call.size() != 6) return errors::wrong_arity(call.name());
  if (is_taken(call)) return Error("TopK: key already exists");
  auto sketch = TopK::create(DUNLIN_TRY(parse_top_k_shape(call)), filters.allowance(call));
  if (!sketch) return Error("ERR Insufficient memory to create topk data structure");
  add_key(call, std::move(*sketch));
  return announce_and_confirm(call);
}

void reply_with_expelled(Reply reply, const TopK::Place& place) {
  place.is_used() ? reply.bulk(place.item()) : reply.null();
}

Status topk_add(Call& call) {
  TopK& sketch = *DUNLIN_TRY(required(find_to_write<TopK>(call), kNoTopK));
  Reply reply = call.reply();
  reply.array(call.size() - 2);
  for (const std::string_view item : call.args(2)) reply_with_expelled(reply, sketch.add(item, 1));
  announce(call, call.size() - 2);
  return {};
}

// As in Redis, whose replication stream may hold such a request, the items before a bad increment count, and
// the reply ends with the error.
Status topk_incrby(Call& call) {
  constexpr int64_t kMaxIncrement = 100'000;
  if (call.size() % 2 != 0) return errors::wrong_arity(call.name());
  TopK& sketch = *DUNLIN_TRY(required(find_to_write<TopK>(call), kNoTopK));
  Reply reply = call.reply();
  const Reply::Mark start = reply.mark();
  size_t count = 0;
  size_t index = 2;
  for (; index < call.size(); index += 2, ++count) {
    const int64_t increment = parse_integer(call.arg(index + 1)).value_or(-1);
    if (increment < 0 || increment > kMaxIncrement) {
      reply_with_inner_error(
          call, {"TopK: increment must be an integer greater or equal to 0 and smaller or equal to 100,000"});
      break;
    }
    reply_with_expelled(reply, sketch.add(call.arg(index), static_cast<uint32_t>(increment)));
  }
  reply.array_at(start, index < call.size() ? count + 1 : count);
  announce_added(call, count, index);
  return {};
}

Status topk_query(Call& call) {
  const TopK& sketch = *DUNLIN_TRY(required(find_to_read<TopK>(call), kNoTopK));
  Reply reply = call.reply();
  reply.array(call.size() - 2);
  for (const std::string_view item : call.args(2)) reply.boolean(sketch.contains(item));
  return {};
}

Status topk_count(Call& call) {
  const TopK& sketch = *DUNLIN_TRY(required(find_to_read<TopK>(call), kNoTopK));
  Reply reply = call.reply();
  reply.array(call.size() - 2);
  for (const std::string_view item : call.args(2)) reply.integer(sketch.estimate(item));
  return {};
}

Status topk_list(Call& call) {
  if (call.size() > 3) return errors::wrong_arity(call.name());
  const bool has_counts = call.size() == 3;
  if (has_counts && !call.is(2, "WITHCOUNT")) return Error("WITHCOUNT keyword expected");
  const auto ranking = DUNLIN_TRY(required(find_to_read<TopK>(call), kNoTopK))->ranking();
  Reply reply = call.reply();
  reply.array(ranking.size() * (has_counts ? 2 : 1));
  for (const TopK::Place* place : ranking) {
    reply.bulk(place->item());
    if (has_counts) reply.integer(place->count);
  }
  return {};
}

Status topk_info(Call& call) {
  const TopK::Shape shape = DUNLIN_TRY(required(find_to_read<TopK>(call), kNoTopK))->shape();
  Reply reply = call.reply();
  reply.map(4);
  info_field(reply, "k").integer(shape.k);
  info_field(reply, "width").integer(shape.width);
  info_field(reply, "depth").integer(shape.depth);
  return info_field(reply, "decay").real(shape.decay);
}

constexpr Command kTopKCommands[] = {
    {.name = "topk.reserve",
     .run = with<topk_reserve>,
     .arity = -3,
     .flags = kAdds,
     .keys = kWritesKey,
     .categories = kCatTopK | kCatFast,
     .syntax = "key topk [width depth decay]",
     .summary = "Create a top-k sketch."},
    {.name = "topk.add",
     .run = topk_add,
     .arity = -3,
     .flags = kAdds,
     .keys = kReadsAndWritesKey,
     .syntax = "key item [item ...]",
     .summary = "Count items once each, and get those that they push off the list."},
    {.name = "topk.incrby",
     .run = topk_incrby,
     .arity = -4,
     .flags = kAdds,
     .keys = kReadsAndWritesKey,
     .syntax = "key <item increment> [<item increment> ...]",
     .summary = "Count items, and get those that they push off the list."},
    {.name = "topk.query",
     .run = topk_query,
     .arity = -3,
     .flags = kReadOnly,
     .keys = kReadsKey,
     .syntax = "key item [item ...]",
     .summary = "Tell which items are on the list."},
    {.name = "topk.count",
     .run = topk_count,
     .arity = -3,
     .flags = kReadOnly,
     .keys = kReadsKey,
     .syntax = "key item [item ...]",
     .summary = "Estimate the counts of items."},
    {.name = "topk.list",
     .run = topk_list,
     .arity = -2,
     .flags = kReadOnly,
     .keys = kReadsKey,
     .syntax = "key [WITHCOUNT]",
     .summary = "List the most frequent items, highest first."},
    {.name = "topk.info",
     .run = topk_info,
     .arity = 2,
     .flags = kReadOnly,
     .keys = kReadsKey,
     .categories = kCatTopK | kCatFast,
     .syntax = "key",
     .summary = "Get a sketch's k, width, depth and decay."},
};

}  // namespace

std::span<const Command> top_k_commands() { return kTopKCommands; }

}  // namespace dunlin::filters
