// XREAD and XREADGROUP.

#include <string>
#include <vector>

#include "dunlin/commands/streams/stream_keys.h"
#include "dunlin/commands/streams/stream_read_options.h"
#include "dunlin/commands/tables.h"
#include "dunlin/engine/blocking.h"

namespace dunlin {
namespace {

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

/// The frame of a read's reply. It decides, before anything is done about an entry, whether that still fits.
class ReadReply {
 public:
  ReadReply(Reply reply, const StreamReadOptions& options)
      : reply_(reply), options_(options), start_(reply.mark()) {}

  /// No further stream needs a look.
  bool is_full() const { return is_out_of_bytes_ || total_ == options_.max_count; }

  /// A stream gets a part with its first entry, or with open_part().
  void begin_stream(std::string_view key) {
    key_ = key;
    in_part_ = 0;
  }
  void open_part() {
    if (part_start_) return;
    if (!reply_.is_resp3()) reply_.array(2);
    reply_.bulk(key_);
    part_start_ = reply_.mark();
    bytes_ += part_bytes();
    ++parts_;
  }
  /// If true, the caller must write the entry, which is null if it was deleted. The very first always fits.
  bool admits(const StreamEntry* entry) {
    if (is_full() || in_part_ == options_.count) return false;
    if (options_.max_bytes != SIZE_MAX) {
      bytes_ += entry_bytes(entry);
      is_out_of_bytes_ = total_ > 0 && bytes_ + (part_start_ ? 0 : part_bytes()) > options_.max_bytes;
      if (is_out_of_bytes_) return false;
    }
    open_part();
    ++in_part_;
    ++total_;
    return true;
  }
  void end_stream() {
    if (part_start_) reply_.array_at(*std::exchange(part_start_, std::nullopt), in_part_);
  }

  /// False, with nothing written, if no stream has a part.
  bool finish() {
    if (parts_ > 0) reply_.is_resp3() ? reply_.map_at(start_, parts_) : reply_.array_at(start_, parts_);
    return parts_ > 0;
  }

 private:
  /// Sizes in RESP. Counts that are not known yet get room for eight digits, and those of CLAIM for twenty.
  static constexpr size_t kCountBytes = 11;
  static constexpr size_t kClaimBytes = 46;
  static size_t line_bytes(size_t number) { return fmt::formatted_size("*{}\r\n", number); }
  static size_t bulk_bytes(size_t size) { return line_bytes(size) + size + 2; }
  size_t part_bytes() const { return line_bytes(2) + bulk_bytes(key_.size()) + kCountBytes; }
  size_t entry_bytes(const StreamEntry* entry) const {
    const StreamIdText id(entry ? entry->id() : StreamId::max());
    size_t bytes = line_bytes(2) + bulk_bytes(id.view().size()) + (options_.min_idle ? kClaimBytes : 0);
    if (!entry) return bytes + kCountBytes;
    entry->for_each([&](Element text) { bytes += bulk_bytes(text.size()); });
    return bytes + line_bytes(2 * entry->field_count());
  }

  Reply reply_;
  const StreamReadOptions& options_;
  Reply::Mark start_;
  size_t parts_ = 0;
  size_t total_ = 0;
  size_t bytes_ = kCountBytes;
  bool is_out_of_bytes_ = false;

  std::string_view key_;
  std::optional<Reply::Mark> part_start_;
  size_t in_part_ = 0;
};

/// Serves a consumer from one stream.
class GroupReader {
 public:
  GroupReader(Call& call, const StreamReadOptions& options, const StreamSource& source, ReadReply& out)
      : call_(call),
        options_(options),
        source_(source),
        group_(*source.group),
        out_(out),
        visit_(call, group_, {source.key, *options.group, options.consumer}) {}

  void serve() {
    if (source_.after != StreamId::max()) {
      deliver_history();
      return;
    }
    if (options_.min_idle) claim_idle_entries();
    if (has_entries_after(source_.stream, group_.last_id)) deliver_new_entries();
  }

 private:
  /// With CLAIM, an entry tells how long it has waited and how often it was delivered before.
  void reply_delivery(const StreamEntry& entry, int64_t idle, int64_t count) const {
    Reply reply = call_.reply();
    reply_entry(reply, entry, options_.min_idle ? 2 : 0);
    if (!options_.min_idle) return;
    reply.integer(idle);
    reply.integer(count);
  }

  void claim_idle_entries() {
    StreamFinder finder(*source_.stream);
    std::optional<StreamId> first_claimed;  // each goes to the back, so meeting it again ends the round
    while (const auto* const pending = group_.first_to_claim()) {
      const Delivery last = pending->value;
      if (pending->key() == first_claimed || !has_idled(last, *options_.min_idle, call_.now())) break;
      const StreamEntry* const entry = finder.find(pending->key());
      if (!entry) {
        group_.pass_over(last);
        continue;
      }
      if (!out_.admits(entry)) break;
      reply_delivery(*entry, std::max<int64_t>(call_.now() - last.time, 0), last.count);
      visit_.deliver(entry->id(), call_.now(), one_more(last.count));
      if (!first_claimed) first_claimed = entry->id();
    }
    if (first_claimed) note_bookkeeping(call_, source_.key, "");
  }

