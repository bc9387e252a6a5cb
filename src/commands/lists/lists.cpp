// Reading and editing lists by index or by value.

#include <cstdlib>
#include <optional>

#include "dunlin/commands/index_range.h"
#include "dunlin/commands/lists/list_keys.h"
#include "dunlin/commands/tables.h"
#include "dunlin/engine/options.h"

namespace dunlin {
namespace {

using enum ListEnd;

constexpr ErrorText kIndexOutOfRange{"ERR index out of range"};
constexpr ErrorText kZeroRank{
    "ERR RANK can't be zero: use 1 to start from the first match, 2 from the second ... or use negative to "
    "start from the end of the list"};
constexpr ErrorText kNegativeCount{"ERR COUNT can't be negative"};
constexpr ErrorText kNegativeMaxLength{"ERR MAXLEN can't be negative"};

/// A negative index counts from the back. Empty if it lies outside the list.
std::optional<size_t> resolve_index(int64_t index, const List& list) {
  const auto resolved = static_cast<size_t>(index < 0 ? index + static_cast<int64_t>(list.size()) : index);
  return resolved < list.size() ? std::optional(resolved) : std::nullopt;
}

/// A number whose sign tells from which end it counts.
struct CountFromEnd {
  ListEnd end = kFront;
  size_t count = 1;
};

Result<CountFromEnd> parse_count_from_end(const Call& call, size_t index) {
  const auto number = DUNLIN_TRY(call.integer_between(index, -INT64_MAX, INT64_MAX));
  return CountFromEnd{.end = number < 0 ? kBack : kFront, .count = static_cast<size_t>(std::abs(number))};
}

size_t zero_as_unlimited(size_t count) { return count == 0 ? SIZE_MAX : count; }

Status llen(Call& call) {
  const auto list = DUNLIN_TRY(call.read<List>(1));
  return call.reply().integer(list.exists() ? list->size() : 0);
}

Status lindex(Call& call) {
  const auto list = DUNLIN_TRY(call.read<List>(1));
  if (!list.exists()) return call.reply().null();
  const auto number = DUNLIN_TRY(call.integer(2));
  const auto index = resolve_index(number, *list);
  if (!index) return call.reply().null();
  reply_elements(call.reply(), *list, kFront, *index, 1);
  return {};
}

Status lset(Call& call) {
  DUNLIN_TRY(check_list_elements(call.args(3)));
  auto list = DUNLIN_TRY(call.write<List>(1));
  if (!list.exists()) return errors::kNoSuchKey;
  const auto number = DUNLIN_TRY(call.integer(2));
  const auto index = resolve_index(number, *list);
  if (!index) return kIndexOutOfRange;
  list->replace(*index, call.arg(3), call.limits().list);
  list.changed("lset");
  return call.reply().ok();
}

Status linsert(Call& call) {
  if (!call.is(2, "BEFORE") && !call.is(2, "AFTER")) return errors::kSyntax;
  DUNLIN_TRY(check_list_elements(call.args(4)));
  auto list = DUNLIN_TRY(call.write<List>(1));
  if (!list.exists()) return call.reply().integer(0);
  const List::Side side = call.is(2, "AFTER") ? List::Side::kAfter : List::Side::kBefore;
  if (!list->insert(side, call.arg(3), call.arg(4), call.limits().list)) return call.reply().integer(-1);
  list.changed("linsert");
  return call.reply().integer(list->size());
}

Status lrange(Call& call) {
  const auto range = DUNLIN_TRY(IndexRange::parse(call, 2));
  const auto list = DUNLIN_TRY(call.read<List>(1));
  if (!list.exists()) return call.reply().array(0);
  const auto [first, count] = range.within(list->size());
  call.reply().array(count);
  reply_elements(call.reply(), *list, kFront, first, count);
  return {};
}

Status ltrim(Call& call) {
  const auto range = DUNLIN_TRY(IndexRange::parse(call, 2));
  auto list = DUNLIN_TRY(call.write<List>(1));
  if (!list.exists()) return call.reply().ok();
  const size_t size = list->size();
  const auto [first, count] = range.within(size);
  if (count == size) {  // subscribers still hear of it, as in Redis and Valkey
    call.db().notify(call.arg(1), EventClass::kList, "ltrim");
    return call.reply().ok();
  }
  list->drop(kFront, first, call.limits().list);
  list->drop(kBack, list->size() - count, call.limits().list);
  list.changed("ltrim", size - count);
  return call.reply().ok();
}

Status lrem(Call& call) {
  const auto limit = DUNLIN_TRY(parse_count_from_end(call, 2));
  auto list = DUNLIN_TRY(call.write<List>(1));
  if (!list.exists()) return call.reply().integer(0);
  const size_t removed =
      list->remove(call.arg(3), limit.end, zero_as_unlimited(limit.count), call.limits().list);
  if (removed > 0) list.changed("lrem", removed);
  return call.reply().integer(removed);
}

/// The options of LPOS.
struct Search {
  /// Which match is the first to tell.
  CountFromEnd rank;
  /// Without it, the reply is one index and not an array.
  std::optional<size_t> count;
  size_t max_length = SIZE_MAX;
};

Result<Search> parse_search(const Call& call) {
  Search search;
  Options options(call, 3);
  while (options.next()) {
    if (options.take("RANK", 1)) search.rank = DUNLIN_TRY(parse_count_from_end(call, options.index()));
    if (search.rank.count == 0) return kZeroRank;
    if (options.take("COUNT", 1))
      search.count = zero_as_unlimited(DUNLIN_TRY(options.integer_between(0, INT64_MAX, kNegativeCount)));
    if (options.take("MAXLEN", 1))
      search.max_length =
          zero_as_unlimited(DUNLIN_TRY(options.integer_between(0, INT64_MAX, kNegativeMaxLength)));
  }
  DUNLIN_TRY(options.finish());
  return search;
}

/// Writes the index of each match that `search` asks for, and returns how many there were.
size_t reply_matches(Reply reply, const List& list, Element wanted, const Search& search) {
  size_t seen = 0;
  size_t matches = 0;
  size_t told = 0;
  list.walk(search.rank.end, 0, search.max_length, [&](Element element) {
    ++seen;
    if (element != wanted || ++matches < search.rank.count) return true;
    reply.integer(search.rank.end == kFront ? seen - 1 : list.size() - seen);
    return ++told < search.count.value_or(1);
  });
  return told;
}

Status lpos(Call& call) {
  const Search search = DUNLIN_TRY(parse_search(call));
  const auto list = DUNLIN_TRY(call.read<List>(1));
  Reply reply = call.reply();
  const Reply::Mark start = reply.mark();
  const size_t told = list.exists() ? reply_matches(reply, *list, Element::compact(call.arg(2)), search) : 0;
  if (search.count) return reply.array_at(start, told);
  return told > 0 ? Replied() : reply.null();
}

constexpr Command kListCommands[] = {
    {.name = "llen",
     .run = llen,
     .arity = 2,
     .flags = kReadOnly | kFast,
     .keys = {key_at(1, kRo)},
     .syntax = "key",
     .summary = "Count the elements of a list."},
    {.name = "lindex",
     .run = lindex,
     .arity = 3,
     .flags = kReadOnly,
     .keys = {key_at(1, kRo | kAccess)},
     .syntax = "key index",
     .summary = "Read the element at an index of a list."},
    {.name = "lset",
     .run = lset,
     .arity = 4,
     .flags = kWrite | kDenyOom,
     .keys = {key_at(1, kRw | kUpdate)},
     .syntax = "key index element",
     .summary = "Replace the element at an index of a list."},
    {.name = "linsert",
     .run = linsert,
     .arity = 5,
     .flags = kWrite | kDenyOom,
     .keys = {key_at(1, kRw | kInsert)},
     .syntax = "key <BEFORE|AFTER> pivot element",
     .summary = "Add an element to a list, next to another."},
    {.name = "lrange",
     .run = lrange,
     .arity = 4,
     .flags = kReadOnly,
     .keys = {key_at(1, kRo | kAccess)},
     .syntax = "key start stop",
     .summary = "Read the elements between two indexes of a list."},
    {.name = "ltrim",
     .run = ltrim,
     .arity = 4,
     .flags = kWrite,
     .keys = {key_at(1, kRw | kDelete)},
     .syntax = "key start stop",
     .summary = "Keep only the elements between two indexes of a list."},
    {.name = "lrem",
     .run = lrem,
     .arity = 4,
     .flags = kWrite,
     .keys = {key_at(1, kRw | kDelete)},
     .syntax = "key count element",
     .summary = "Remove some or all copies of an element from a list."},
    {.name = "lpos",
     .run = lpos,
     .arity = -3,
     .flags = kReadOnly,
     .keys = {key_at(1, kRo | kAccess)},
     .syntax = "key element [RANK rank] [COUNT num-matches] [MAXLEN len]",
     .summary = "Find where an element stands in a list."},
};

}  // namespace

std::span<const Command> tables::lists() { return kListCommands; }

}  // namespace dunlin
