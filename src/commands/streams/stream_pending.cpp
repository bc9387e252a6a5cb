// Listing, acknowledging, releasing and claiming a group's pending entries.

#include <algorithm>
#include <vector>

#include "dunlin/commands/streams/stream_keys.h"
#include "dunlin/commands/tables.h"
#include "dunlin/engine/options.h"

namespace dunlin {
namespace {

/// These commands change only a group's bookkeeping, and count as reads of the key at 1.
class StreamToRead : public Writable<Stream> {
 public:
  explicit StreamToRead(const Call& call)
      : Writable(call.db(), call.key(1), call.db().find_to_read_and_change(call.key(1))) {}
};

Status xack(Call& call) {
  const StreamToRead stream(call);
  if (!stream) return stream.error();
  ConsumerGroup* const group = stream.exists() ? stream->find_group(call.arg(2)) : nullptr;
  if (!group) return call.reply().integer(0);
  const Args ids = call.args(3);
  if (count_stream_ids(ids) != ids.size()) return kInvalidStreamId;
  size_t acknowledged = 0;
  for (const std::string_view id : ids) acknowledged += group->acknowledge(*StreamId::parse(id)) ? 1 : 0;
  note_bookkeeping(call, call.arg(1), "", acknowledged);
  return call.reply().integer(acknowledged);
}

/// What follows the group in XNACK.
struct ReleaseRequest {
  enum class Mode : uint8_t { kSilent, kFail, kFatal };

  Status parse(const Call& call) {
    if (call.is(3, "SILENT")) {
      mode = Mode::kSilent;
    } else if (call.is(3, "FATAL")) {
      mode = Mode::kFatal;
    } else if (!call.is(3, "FAIL")) {
      return Error("ERR mode must be SILENT, FAIL, or FATAL");
    }
    Options options(call, 4);
    while (options.next()) DUNLIN_TRY(take(call, options));
    if (options.left() > 0) return Error::format("ERR Unrecognized XNACK option '{}'", options.text());
    if (ids.empty()) return Error("ERR syntax error, expected IDS keyword");
    return count_stream_ids(ids) == ids.size() ? Status() : kInvalidStreamId;
  }

  Status take(const Call& call, Options& options) {
    options.flag("FORCE", force);
    if (options.take("RETRYCOUNT", 1)) retry_count = DUNLIN_TRY(options.integer());
    if (retry_count.value_or(0) < 0) return Error("ERR Invalid RETRYCOUNT value, must be >= 0");
    if (!options.take("IDS", 1)) return {};
    const size_t count =
        DUNLIN_TRY(options.integer_between(1, INT64_MAX, {"ERR numids must be a positive integer"}));
    if (count > options.left()) return Error("ERR number of IDs doesn't match numids");
    ids = call.args(options.index(count)).first(count);
    return {};
  }

  /// The count of deliveries that an entry is left with.
  int64_t count_after(int64_t so_far) const {
    if (retry_count) return *retry_count;
    if (mode == Mode::kFatal) return INT64_MAX;
    return mode == Mode::kSilent ? std::max<int64_t>(so_far - 1, 0) : so_far;
  }

  Mode mode = Mode::kFail;
  Args ids;
  std::optional<int64_t> retry_count;
  bool force = false;
};

Status xnack(Call& call) {
  const auto stream = call.write<Stream>(1);
  ConsumerGroup& group = *DUNLIN_TRY(find_named_group(call, stream));
  ReleaseRequest request;
  DUNLIN_TRY(request.parse(call));

  StreamFinder finder(*stream);
  size_t released = 0;
  for (const std::string_view text : request.ids) {
    const StreamId id = *StreamId::parse(text);
    const auto* const pending = group.pending().find(id);
    if (!pending && (!request.force || !finder.find(id))) continue;
    group.release(id, request.count_after(pending ? pending->value.count : 0));
    ++released;
  }
  note_bookkeeping(call, call.arg(1), "", released);
  if (released > 0 && group.has_claim_order()) call.recheck_waiters(call.arg(1));
  return call.reply().integer(released);
}

Status xpending_summary(Call& call) {
  const ConsumerGroup& group = *DUNLIN_TRY(find_named_group(call, call.read<Stream>(1)));
  Reply reply = call.reply();
  reply.array(4);
  reply.integer(group.pending().size());
  if (group.pending().empty()) {
    reply.null();
    reply.null();
    return reply.null_array();
  }
  reply_id(reply, group.pending().first()->key());
  reply_id(reply, group.pending().last()->key());
  reply.array(std::ranges::count_if(group.consumers(),
                                    [](const auto& named) { return !named.second.pending.empty(); }));
  for (const auto& [name, consumer] : group.consumers()) {
    if (consumer.pending.empty()) continue;
    reply.array(2);
    reply.bulk(name);
    reply.bulk_integer(std::ssize(consumer.pending));
  }
  return {};
}

struct PendingQuery {
  static Result<PendingQuery> parse(const Call& call) {
    if (call.size() < 6 || call.size() > 9) return errors::kSyntax;
    const bool has_idle = call.is(3, "IDLE");
    const auto idle = DUNLIN_TRY(has_idle ? call.integer(4) : 0);
    const size_t at = has_idle ? 5 : 3;
    if (call.size() < at + 3) return errors::kSyntax;
    const auto most = DUNLIN_TRY(call.integer(at + 2));
    const auto ids = DUNLIN_TRY(parse_stream_range(call.arg(at), call.arg(at + 1)));
    return PendingQuery{idle, ids, most,
                        at + 3 < call.size() ? std::optional(call.arg(at + 3)) : std::nullopt};
  }

