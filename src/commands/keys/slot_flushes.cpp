// What the cluster nodes of Redis 8 and Valkey 9 write to their logs and replicas once slots have moved away.

#include <bitset>
#include <string>
#include <vector>

#include "dunlin/base/key_slot.h"
#include "dunlin/commands/tables.h"
#include "dunlin/engine/call.h"

namespace dunlin {
namespace {

using SlotSet = std::bitset<kSlotCount>;

Result<size_t> parse_flushed_slot(const Call& call, size_t index) {
  return static_cast<size_t>(
      DUNLIN_TRY(call.integer_between(index, 0, kSlotCount - 1, {"ERR Invalid or out of range slot"})));
}

std::vector<std::string> keys_in_slots(const KeyTable& table, bool is_split, const SlotSet& slots) {
  std::vector<std::string> keys;
  const auto take = [&](const Entry& entry) { keys.emplace_back(entry.key()); };
  if (!is_split) {
    table.for_each([&](const Entry& entry) {
      if (slots[key_slot(entry.key())]) take(entry);
    });
    return keys;
  }
  for (Slot slot = 0; slot < kSlotCount; ++slot) {
    if (!slots[slot]) continue;
    uint64_t cursor = table.scan_slot(slot, 0, take);
    while (cursor != 0) cursor = table.scan_slot(slot, cursor, take);
  }
  return keys;
}

/// In every database. It goes to the feed as it came, since its deletions in one transaction would span
/// slots.
Status flush_slots(Call& call, const SlotSet& slots) {
  for (Database& db : call.keyspace()) {
    for (const std::string& key : keys_in_slots(db.table(), call.keyspace().is_clustered, slots))
      db.remove(std::string_view(key), Removal::kUnlink);
  }
  return call.reply().ok();
}

Status require_replay(const Call& call) {
  if ((call.client().modes & kReplaying) != 0) return {};
  if (!call.keyspace().is_clustered) return Error("ERR This instance has cluster support disabled");
  return Error::format("ERR '{}' is only taken from a primary or an AOF", call.name());
}

Status trimslots(Call& call) {
  DUNLIN_TRY(require_replay(call));
  if (!call.is(1, "RANGES")) return Error("ERR missing ranges argument");
  if (call.size() % 2 == 0 || parse_integer(call.arg(2)) != std::ssize(call.args(3)) / 2)
    return Error("ERR invalid number of ranges");
  SlotSet slots;
  for (size_t i = 3; i < call.size(); i += 2) {
    const size_t first = DUNLIN_TRY(parse_flushed_slot(call, i));
    const size_t last = DUNLIN_TRY(parse_flushed_slot(call, i + 1));
    for (size_t slot = first; slot <= last; ++slot) slots.set(slot);
  }
  return flush_slots(call, slots);
}

Status cluster_flushslot(Call& call) {
  DUNLIN_TRY(require_replay(call));
  const size_t slot = DUNLIN_TRY(parse_flushed_slot(call, 2));
  if (call.size() > 4 || (call.size() == 4 && !call.is(3, "SYNC") && !call.is(3, "ASYNC")))
    return errors::kSyntax;
  return flush_slots(call, SlotSet().set(slot));
}

constexpr Command kSlotFlushCommands[] = {
    {.name = "trimslots",
     .run = trimslots,
     .arity = -5,
     .flags = kWrite,
     .categories = kCatKeyspace | kCatDangerous,
     .syntax = "RANGES numranges <startslot endslot> [<startslot endslot> ...]",
     .summary = "Delete the keys of hash slots; only from a primary or an AOF."},
    {.name = "cluster|flushslot",
     .run = cluster_flushslot,
     .arity = -3,
     .flags = kWrite | kAdmin,
     .categories = kCatKeyspace,
     .syntax = "slot [ASYNC|SYNC]",
     .summary = "Delete the keys of a hash slot; only from a primary or an AOF."},
};

}  // namespace

std::span<const Command> tables::slot_flushes() { return kSlotFlushCommands; }

}  // namespace dunlin
