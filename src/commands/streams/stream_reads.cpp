// XREAD and XREADGROUP.

#include <string>
#include <vector>

#include "dunlin/commands/arguments.h"
#include "dunlin/commands/streams/stream_keys.h"
#include "dunlin/commands/tables.h"
#include "dunlin/engine/blocking.h"
#include "dunlin/engine/options.h"

namespace dunlin {
namespace {

struct StreamReadOptions {
  Status parse(const Call& call, bool for_group) {
    Options options(call, 1);
    while (options.next()) DUNLIN_TRY(take(call, options, for_group));
    if (!options.take("STREAMS", 1)) return errors::kSyntax;
    first_key = options.position();
    if (options.left() % 2 != 0) {
      return Error::format(
          "ERR Unbalanced '{}' list of streams: for each stream key an ID or '{}' must be specified.",
          call.name(), for_group ? '>' : '$');
    }
    if (for_group && !group) return Error("ERR Missing GROUP option for XREADGROUP");
    key_count = options.left() / 2;
    return {};
  }

  Status take(const Call& call, Options& options, bool for_group) {
    if (options.take("BLOCK", 1)) deadline = DUNLIN_TRY(parse_timeout_millis(call, options.index()));
    if (options.take("COUNT", 1)) {
      const int64_t number = DUNLIN_TRY(options.integer());
      count = number > 0 ? number : kAllEntries;
    }
    if (options.take("GROUP", 2)) {
      if (!for_group) return only_for_groups("GROUP");
      group = options.text();
      consumer = options.text();
    }
    if (options.take("NOACK")) {
      if (!for_group) return only_for_groups("NOACK");
      keeps_pending = false;
    }
    return {};
  }

  static Error only_for_groups(std::string_view option) {
    return Error::format("ERR The {} option is only supported by XREADGROUP. You called XREAD instead.",
                         option);
  }