  int64_t min_idle;
  StreamRange range;
  int64_t count;
  std::optional<std::string_view> consumer;
};

Replied reply_pending(Call& call, const PendingQuery& query, const Deliveries& pending) {
  Reply reply = call.reply();
  const Reply::Mark start = reply.mark();
  const UnixMillis now = call.now();
  int64_t listed = 0;
  for (const auto& item : pending.from(query.range.first)) {
    if (item.key() > query.range.last || listed >= query.count) break;
    const Delivery& delivery = item.value;
    if (!has_idled(delivery, query.min_idle, now)) continue;
    reply.array(4);
    reply_id(reply, item.key());
    reply.bulk(delivery.owner_name());
    reply.integer(delivery.is_released() ? -1 : std::max<int64_t>(now - delivery.time, 0));
    reply.integer(delivery.count);
    ++listed;
  }
  return reply.array_at(start, listed);
}

Status xpending(Call& call) {
  if (call.size() == 3) return xpending_summary(call);
  const auto query = DUNLIN_TRY(PendingQuery::parse(call));
  const ConsumerGroup& group = *DUNLIN_TRY(find_named_group(call, call.read<Stream>(1)));
  if (!query.consumer) return reply_pending(call, query, group.pending());
  const Consumer* const consumer = group.find_consumer(*query.consumer);
  return consumer ? reply_pending(call, query, consumer->pending) : call.reply().array(0);
}

struct ClaimOptions {
  /// Reads XCLAIM's options, from `at` on.
  Status parse(const Call& call, size_t at) {
    Options options(call, at);
    while (options.next()) {
      options.flag("FORCE", force);
      options.flag("JUSTID", just_ids);
      if (options.take("LASTID", 1)) last_id = DUNLIN_TRY(parse_stream_id(options.text()));
      if (options.take("RETRYCOUNT", 1))
        retry_count = DUNLIN_TRY(options.integer({"ERR Invalid RETRYCOUNT option argument for XCLAIM"}));
      if (options.take("IDLE", 1)) DUNLIN_TRY(take_time(call, options, false));
      if (options.take("TIME", 1)) DUNLIN_TRY(take_time(call, options, true));
    }
    if (options.left() > 0) return Error::format("ERR Unrecognized XCLAIM option '{}'", options.text());
    return {};
  }

  Status take_time(const Call& call, Options& options, bool is_absolute) {
    const int64_t number =
        DUNLIN_TRY(options.integer(is_absolute ? ErrorText{"ERR Invalid TIME option argument for XCLAIM"}
                                               : ErrorText{"ERR Invalid IDLE option argument for XCLAIM"}));
    if (number < 0 || number > call.now()) {
      time = call.now();  // the client's clock may differ from ours, which is no error
    } else {
      time = is_absolute ? number : call.now() - number;
    }
    return {};
  }

  int64_t min_idle = 0;
  UnixMillis time = 0;
  /// Negative to go on counting.
  int64_t retry_count = -1;
  bool force = false;
  bool just_ids = false;
  StreamId last_id;
};

/// Hands pending entries over to the consumer named at 3.
class Claimer {
 public:
  Claimer(Call& call, const Stream& stream, ConsumerGroup& group, const ClaimOptions& options)
      : call_(call),
        finder_(stream),
        group_(group),
        options_(options),
        visit_(call, group, {call.arg(1), call.arg(2), call.arg(3)}) {}

  void offer(StreamId id) {
    const auto* const pending = group_.pending().find(id);
    if (!pending && !options_.force) return;
    if (finder_.find(id) == nullptr) {
      if (!pending) return;
      visit_.forget(id);
      gone_.push_back(id);
    } else {
      if (pending && !has_idled(pending->value, options_.min_idle, call_.now())) return;
      const int64_t so_far = pending ? pending->value.count : 1;
      const int64_t counted = options_.just_ids ? so_far : one_more(so_far);
      visit_.deliver(id, options_.time, options_.retry_count >= 0 ? options_.retry_count : counted);
      claimed_.push_back(id);
    }
    note_bookkeeping(call_, call_.arg(1), "");
  }

  /// Call when the group's last ID has moved. The effect of any claim carries it along.
  void announce_last_id() {
    if (handled() > 0) return;
    visit_.moved_group();
    note_bookkeeping(call_, call_.arg(1), "");
  }

  size_t handled() const { return claimed_.size() + gone_.size(); }

  Replied reply_claimed() {
    if (options_.just_ids) return reply_ids(claimed_);
    Reply reply = call_.reply();
    reply.array(claimed_.size());
    for (size_t i = 0; i < claimed_.size() && !reply.overflowed(); ++i)
      reply_entry(reply, *finder_.find(claimed_[i]));
    return {};
  }
  Replied reply_gone() const { return reply_ids(gone_); }

