// Pushing to and popping from the ends of lists.

#include "dunlin/commands/lists/list_keys.h"
#include "dunlin/commands/tables.h"

namespace dunlin {
namespace {

using enum ListEnd;
enum class IfMissing { kCreate, kSkip };

template <ListEnd kEnd, IfMissing kIfMissing>
Status push(Call& call) {
  const Args texts = call.args(2);
  DUNLIN_TRY(check_list_elements(texts));
  auto list =
      DUNLIN_TRY(kIfMissing == IfMissing::kCreate ? call.write_or_create<List>(1) : call.write<List>(1));
  if (!list.exists()) return call.reply().integer(0);
  list->push(kEnd, texts, call.limits().list);
  list.changed(push_event(kEnd), texts.size());
  return call.reply().integer(list->size());
}

template <ListEnd kEnd>
Status pop(Call& call) {
  if (call.size() > 3) return errors::wrong_arity(call.name());
  const bool counted = call.size() == 3;
  const auto count = DUNLIN_TRY(counted ? call.integer_between(2, 0, INT64_MAX, errors::kNotPositive) : 1);
  auto list = DUNLIN_TRY(call.write<List>(1));
  if (!list.exists()) return counted ? call.reply().null_array() : call.reply().null();
  return counted ? pop_many(call, list, kEnd, count) : pop_one(call, list, kEnd);
}

Status lmpop(Call& call) {
  const auto request = DUNLIN_TRY(MultiPop::parse(call, 1, "LEFT", "RIGHT"));
  const auto popped = DUNLIN_TRY(pop_first_list(call, request));
  return popped ? Replied() : call.reply().null_array();
}

Status move_or_reply_null(Call& call, ListEnd from, ListEnd to) {
  const auto moved = DUNLIN_TRY(move_element(call, from, to));
  return moved ? Replied() : call.reply().null();
}

Status lmove(Call& call) {
  const auto from = parse_list_end(call, 3);
  const auto to = parse_list_end(call, 4);
  if (!from || !to) return errors::kSyntax;
  return move_or_reply_null(call, *from, *to);
}

Status rpoplpush(Call& call) { return move_or_reply_null(call, kBack, kFront); }

constexpr Command kListEndCommands[] = {
    {.name = "lpush",
     .run = push<kFront, IfMissing::kCreate>,
     .arity = -3,
     .flags = kWrite | kDenyOom | kFast,
     .keys = {key_at(1, kRw | kInsert)},
     .syntax = "key element [element ...]",
     .summary = "Add elements at the head of a list, one after the other."},
    {.name = "rpush",
     .run = push<kBack, IfMissing::kCreate>,
     .arity = -3,
     .flags = kWrite | kDenyOom | kFast,
     .keys = {key_at(1, kRw | kInsert)},
     .syntax = "key element [element ...]",
     .summary = "Add elements at the tail of a list."},
    {.name = "lpushx",
     .run = push<kFront, IfMissing::kSkip>,
     .arity = -3,
     .flags = kWrite | kDenyOom | kFast,
     .keys = {key_at(1, kRw | kInsert)},
     .syntax = "key element [element ...]",
     .summary = "Add elements at the head of a list, unless it is missing."},
    {.name = "rpushx",
     .run = push<kBack, IfMissing::kSkip>,
     .arity = -3,
     .flags = kWrite | kDenyOom | kFast,
     .keys = {key_at(1, kRw | kInsert)},
     .syntax = "key element [element ...]",
     .summary = "Add elements at the tail of a list, unless it is missing."},
    {.name = "lpop",
     .run = pop<kFront>,
     .arity = -2,
     .flags = kWrite | kFast,
     .keys = {key_at(1, kRw | kAccess | kDelete)},
     .syntax = "key [count]",
     .summary = "Take elements from the head of a list."},
    {.name = "rpop",
     .run = pop<kBack>,
     .arity = -2,
     .flags = kWrite | kFast,
     .keys = {key_at(1, kRw | kAccess | kDelete)},
     .syntax = "key [count]",
     .summary = "Take elements from the tail of a list."},
    {.name = "lmpop",
     .run = lmpop,
     .arity = -4,
     .flags = kWrite,
     .keys = {keys_counted_at(1, kRw | kAccess | kDelete)},
     .syntax = "numkeys key [key ...] <LEFT|RIGHT> [COUNT count]",
     .summary = "Take elements from the first of several lists that has any."},
    {.name = "lmove",
     .run = lmove,
     .arity = 5,
     .flags = kWrite | kDenyOom,
     .keys = {key_at(1, kRw | kAccess | kDelete), key_at(2, kRw | kInsert)},
     .syntax = "source destination <LEFT|RIGHT> <LEFT|RIGHT>",
     .summary = "Move an element from an end of one list to an end of another."},
    {.name = "rpoplpush",
     .run = rpoplpush,
     .arity = 3,
     .flags = kWrite | kDenyOom,
     .keys = {key_at(1, kRw | kAccess | kDelete), key_at(2, kRw | kInsert)},
     .syntax = "source destination",
     .summary = "Move the tail of one list to the head of another."},
};

}  // namespace

std::span<const Command> tables::list_ends() { return kListEndCommands; }

}  // namespace dunlin
