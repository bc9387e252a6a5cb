// XINFO.

#include <algorithm>

#include "dunlin/commands/streams/stream_keys.h"
#include "dunlin/commands/tables.h"

namespace dunlin {
namespace {

/// Makes a handler of a report on the stream at 2.
template <Status (*kReport)(Call&, const Stream&)>
Status about_stream(Call& call) {
  const auto stream = DUNLIN_TRY(call.read<Stream>(2));
  if (!stream.exists()) return errors::kNoSuchKey;
  return kReport(call, *stream);
}

constexpr size_t kProgressFields = 3;

void report_progress(Reply reply, const Stream& stream, const ConsumerGroup& group) {
  reply_id(reply.field("last-delivered-id"), group.last_id);
  reply.field("entries-read");
  group.entries_read == ConsumerGroup::kUnknownCount ? reply.null() : reply.integer(group.entries_read);
  const auto lag = stream.lag(group);
  reply.field("lag");
  lag ? reply.integer(*lag) : reply.null();
}

Status xinfo_groups(Call& call, const Stream& stream) {
  Reply reply = call.reply();
  reply.array(stream.groups().size());
  for (const auto& [name, group] : stream.groups()) {
    reply.map(3 + kProgressFields);
    reply.field("name").bulk(name);
    reply.field("consumers").integer(group.consumers().size());
    reply.field("pending").integer(group.pending().size());
    report_progress(reply, stream, group);
  }
  return {};
}

Status xinfo_consumers(Call& call, const Stream& stream) {
  const ConsumerGroup* const group = stream.find_group(call.arg(3));
  if (!group) return no_group_in_key(call.arg(2), call.arg(3));
  const auto since = [&](UnixMillis time) { return std::max<int64_t>(call.now() - time, 0); };
  Reply reply = call.reply();
  reply.array(group->consumers().size());
  for (const auto& [name, consumer] : group->consumers()) {
    reply.map(4);
    reply.field("name").bulk(name);
    reply.field("pending").integer(consumer.pending.size());
    reply.field("idle").integer(since(consumer.seen_at));
    reply.field("inactive")
        .integer(consumer.active_at == Consumer::kNeverActive ? -1 : since(consumer.active_at));
  }
  return {};
}

/// Lists a group's pending entries, with their owners, or a consumer's.
void report_pending(Reply reply, const Deliveries& pending, size_t count, bool names_owners) {
  reply.field("pending").array(std::min(count, pending.size()));
  for (const auto& item : pending) {
    if (count-- == 0) break;
    const Delivery& delivery = item.value;
    reply.array(names_owners ? 4 : 3);
    reply_id(reply, item.key());
    if (names_owners) reply.bulk(delivery.owner_name());
    reply.integer(delivery.time);
    reply.integer(delivery.count);
  }
}

void report_groups_in_full(const Call& call, const Stream& stream, size_t count) {
  const bool tells_released = call.answers_as_redis8();
  Reply reply = call.reply();
  reply.array(stream.groups().size());
  for (const auto& [group_name, group] : stream.groups()) {
    reply.map((tells_released ? 5 : 4) + kProgressFields);
    reply.field("name").bulk(group_name);
    report_progress(reply, stream, group);
    reply.field("pel-count").integer(group.pending().size());
    if (tells_released) reply.field("nacked-count").integer(group.released_count());
    report_pending(reply, group.pending(), count, true);
    reply.field("consumers").array(group.consumers().size());
    for (const auto& [name, consumer] : group.consumers()) {
      reply.map(5);
      reply.field("name").bulk(name);
      reply.field("seen-time").integer(consumer.seen_at);
      reply.field("active-time").integer(consumer.active_at);
      reply.field("pel-count").integer(consumer.pending.size());
      report_pending(reply, consumer.pending, count, false);
    }
  }
}

constexpr size_t kIdempotencyFields = 6;

void report_idempotency(const Call& call, const Stream& stream) {
  const Idempotency unused(call.limits().stream.idempotency);
  const Idempotency& state = stream.idempotency() ? *stream.idempotency() : unused;
  const Idempotency::Tally tally = state.tally(call.now());
  Reply reply = call.reply();
  reply.field("idmp-duration").integer(state.window().seconds);
  reply.field("idmp-maxsize").integer(state.window().max_ids);
  reply.field("pids-tracked").integer(tally.producers);
  reply.field("iids-tracked").integer(tally.records);
  reply.field("iids-added").integer(state.added);
  reply.field("iids-duplicates").integer(state.duplicates);
}

/// Starts the map of XINFO STREAM, which `more` fields will follow.
void report_stream_head(const Call& call, const Stream& stream, size_t more) {
  const bool tells_idempotency = call.answers_as_redis8();
  Reply reply = call.reply();
  reply.map(7 + (tells_idempotency ? kIdempotencyFields : 0) + more);
  reply.field("length").integer(stream.size());
  reply.field("radix-tree-keys").integer(stream.nodes().size());
  reply.field("radix-tree-nodes").integer(stream.nodes().node_count());
  reply_id(reply.field("last-generated-id"), stream.history().last_id);
  reply_id(reply.field("max-deleted-entry-id"), stream.history().max_deleted_id);
  reply.field("entries-added").integer(stream.history().entries_added);
  reply_id(reply.field("recorded-first-entry-id"), stream.first_id());
  if (tells_idempotency) report_idempotency(call, stream);
}

Status xinfo_stream_full(Call& call, const Stream& stream) {
  const bool has_count = call.size() == 6 && call.is(4, "COUNT");
  if (!call.is(3, "FULL") || (call.size() > 4 && !has_count))
    return errors::bad_subcommand("xinfo", call.arg(1));
  size_t count = 10;
  if (has_count) {
    const auto number = DUNLIN_TRY(call.integer(5));
    if (number >= 0) count = number == 0 ? kAllEntries : number;
  }
  Reply reply = call.reply();
  report_stream_head(call, stream, 2);
  reply_entries(reply.field("entries"), stream, {}, Direction::kUp, count);
  reply.field("groups");
  report_groups_in_full(call, stream, count);
  return {};
}

Status xinfo_stream(Call& call, const Stream& stream) {
  if (call.size() > 3) return xinfo_stream_full(call, stream);
  Reply reply = call.reply();
  report_stream_head(call, stream, 3);
  reply.field("groups").integer(stream.groups().size());
  const auto report_end = [&](std::string_view name, Direction direction) {
    reply.field(name);
    if (stream.empty()) reply.null();
    stream.walk({}, direction, [&](const StreamEntry& entry) {
      reply_entry(reply, entry);
      return false;
    });
  };
  report_end("first-entry", Direction::kUp);
  report_end("last-entry", Direction::kDown);
  return {};
}

constexpr Command kStreamInfoCommands[] = {
    {.name = "xinfo", .arity = -2, .summary = "Look into a stream and its groups."},
    {.name = "xinfo|stream",
     .run = about_stream<xinfo_stream>,
     .arity = -3,
     .flags = kReadOnly,
     .keys = {key_at(2, kRo | kAccess)},
     .syntax = "key [FULL [COUNT count]]",
     .summary = "Describe a stream; with FULL, its entries, groups and consumers too."},
    {.name = "xinfo|groups",
     .run = about_stream<xinfo_groups>,
     .arity = 3,
     .flags = kReadOnly,
     .keys = {key_at(2, kRo | kAccess)},
     .syntax = "key",
     .summary = "List a stream's groups and how far behind they are."},
    {.name = "xinfo|consumers",
     .run = about_stream<xinfo_consumers>,
     .arity = 4,
     .flags = kReadOnly,
     .keys = {key_at(2, kRo | kAccess)},
     .tips = "nondeterministic_output",
     .syntax = "key group",
     .summary = "List a group's consumers and how long they have been idle."},
};

}  // namespace

std::span<const Command> tables::stream_info() { return kStreamInfoCommands; }

}  // namespace dunlin