 private:
  Replied reply_ids(std::span<const StreamId> ids) const {
    call_.reply().array(ids.size());
    for (const StreamId id : ids) reply_id(call_.reply(), id);
    return {};
  }

  Call& call_;
  StreamFinder finder_;
  ConsumerGroup& group_;
  const ClaimOptions& options_;
  GroupVisit visit_;
  std::vector<StreamId> claimed_;
  /// Those that were pending but no longer in the stream.
  std::vector<StreamId> gone_;
};

Status xclaim(Call& call) {
  const StreamToRead stream(call);
  ConsumerGroup& group = *DUNLIN_TRY(find_named_group(call, stream));
  const auto min_idle = DUNLIN_TRY(call.integer(4, {"ERR Invalid min-idle-time argument for XCLAIM"}));
  const Args ids = call.args(5).first(count_stream_ids(call.args(5)));
  ClaimOptions options{.min_idle = min_idle, .time = call.now()};
  DUNLIN_TRY(options.parse(call, 5 + ids.size()));

  const bool moves_group = options.last_id > group.last_id;
  if (moves_group) stream->place(group, options.last_id, stream->entries_added_until(options.last_id));
  Claimer claimer(call, *stream, group, options);
  for (const std::string_view id : ids) claimer.offer(*StreamId::parse(id));
  if (moves_group) claimer.announce_last_id();
  return claimer.reply_claimed();
}

Status xautoclaim(Call& call) {
  constexpr int64_t kMaxCount = INT64_MAX / 16;
  constexpr size_t kOffersPerClaim = 10;
  const auto min_idle = DUNLIN_TRY(call.integer(4, {"ERR Invalid min-idle-time argument for XAUTOCLAIM"}));
  const auto start = DUNLIN_TRY(parse_range_start(call.arg(5)));
  ClaimOptions claim{.min_idle = min_idle, .time = call.now()};
  size_t count = 100;
  Options options(call, 6);
  while (options.next()) {
    options.flag("JUSTID", claim.just_ids);
    if (options.take("COUNT", 1))
      count = DUNLIN_TRY(options.integer_between(1, kMaxCount, {"ERR COUNT must be > 0"}));
  }
  DUNLIN_TRY(options.finish());
  const StreamToRead stream(call);
  ConsumerGroup* const group = DUNLIN_TRY(find_named_group(call, stream));

  Claimer claimer(call, *stream, *group, claim);
  const ConsumerGroup::Pending& pending = group->pending();
  const auto* next = pending.seek(start);
  for (size_t offers = count * kOffersPerClaim; next && offers > 0 && claimer.handled() < count; --offers) {
    const StreamId id = next->key();
    claimer.offer(id);
    next = pending.after(id);
  }
  call.reply().array(3);
  reply_id(call.reply(), next ? next->key() : StreamId{});
  claimer.reply_claimed();
  return claimer.reply_gone();
}

constexpr Command kStreamPendingCommands[] = {
    {.name = "xack",
     .run = xack,
     .arity = -4,
     .flags = kWrite | kFast,
     .keys = {key_at(1, kRw | kUpdate)},
     .syntax = "key group id [id ...]",
     .summary = "Mark a group's pending entries as done."},
    {.name = "xnack",
     .run = xnack,
     .arity = -7,
     .flags = kWrite | kFast,
     .keys = {key_at(1, kRw | kUpdate)},
     .syntax = "key group <SILENT|FAIL|FATAL> IDS numids id [id ...] [RETRYCOUNT count] [FORCE]",
     .summary = "Give pending entries back to their group, for any consumer to claim at once."},
    {.name = "xpending",
     .run = xpending,
     .arity = -3,
     .flags = kReadOnly,
     .keys = {key_at(1, kRo | kAccess)},
     .tips = "nondeterministic_output",
     .syntax = "key group [[IDLE min-idle-time] start end count [consumer]]",
     .summary = "Sum up or list the entries that a group has handed out and that are not done."},
    {.name = "xclaim",
     .run = xclaim,
     .arity = -6,
     .flags = kWrite | kFast,
     .keys = {key_at(1, kRw | kUpdate)},
     .tips = "nondeterministic_output",
     .syntax = "key group consumer min-idle-time id [id ...] [IDLE ms] [TIME unix-time-milliseconds] "
               "[RETRYCOUNT count] [FORCE] [JUSTID] [LASTID lastid]",
     .summary = "Hand the named pending entries to another consumer, if they have waited long enough."},
    {.name = "xautoclaim",
     .run = xautoclaim,
     .arity = -6,
     .flags = kWrite | kFast,
     .keys = {key_at(1, kRw | kDelete)},
     .tips = "nondeterministic_output",
     .syntax = "key group consumer min-idle-time start [COUNT count] [JUSTID]",
     .summary = "Scan the pending entries, and hand those that have waited long enough to a consumer."},
};

}  // namespace

std::span<const Command> tables::stream_pending() { return kStreamPendingCommands; }

}  // namespace dunlin
