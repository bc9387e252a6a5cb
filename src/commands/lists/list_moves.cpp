// Moving several elements from one list to another.

#include <algorithm>
#include <string>
#include <vector>

#include "dunlin/commands/arguments.h"
#include "dunlin/commands/lists/list_keys.h"
#include "dunlin/commands/tables.h"
#include "dunlin/engine/blocking.h"

namespace dunlin {
namespace {

/// `source destination <LEFT|RIGHT> <LEFT|RIGHT>`, and at `amount_index` perhaps how many, and in which
/// order.
struct BatchMove {
  static Result<BatchMove> parse(const Call& call, size_t amount_index) {
    BatchMove move;
    move.from = DUNLIN_TRY(parse_list_end(call, 3));
    move.to = DUNLIN_TRY(parse_list_end(call, 4));
    if (call.size() == amount_index) return move;
    move.is_exact = call.is(amount_index, "EXACTLY");
    if (call.size() != amount_index + 3 || (!move.is_exact && !call.is(amount_index, "COUNT")))
      return errors::kSyntax;
    move.count = DUNLIN_TRY(
        call.integer_between(amount_index + 1, 1, INT64_MAX, {"ERR count should be greater than 0"}));
    move.keeps_order = call.is(amount_index + 2, "BULK");
    if (!move.keeps_order && !call.is(amount_index + 2, "OBO")) return errors::kSyntax;
    return move;
  }

  ListEnd from{};
  ListEnd to{};
  size_t count = 1;
  bool is_exact = false;
  bool keeps_order = false;
};

/// A pop and a push, which any Redis replays. A list that is moved onto itself as a whole loses its key
/// between the two, so its `deadline` is given again.
void propagate_batch(Call& call, const BatchMove& move, Args pushed, UnixMillis deadline) {
  std::vector<Element> push = {move.to == ListEnd::kFront ? Element("LPUSH") : Element("RPUSH"), call.arg(2)};
  push.insert(push.end(), pushed.begin(), pushed.end());
  call.propagate({move.from == ListEnd::kFront ? "LPOP" : "RPOP", call.arg(1), Element(std::ssize(pushed))});
  call.propagate(push);
  if (deadline != kNever) call.propagate({"PEXPIREAT", call.arg(2), Element(deadline)});
}

/// Replies with the elements in the order that they have in the destination. False, with no reply, if the
/// source has too few.
Result<bool> move_batch(Call& call, const BatchMove& move) {
  auto source = DUNLIN_TRY(call.write<List>(1));
  if (!source.exists() || (move.is_exact && source->size() < move.count)) return false;
  auto target = DUNLIN_TRY(call.write_or_create<List>(2));

  std::vector<std::string> taken;
  source->walk(move.from, 0, move.count, [&](Element element) {
    taken.push_back(element.to_string());
    return true;
  });
  // Pushing in the order of the pops turns a batch round if both are at the same end.
  std::vector<std::string_view> pushed(taken.begin(), taken.end());
  if (move.keeps_order && move.from == move.to) std::ranges::reverse(pushed);
  const bool refills_itself = call.arg(1) == call.arg(2) && pushed.size() == source->size();
  if (call.is_fed()) propagate_batch(call, move, pushed, refills_itself ? source.entry().deadline() : kNever);
  source->drop(move.from, pushed.size(), call.limits().list);
  target->push(move.to, pushed, call.limits().list);
  target.changed(push_event(move.to), 0);
  source.changed(pop_event(move.from), pushed.size());

  if (move.to == ListEnd::kFront) std::ranges::reverse(pushed);
  call.reply().bulk_array(pushed);
  return true;
}

Status lmovem(Call& call) {
  const auto move = DUNLIN_TRY(BatchMove::parse(call, 5));
  if (DUNLIN_TRY(move_batch(call, move))) return {};
  return move.is_exact ? call.reply().null_array() : call.reply().array(0);
}

Status blmovem(Call& call) {
  const auto move = DUNLIN_TRY(BatchMove::parse(call, 6));
  const auto deadline = DUNLIN_TRY(parse_timeout_seconds(call, 5));
  if (DUNLIN_TRY(move_batch(call, move))) return {};
  if (!call.may_block()) return call.reply().null_array();
  // Where one waiter finds too few, so will all who want as many.
  const NumberText least(static_cast<int64_t>(move.count));
  return call.block({.keys = call.args(1).first(1),
                     .type = List::kType,
                     .pool = move.is_exact ? std::optional(least.view()) : std::nullopt,
                     .deadline = deadline});
}

constexpr KeySpecs kKeysOfBatchMove = {key_at(1, kRw | kAccess | kDelete), key_at(2, kRw | kInsert)};

constexpr Command kListMoveCommands[] = {
    {.name = "lmovem",
     .run = lmovem,
     .arity = -5,
     .flags = kWrite | kDenyOom,
     .keys = kKeysOfBatchMove,
     .syntax = "source destination <LEFT|RIGHT> <LEFT|RIGHT> [<COUNT count|EXACTLY count> <OBO|BULK>]",
     .summary = "Move up to, or exactly, a number of elements from one list to another."},
    {.name = "blmovem",
     .run = blmovem,
     .arity = -6,
     .flags = kWrite | kDenyOom | kBlocking,
     .keys = kKeysOfBatchMove,
     .syntax =
         "source destination <LEFT|RIGHT> <LEFT|RIGHT> timeout [<COUNT count|EXACTLY count> <OBO|BULK>]",
     .summary = "LMOVEM that waits until the source has enough elements."},
};

}  // namespace

std::span<const Command> tables::list_moves() { return kListMoveCommands; }

}  // namespace dunlin
