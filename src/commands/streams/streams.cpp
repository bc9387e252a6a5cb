// Adding, removing and listing the entries of a stream.

#include <algorithm>
#include <vector>

#include "dunlin/commands/streams/idempotent_add.h"
#include "dunlin/commands/streams/stream_keys.h"
#include "dunlin/commands/streams/stream_trimmer.h"
#include "dunlin/commands/tables.h"
#include "dunlin/engine/options.h"

namespace dunlin {
namespace {

/// The ID argument of XADD: "*", "ms-*" or a whole ID.
struct WantedId {
  static Result<WantedId> parse(std::string_view text) {
    if (text == "*") return WantedId{};
    const bool any_seq = text.ends_with("-*") && text.find('-') == text.size() - 2;
    const auto id = DUNLIN_TRY(parse_stream_id(any_seq ? text.substr(0, text.size() - 2) : text));
    return WantedId{id.ms, any_seq ? std::nullopt : std::optional(id.seq)};
  }

  Result<StreamId> after(StreamId last, UnixMillis now) const {
    const auto next = last.next();
    if (!next) return Error("ERR The stream has exhausted the last possible ID, unable to add more items");
    if (!ms) return std::max(*next, StreamId{static_cast<uint64_t>(now), 0});
    const StreamId id{*ms, seq.value_or(*ms == last.ms ? next->seq : 0)};
    if (id <= last)
      return Error("ERR The ID specified in XADD is equal or smaller than the target stream top item");
    return id;
  }

  std::optional<uint64_t> ms;
  std::optional<uint64_t> seq;
};

struct AddOptions {
  Status parse(const Call& call) {
    Options options(call, 2);
    while (options.next()) {
      DUNLIN_TRY(trim.take(options));
      DUNLIN_TRY(once.take(options));
      if (options.take("NOMKSTREAM")) may_create = false;
    }
    if (options.left() > 0) id = DUNLIN_TRY(WantedId::parse(options.text()));
    if (once.is_given() && id.ms && (call.client().modes & kReplaying) == 0)
      return Error("ERR syntax error, IDMP/IDMPAUTO can be used only with auto-generated IDs");
    fields = options.rest();
    DUNLIN_TRY(trim.finish(call, false));
    if (fields.empty() || fields.size() % 2 != 0) return errors::wrong_arity(call.name());
    if (id.ms == 0U && id.seq == 0U) return Error("ERR The ID specified in XADD must be greater than 0-0");
    if (once.is_given()) once.identify(fields);
    return {};
  }

