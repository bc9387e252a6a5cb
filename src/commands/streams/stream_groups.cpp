// XGROUP.

#include "dunlin/commands/streams/stream_keys.h"
#include "dunlin/commands/tables.h"
#include "dunlin/engine/blocking.h"
#include "dunlin/engine/options.h"

namespace dunlin {
namespace {

constexpr ErrorText kGroupNeedsKey{
    "ERR The XGROUP subcommand requires the key to exist. Note that for CREATE you may want to use the "
    "MKSTREAM option to create an empty stream automatically."};

/// What follows the ID in CREATE and SETID.
struct GroupOptions {
  static Result<GroupOptions> parse(const Call& call, bool creating) {
    GroupOptions given;
    Options options(call, 5);
    while (options.next()) {
      if (creating) options.flag("MKSTREAM", given.makes_stream);
      if (options.take("ENTRIESREAD", 1)) given.entries_read = DUNLIN_TRY(options.integer());
      if (given.entries_read < ConsumerGroup::kUnknownCount)
        return Error("ERR value for ENTRIESREAD must be positive or -1");
    }
    if (options.left() > 0) return errors::bad_subcommand("xgroup", call.arg(1));
    return given;
  }

  bool makes_stream = false;
  int64_t entries_read = ConsumerGroup::kUnknownCount;
};

/// The group named at 3, in the stream that was looked up at 2.
Result<ConsumerGroup*> group_to_manage(const Call& call, const Writable<Stream>& stream) {
  if (!stream) return stream.error();
  if (!stream.exists()) return kGroupNeedsKey;
  if (ConsumerGroup* const group = stream->find_group(call.arg(3))) return group;
  return no_group_in_key(call.arg(2), call.arg(3));
}

Status xgroup_create(Call& call) {
  const auto options = DUNLIN_TRY(GroupOptions::parse(call, true));
  auto stream = DUNLIN_TRY(call.write<Stream>(2));
  const bool is_new = !stream.exists();
  if (is_new && !options.makes_stream) return kGroupNeedsKey;
  if (call.size() > 8) return errors::bad_subcommand("xgroup", call.arg(1));
  const StreamId end = is_new ? StreamId{} : stream->history().last_id;
  const auto id = DUNLIN_TRY(call.arg(4) == "$" ? end : parse_stream_id(call.arg(4)));

  if (is_new) stream.create();
  if (!stream->add_group(call.arg(3), id, options.entries_read)) {
    return Error("BUSYGROUP Consumer Group name already exists");
  }
  if (is_new) {
    stream.changed("xgroup-create");
  } else {
    note_bookkeeping(call, call.arg(2), "xgroup-create");
  }
  return call.reply().ok();
}

Status xgroup_setid(Call& call) {
  const auto options = DUNLIN_TRY(GroupOptions::parse(call, false));
  const auto stream = call.write<Stream>(2);
  ConsumerGroup* const group = DUNLIN_TRY(group_to_manage(call, stream));
  if (call.size() > 7) return errors::bad_subcommand("xgroup", call.arg(1));
  const auto id =
      DUNLIN_TRY(call.arg(4) == "$" ? stream->history().last_id : parse_stream_bound(call.arg(4)));
  stream->place(*group, id, options.entries_read);
  note_bookkeeping(call, call.arg(2), "xgroup-setid");
  return call.reply().ok();
}

Status xgroup_destroy(const StreamGroupParts& parts, Call& call) {
  const auto stream = DUNLIN_TRY(call.write<Stream>(2));
  if (!stream.exists()) return kGroupNeedsKey;
  if (!stream->remove_group(call.arg(3))) return call.reply().integer(0);
  note_bookkeeping(call, call.arg(2), "xgroup-destroy");
  parts.blocking.recheck(call.db(), call.arg(2));  // its waiting readers get NOGROUP
  return call.reply().integer(1);
}

Status xgroup_createconsumer(Call& call) {
  ConsumerGroup* const group = DUNLIN_TRY(group_to_manage(call, call.write<Stream>(2)));
  if (!group->add_consumer(call.arg(4), call.now())) return call.reply().integer(0);
  note_bookkeeping(call, call.arg(2), "xgroup-createconsumer");
  return call.reply().integer(1);
}

Status xgroup_delconsumer(Call& call) {
  ConsumerGroup* const group = DUNLIN_TRY(group_to_manage(call, call.write<Stream>(2)));
  Consumer* const consumer = group->find_consumer(call.arg(4));
  if (!consumer) return call.reply().integer(0);
  const size_t pending = consumer->pending.size();
  group->remove_consumer(*consumer);
  note_bookkeeping(call, call.arg(2), "xgroup-delconsumer");
  return call.reply().integer(pending);
}

constexpr Command kStreamGroupCommands[] = {
    {.name = "xgroup", .arity = -2, .summary = "Manage a stream's consumer groups."},
    {.name = "xgroup|create",
     .run = xgroup_create,
     .arity = -5,
     .flags = kWrite | kDenyOom,
     .keys = {key_at(2, kRw | kInsert)},
     .syntax = "key group <id|$> [MKSTREAM] [ENTRIESREAD entries-read]",
     .summary = "Add a group that reads on from an ID, or from the end."},
    {.name = "xgroup|setid",
     .run = xgroup_setid,
     .arity = -5,
     .flags = kWrite,
     .keys = {key_at(2, kRw | kUpdate)},
     .syntax = "key group <id|$> [ENTRIESREAD entries-read]",
     .summary = "Set a group's last delivered ID."},
    {.name = "xgroup|destroy",
     .run = with<xgroup_destroy>,
     .arity = 4,
     .flags = kWrite,
     .keys = {key_at(2, kRw | kDelete)},
     .syntax = "key group",
     .summary = "Remove a group with its consumers and pending entries."},
    {.name = "xgroup|createconsumer",
     .run = xgroup_createconsumer,
     .arity = 5,
     .flags = kWrite | kDenyOom,
     .keys = {key_at(2, kRw | kInsert)},
     .syntax = "key group consumer",
     .summary = "Add a consumer to a group."},
    {.name = "xgroup|delconsumer",
     .run = xgroup_delconsumer,
     .arity = 5,
     .flags = kWrite,
     .keys = {key_at(2, kRw | kDelete)},
     .syntax = "key group consumer",
     .summary = "Remove a consumer, and count the pending entries that go with it."},
};

}  // namespace

std::span<const Command> tables::stream_groups() { return kStreamGroupCommands; }

}  // namespace dunlin
