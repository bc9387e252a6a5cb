#include "dunlin/commands/streams/stream_keys.h"

#include <algorithm>

#include "dunlin/keyspace/keyspace.h"

namespace dunlin {
namespace {

bool is_exclusive_bound(std::string_view text) { return text.size() > 1 && text.front() == '('; }

Result<StreamId> parse_range_end(std::string_view text) {
  if (!is_exclusive_bound(text)) return parse_stream_bound(text, UINT64_MAX);
  auto id = parse_stream_id(text.substr(1), UINT64_MAX);
  if (!id) return id;
  if (const auto before = id->previous()) return *before;
  return Error("ERR invalid end ID for the interval");
}

}  // namespace

Result<StreamId> parse_stream_id(std::string_view text, uint64_t default_seq) {
  if (const auto id = StreamId::parse(text, default_seq)) return *id;
  return kInvalidStreamId;
}

Result<StreamId> parse_stream_bound(std::string_view text, uint64_t default_seq) {
  if (text == "-") return StreamId{};
  if (text == "+") return StreamId::max();
  return parse_stream_id(text, default_seq);
}

Result<StreamId> parse_range_start(std::string_view text) {
  if (!is_exclusive_bound(text)) return parse_stream_bound(text);
  auto id = parse_stream_id(text.substr(1));
  if (!id) return id;
  if (const auto after = id->next()) return *after;
  return Error("ERR invalid start ID for the interval");
}

Result<StreamRange> parse_stream_range(std::string_view start, std::string_view end) {
  const auto first = DUNLIN_TRY(parse_range_start(start));
  const auto last = DUNLIN_TRY(parse_range_end(end));
  return StreamRange{first, last};
}

size_t count_stream_ids(Args words) {
  return std::ranges::find_if(words, [](std::string_view word) { return !StreamId::parse(word); }) -
         words.begin();
}

Error no_key_or_group(std::string_view key, std::string_view group, std::string_view context) {
  return Error::format("NOGROUP No such key '{}' or consumer group '{}'{}", key, group, context);
}

Error no_group_in_key(std::string_view key, std::string_view group) {
  return Error::format("NOGROUP No such consumer group '{}' for key name '{}'", group, key);
}

void note_bookkeeping(const Call& call, std::string_view key, std::string_view event, uint64_t count) {
  call.keyspace().changes += count;
  if (count > 0) call.db().stamp_modified(key);
  if (!event.empty()) call.db().notify(key, EventClass::kStream, event);
}

Replied reply_id(Reply reply, StreamId id) { return reply.bulk(StreamIdText(id).view()); }

Replied reply_entry(Reply reply, const StreamEntry& entry, size_t more) {
  reply.array(2 + more);
  reply_id(reply, entry.id());
  reply.array(2 * entry.field_count());
  entry.for_each([&](Element text) { reply.bulk(text); });
  return {};
}

Replied reply_entries(Reply reply, const Stream& stream, StreamRange range, Direction direction,
                      size_t count) {
  const Reply::Mark start = reply.mark();
  size_t written = 0;
  stream.walk(range, direction, [&](const StreamEntry& entry) {
    reply_entry(reply, entry);
    return ++written < count && !reply.overflowed();
  });
  return reply.array_at(start, written);
}

GroupVisit::GroupVisit(Call& call, ConsumerGroup& group, Names names)
    : call_(call), group_(group), names_(names), consumer_(group.find_consumer(names.consumer)) {
  call.propagate_nothing();
  if (!consumer_) {
    consumer_ = group.add_consumer(names.consumer, call.now());
    unannounced_ = true;
    note_bookkeeping(call, names.key, "xgroup-createconsumer");
  }
  consumer_->seen_at = call.now();
}

GroupVisit::~GroupVisit() {
  // Readers who wait with CLAIM must learn when these deliveries fall due.
  if (has_delivered_ && group_.has_claim_order()) call_.recheck_waiters(names_.key);
  if (!call_.is_fed()) return;
  if (unannounced_) call_.propagate({"XGROUP", "CREATECONSUMER", names_.key, names_.group, names_.consumer});
  if (moved_) {
    call_.propagate({"XGROUP", "SETID", names_.key, names_.group, StreamIdText(group_.last_id).view(),
                     "ENTRIESREAD", Element(group_.entries_read)});
  }
}

void GroupVisit::deliver(StreamId id, UnixMillis time, int64_t count) {
  const Delivery& delivery = group_.assign(id, *consumer_, time, count);
  consumer_->active_at = call_.now();
  unannounced_ = false;
  has_delivered_ = true;
  propagate_claim(id, delivery);
}

void GroupVisit::deliver_again(const Deliveries::Item& pending) {
  const StreamId id = pending.key();
  propagate_claim(id, group_.assign(id, *consumer_, call_.now(), one_more(pending.value.count)));
}

/// Claiming an entry that is gone drops it from the pending ones in a replay too.
void GroupVisit::forget(StreamId id) {
  propagate_claim(id, group_.pending().find(id)->value);
  group_.acknowledge(id);
}

void GroupVisit::propagate_claim(StreamId id, const Delivery& delivery) {
  if (!call_.is_fed()) return;
  const std::string_view owner = delivery.is_released() ? names_.consumer : delivery.owner_name();
  call_.propagate({"XCLAIM", names_.key, names_.group, owner, "0", StreamIdText(id).view(), "TIME",
                   Element(delivery.time), "RETRYCOUNT", Element(delivery.count), "FORCE", "JUSTID", "LASTID",
                   StreamIdText(group_.last_id).view()});
}

}  // namespace dunlin