  StreamTrimmer trim;
  IdempotentAdd once;
  bool may_create = true;
  WantedId id;
  StreamFields fields;
};

void propagate_add(Call& call, const Stream& stream, const AddOptions& options, std::string_view id) {
  constexpr size_t kMaxOtherWords = 4;
  std::vector<Element> rest;
  rest.reserve(kMaxOtherWords + options.fields.size());
  if (options.once.is_given()) options.once.describe(rest);
  rest.emplace_back(id);
  rest.insert(rest.end(), options.fields.begin(), options.fields.end());
  options.trim.propagate(call, "XADD", stream, rest);
}

Status xadd(Call& call) {
  AddOptions options;
  DUNLIN_TRY(options.parse(call));
  auto stream = DUNLIN_TRY(call.write<Stream>(1));
  if (!stream.exists() && !options.may_create) return call.reply().null();
  if (Stream::entry_bytes(options.fields) > Stream::kMaxEntryBytes) {
    return Error("ERR Elements are too large to be stored");
  }
  // An ID in full comes only from a replay, of a request that was no duplicate.
  if (options.once.is_given() && stream.exists() && !options.id.ms) {
    if (const auto earlier = options.once.find_duplicate(call, *stream))
      return reply_id(call.reply(), *earlier);
  }
  if (!stream.exists()) stream.create();
  const auto id = DUNLIN_TRY(options.id.after(stream->history().last_id, call.now()));

  stream->append(id, options.fields, call.limits().stream);
  if (options.once.is_given()) options.once.remember(call, *stream, id);
  const bool trimmed = options.trim.apply(call, *stream) > 0;
  stream.changed("xadd");
  if (trimmed) call.db().notify(call.arg(1), EventClass::kStream, "xtrim");
  const StreamIdText text(id);
  if (call.is_fed()) propagate_add(call, *stream, options, text.view());
  return call.reply().bulk(text.view());
}

Status xtrim(Call& call) {
  StreamTrimmer trim;
  Options options(call, 2);
  while (options.next()) DUNLIN_TRY(trim.take(options));
  DUNLIN_TRY(options.finish());
  DUNLIN_TRY(trim.finish(call, true));
  auto stream = DUNLIN_TRY(call.write<Stream>(1));
  const size_t removed = stream.exists() ? trim.apply(call, *stream) : 0;
  if (removed > 0) {
    stream.changed("xtrim", removed);
    if (call.is_fed()) trim.propagate(call, "XTRIM", *stream, {});
  }
  return call.reply().integer(removed);
}

Status xdel(Call& call) {
  auto stream = DUNLIN_TRY(call.write<Stream>(1));
  if (!stream.exists()) return call.reply().integer(0);
  const Args ids = call.args(2);
  if (count_stream_ids(ids) != ids.size()) return kInvalidStreamId;
  size_t removed = 0;
  for (const std::string_view id : ids) removed += stream->erase(*StreamId::parse(id)) ? 1 : 0;
  if (removed > 0) stream.changed("xdel", removed);
  return call.reply().integer(removed);
}

Status xlen(Call& call) {
  const auto stream = DUNLIN_TRY(call.read<Stream>(1));
  return call.reply().integer(stream.exists() ? stream->size() : 0);
}

template <Direction kDirection>
Status xrange(Call& call) {
  constexpr bool kUp = kDirection == Direction::kUp;
  const auto range = DUNLIN_TRY(parse_stream_range(call.arg(kUp ? 2 : 3), call.arg(kUp ? 3 : 2)));
  size_t count = kAllEntries;
  Options options(call, 4);
  while (options.next())
    if (options.take("COUNT", 1)) count = std::max<int64_t>(DUNLIN_TRY(options.integer()), 0);
  DUNLIN_TRY(options.finish());
  const auto stream = DUNLIN_TRY(call.read<Stream>(1));
  if (!stream.exists()) return call.reply().array(0);
  if (count == 0) return call.reply().null_array();
  return reply_entries(call.reply(), *stream, range, kDirection, count);
}

/// The history that XSETID asks for, with -1 and 0-0 for the parts that it leaves alone.
Result<StreamHistory> parse_wanted_history(const Call& call) {
  const auto last_id = DUNLIN_TRY(parse_stream_id(call.arg(2)));
  StreamHistory wanted{.last_id = last_id, .entries_added = -1};
  Options options(call, 3);
  while (options.next()) {
    if (options.take("ENTRIESADDED", 1)) {
      wanted.entries_added = DUNLIN_TRY(options.integer());
      if (wanted.entries_added < 0) return Error("ERR entries_added must be positive");
    }
    if (options.take("MAXDELETEDID", 1)) wanted.max_deleted_id = DUNLIN_TRY(parse_stream_id(options.text()));
    if (last_id < wanted.max_deleted_id)
      return Error("ERR The ID specified in XSETID is smaller than the provided max_deleted_entry_id");
  }
  DUNLIN_TRY(options.finish());
  return wanted;
}

Status xsetid(Call& call) {
  auto wanted = DUNLIN_TRY(parse_wanted_history(call));
  const auto stream = DUNLIN_TRY(call.write<Stream>(1));
  if (!stream.exists()) return errors::kNoSuchKey;
  const StreamHistory& current = stream->history();
  if (wanted.last_id < current.max_deleted_id) {
    return Error("ERR The ID specified in XSETID is smaller than current max_deleted_entry_id");
  }
  if (wanted.last_id < stream->top_id()) {
    return Error("ERR The ID specified in XSETID is smaller than the target stream top item");
  }
  if (wanted.entries_added < 0) {
    wanted.entries_added = current.entries_added;
  } else if (wanted.entries_added < std::ssize(*stream)) {
    return Error("ERR The entries_added specified in XSETID is smaller than the target stream length");
  }
  if (wanted.max_deleted_id.is_zero()) wanted.max_deleted_id = current.max_deleted_id;
  if (wanted.last_id < current.last_id) call.recheck_waiters(call.arg(1));  // their claim order is forgotten
  stream->set_history(wanted);
  note_bookkeeping(call, call.arg(1), "xsetid");
  return call.reply().ok();
}

constexpr Command kStreamCommands[] = {
    {.name = "xadd",
     .run = xadd,
     .arity = -5,
     .flags = kWrite | kDenyOom | kFast,
     .keys = {key_at(1, kRw | kUpdate)},
     .tips = "nondeterministic_output",
     .syntax = "key [NOMKSTREAM] [KEEPREF|DELREF|ACKED] [IDMPAUTO producer-id|IDMP producer-id "
               "idempotent-id] [<MAXLEN|MINID> [=|~] threshold [LIMIT count]] <*|id> <field value> [<field "
               "value> ...]",
     .summary = "Append an entry to a stream, and trim it if asked to."},
    {.name = "xtrim",
     .run = xtrim,
     .arity = -4,
     .flags = kWrite,
     .keys = {key_at(1, kRw | kDelete)},
     .tips = "nondeterministic_output",
     .syntax = "key <MAXLEN|MINID> [=|~] threshold [LIMIT count] [KEEPREF|DELREF|ACKED]",
     .summary = "Remove a stream's oldest entries; with ~, whole nodes only."},
    {.name = "xdel",
     .run = xdel,
     .arity = -3,
     .flags = kWrite | kFast,
     .keys = {key_at(1, kRw | kDelete)},
     .syntax = "key id [id ...]",
     .summary = "Remove entries by their IDs."},
    {.name = "xlen",
     .run = xlen,
     .arity = 2,
     .flags = kReadOnly | kFast,
     .keys = {key_at(1, kRo)},
     .syntax = "key",
     .summary = "Count a stream's entries."},
    {.name = "xrange",
     .run = xrange<Direction::kUp>,
     .arity = -4,
     .flags = kReadOnly,
     .keys = {key_at(1, kRo | kAccess)},
     .syntax = "key start end [COUNT count]",
     .summary = "List the entries between two IDs, oldest first."},
    {.name = "xrevrange",
     .run = xrange<Direction::kDown>,
     .arity = -4,
     .flags = kReadOnly,
     .keys = {key_at(1, kRo | kAccess)},
     .syntax = "key end start [COUNT count]",
     .summary = "List the entries between two IDs, newest first."},
    {.name = "xsetid",
     .run = xsetid,
     .arity = -3,
     .flags = kWrite | kDenyOom | kFast,
     .keys = {key_at(1, kRw | kUpdate)},
     .syntax = "key last-id [ENTRIESADDED entries-added] [MAXDELETEDID max-deleted-id]",
     .summary = "Set a stream's last ID and its counters."},
};

}  // namespace

std::span<const Command> tables::streams() { return kStreamCommands; }

}  // namespace dunlin