  size_t count = kAllEntries;
  std::optional<UnixMillis> deadline;
  std::optional<std::string_view> group;
  std::string_view consumer;
  bool keeps_pending = true;
  size_t first_key = 0;
  size_t key_count = 0;
};

/// One of the streams that a request names.
struct StreamSource {
  std::string_view key;
  const Stream* stream = nullptr;
  ConsumerGroup* group = nullptr;
  /// Entries above it are wanted. For a group, the highest ID stands for ">".
  StreamId after;
};

Result<StreamId> parse_read_position(std::string_view text, const Stream* stream) {
  if (text == ">") {
    return Error(
        "ERR The > ID can be specified only when calling XREADGROUP using the GROUP <group> <consumer> "
        "option.");
  }
  if (text != "$" && text != "+") return parse_stream_id(text);
  if (!stream) return StreamId{};
  if (text == "$" || stream->empty()) return stream->history().last_id;
  return stream->top_id().previous().value_or(StreamId{});
}

Result<StreamId> parse_group_position(std::string_view text) {
  if (text == ">") return StreamId::max();
  if (text != "$" && text != "+") return parse_stream_id(text);
  return Error::format(
      "ERR The {0} ID is meaningless in the context of XREADGROUP: you want to read the history of this "
      "consumer by specifying a proper ID, or use the > ID to get new messages. The {0} ID would just return "
      "an empty result set.",
      text);
}

Result<StreamSource> find_stream_source(const Call& call, const StreamReadOptions& options, size_t index) {
  Entry* const entry = call.db().find_to_read(call.key(index));
  if (entry && options.group) call.db().will_change(*entry);
  if (entry && entry->type() != Stream::kType) return errors::kWrongType;
  Stream* const stream = entry ? &entry->as<Stream>() : nullptr;
  ConsumerGroup* const group = stream && options.group ? stream->find_group(*options.group) : nullptr;
  if (options.group && !group) {
    return no_key_or_group(call.arg(index), *options.group, " in XREADGROUP with GROUP option");
  }
  const std::string_view position = call.arg(index + options.key_count);
  const auto after =
      DUNLIN_TRY(group ? parse_group_position(position) : parse_read_position(position, stream));
  return StreamSource{.key = call.arg(index), .stream = stream, .group = group, .after = after};
}

bool has_entries_after(const Stream* stream, StreamId id) {
  return stream != nullptr && stream->history().last_id > id && stream->top_id() > id;
}

/// Starts a stream's part of the reply, for its entries to follow.
void reply_stream_key(Reply reply, std::string_view key) {
  if (!reply.is_resp3()) reply.array(2);
  reply.bulk(key);
}

void deliver_new_entries(Call& call, const StreamReadOptions& options, const StreamSource& source,
                         GroupVisit& visit) {
  Reply reply = call.reply();
  const Reply::Mark start = reply.mark();
  size_t delivered = 0;
  source.stream->walk({*source.group->last_id.next()}, Direction::kUp, [&](const StreamEntry& entry) {
    source.stream->advance(*source.group, entry.id());
    if (options.keeps_pending) visit.deliver(entry.id(), call.now(), 1);
    reply_entry(reply, entry);
    return ++delivered < options.count;
  });
  reply.array_at(start, delivered);
  visit.moved_group();
  note_bookkeeping(call, source.key, "");
}

void deliver_history(Reply reply, const StreamSource& source, size_t count, GroupVisit& visit) {
  StreamFinder finder(*source.stream);
  const Reply::Mark start = reply.mark();
  size_t delivered = 0;
  for (auto& item : visit.consumer().pending.from(*source.after.next())) {
    if (delivered == count) break;
    ++delivered;
    if (const StreamEntry* const entry = finder.find(item.key())) {
      reply_entry(reply, *entry);
      visit.deliver_again(item);
    } else {
      reply.array(2);
      reply_id(reply, item.key());
      reply.null_array();
    }
  }
  reply.array_at(start, delivered);
}

/// These two write the stream's part of the reply, and tell whether it has one.
bool serve_group_reader(Call& call, const StreamReadOptions& options, const StreamSource& source) {
  GroupVisit visit(call, *source.group, {source.key, *options.group, options.consumer});
  const bool wants_new = source.after == StreamId::max();
  if (wants_new && !has_entries_after(source.stream, source.group->last_id)) return false;
  reply_stream_key(call.reply(), source.key);
  if (wants_new) {
    deliver_new_entries(call, options, source, visit);
  } else {
    deliver_history(call.reply(), source, options.count, visit);
  }
  return true;
}

bool serve_lone_reader(Call& call, const StreamReadOptions& options, const StreamSource& source) {
  if (!has_entries_after(source.stream, source.after)) return false;
  reply_stream_key(call.reply(), source.key);
  reply_entries(call.reply(), *source.stream, {*source.after.next()}, Direction::kUp, options.count);
  return true;
}

/// "$" must go on meaning what it meant when the wait began, so the retry has IDs in its place.
Replied wait_for_entries(Call& call, const StreamReadOptions& options,
                         std::span<const StreamSource> sources) {
  std::vector<std::string_view> retry(call.args().begin(), call.args().end());
  std::vector<StreamIdText> positions;
  positions.reserve(sources.size());
  for (size_t i = 0; i < sources.size(); ++i) {
    std::string_view& position = retry[options.first_key + options.key_count + i];
    if (position == "$") position = positions.emplace_back(sources[i].after).view();
  }
  return call.block({.keys = call.args(options.first_key).first(options.key_count),
                     .type = Stream::kType,
                     .wake_if_gone = options.group.has_value(),
                     .pool = options.group,
                     .deadline = *options.deadline,
                     .retry = retry});
}

template <bool kForGroup>
Status xread(Call& call) {
  StreamReadOptions options;
  DUNLIN_TRY(options.parse(call, kForGroup));
  std::vector<StreamSource> sources;
  sources.reserve(options.key_count);
  for (size_t i = 0; i < options.key_count; ++i) {
    const auto source = DUNLIN_TRY(find_stream_source(call, options, options.first_key + i));
    sources.push_back(source);
  }

  Reply reply = call.reply();
  const Reply::Mark start = reply.mark();
  size_t served = 0;
  for (const StreamSource& source : sources) {
    if ((kForGroup ? serve_group_reader : serve_lone_reader)(call, options, source)) ++served;
  }
  if (served > 0) return reply.is_resp3() ? reply.map_at(start, served) : reply.array_at(start, served);
  return options.deadline && call.may_block() ? wait_for_entries(call, options, sources) : reply.null_array();
}

/// A search for the keyword alone would be misled by a group or a consumer that is called STREAMS.
void find_group_read_keys(Args args, KeyUses& uses) {
  size_t at = 1;
  while (at < args.size() && !equals_ignoring_case(args[at], "STREAMS")) {
    at += equals_ignoring_case(args[at], "GROUP") ? 3 : 1;
  }
  const size_t count = at < args.size() ? (args.size() - at - 1) / 2 : 0;
  for (size_t i = 1; i <= count; ++i) uses.push_back({at + i, kRo | kAccess});
}

constexpr Command kStreamReadCommands[] = {
    {.name = "xread",
     .run = xread<false>,
     .arity = -4,
     .flags = kReadOnly | kBlocking,
     .keys = {keys_after("STREAMS", 1, kRo | kAccess, -1, 2)},
     .syntax = "[COUNT count] [BLOCK milliseconds] STREAMS key [key ...] id [id ...]",
     .summary = "Read the entries after given IDs from streams, or wait for some."},
    {.name = "xreadgroup",
     .run = xread<true>,
     .arity = -7,
     .flags = kWrite | kBlocking,
     .keys = {keys_after("STREAMS", 4, kRo | kAccess, -1, 2)},
     .find_keys = find_group_read_keys,
     .syntax =
         "GROUP group consumer [COUNT count] [BLOCK milliseconds] [NOACK] STREAMS key [key ...] id [id ...]",
     .summary = "Take new entries for a consumer of a group, or read its pending ones again."},
};

}  // namespace

std::span<const Command> tables::stream_reads() { return kStreamReadCommands; }

}  // namespace dunlin