  void deliver_new_entries() {
    const StreamId old_position = group_.last_id;
    source_.stream->walk({*old_position.next()}, Direction::kUp, [&](const StreamEntry& entry) {
      if (!out_.admits(&entry)) return false;
      source_.stream->advance(group_, entry.id());
      if (options_.keeps_pending) visit_.deliver(entry.id(), call_.now(), 1);
      reply_delivery(entry, 0, 0);
      return true;
    });
    if (group_.last_id == old_position) return;
    visit_.moved_group();
    note_bookkeeping(call_, source_.key, "");
  }

  void deliver_history() {
    StreamFinder finder(*source_.stream);
    Reply reply = call_.reply();
    for (const auto& item : visit_.consumer().pending.from(*source_.after.next())) {
      const StreamEntry* const entry = finder.find(item.key());
      if (!out_.admits(entry)) return;
      if (entry) {
        reply_entry(reply, *entry);
        visit_.deliver_again(item);
      } else {
        reply.array(2);
        reply_id(reply, item.key());
        reply.null_array();
      }
    }
    out_.open_part();  // an empty history is an answer too
  }

  Call& call_;
  const StreamReadOptions& options_;
  const StreamSource& source_;
  ConsumerGroup& group_;
  ReadReply& out_;
  GroupVisit visit_;
};

void serve_lone_reader(Reply reply, const StreamSource& source, ReadReply& out) {
  if (!has_entries_after(source.stream, source.after)) return;
  source.stream->walk({*source.after.next()}, Direction::kUp, [&](const StreamEntry& entry) {
    if (!out.admits(&entry)) return false;
    reply_entry(reply, entry);
    return !reply.overflowed();
  });
}

/// When the first of the groups' pending entries will have waited for `min_idle`.
UnixMillis next_claim_time(std::span<const StreamSource> sources, int64_t min_idle) {
  UnixMillis time = kNever;
  for (const StreamSource& source : sources) {
    if (const auto* const first = source.group->first_to_claim())
      time = std::min(time, checked_add(first->value.time, min_idle).value_or(kNever));
  }
  return time;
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
  // Readers compete for the same entries only if they agree on which may be claimed.
  const std::string pool = fmt::format("{} {}", options.min_idle.value_or(-1), options.group.value_or(""));
  return call.block({.keys = call.args(options.first_key).first(options.key_count),
                     .type = Stream::kType,
                     .wake_if_gone = options.group.has_value(),
                     .pool = options.group ? std::optional<std::string_view>(pool) : std::nullopt,
                     .deadline = *options.deadline,
                     .recheck_at = options.min_idle ? next_claim_time(sources, *options.min_idle) : kNever,
                     .retry = retry});
}

template <bool kForGroup>
Status xread(Call& call) {
  const auto options = DUNLIN_TRY(StreamReadOptions::parse(call, kForGroup));
  std::vector<StreamSource> sources;
  sources.reserve(options.key_count);
  for (size_t i = 0; i < options.key_count; ++i) {
    const auto source = DUNLIN_TRY(find_stream_source(call, options, options.first_key + i));
    sources.push_back(source);
  }

  Reply reply = call.reply();
  ReadReply out(reply, options);
  for (const StreamSource& source : sources) {
    if (out.is_full()) break;
    out.begin_stream(source.key);
    kForGroup ? GroupReader(call, options, source, out).serve() : serve_lone_reader(reply, source, out);
    out.end_stream();
  }
  if (out.finish()) return {};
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
     .syntax = "[COUNT count] [MAXCOUNT count] [MAXSIZE bytes] [BLOCK milliseconds] STREAMS key [key ...] id "
               "[id ...]",
     .summary = "Read the entries after given IDs from streams, or wait for some."},
    {.name = "xreadgroup",
     .run = xread<true>,
     .arity = -7,
     .flags = kWrite | kBlocking,
     .keys = {keys_after("STREAMS", 4, kRo | kAccess, -1, 2)},
     .find_keys = find_group_read_keys,
     .syntax = "GROUP group consumer [COUNT count] [MAXCOUNT count] [MAXSIZE bytes] [BLOCK milliseconds] "
               "[CLAIM min-idle-time] [NOACK] STREAMS key [key ...] id [id ...]",
     .summary = "Take new entries for a consumer of a group, or read its pending ones again."},
};

}  // namespace

std::span<const Command> tables::stream_reads() { return kStreamReadCommands; }

}  // namespace dunlin
