#include "dunlin/acl/denial_log.h"

#include <algorithm>

#include "dunlin/config/config.h"

namespace dunlin {
namespace {

/// An event joins an equal one among this many of the newest, if that was seen this recently.
constexpr ptrdiff_t kComparedEntries = 10;
constexpr int64_t kJoiningMillis = 60'000;

/// By Denial::Reason.
constexpr std::string_view kReasonNames[] = {"database", "command", "key", "channel", "auth"};

}  // namespace

DenialLog::DenialLog(const Parts& parts) {
  parts.config.add({.name = "acllog-max-len",
                    .value = bind_integer(max_length_, 0),
                    .summary = "How many entries ACL LOG keeps."});
  listeners_.add(parts.info[InfoSection::kStats], [this](InfoWriter& out) {
    const auto count_of = [this](Denial::Reason reason) { return counts_[static_cast<size_t>(reason)]; };
    out.add("acl_access_denied_auth", count_of(Denial::Reason::kAuth));
    out.add("acl_access_denied_cmd", count_of(Denial::Reason::kCommand));
    out.add("acl_access_denied_key", count_of(Denial::Reason::kKey));
    out.add("acl_access_denied_channel", count_of(Denial::Reason::kChannel));
    out.add("acl_access_denied_db", count_of(Denial::Reason::kDatabase));
  });
  listeners_.add(parts.events.reset_stats, [this] { counts_ = {}; });
}

void DenialLog::add(Event event, std::string client_info, UnixMillis now) {
  ++counts_[static_cast<size_t>(event.reason)];
  Record record = take_similar_or_new(std::move(event), now);
  ++record.count;
  record.updated = now;
  record.client_info = std::move(client_info);
  entries_.push_front(std::move(record));
  while (std::ssize(entries_) > max_length_) entries_.pop_back();
}

DenialLog::Record DenialLog::take_similar_or_new(Event event, UnixMillis now) {
  const auto end = entries_.begin() + std::min(kComparedEntries, std::ssize(entries_));
  const auto similar = std::find_if(entries_.begin(), end, [&](const Record& each) {
    return each.event == event && now - each.updated <= kJoiningMillis;
  });
  if (similar == end) return {.event = std::move(event), .id = next_id_++, .created = now};
  Record record = std::move(*similar);
  entries_.erase(similar);
  return record;
}

void DenialLog::reply_with_newest(Reply reply, size_t count, UnixMillis now) const {
  count = std::min(count, entries_.size());
  reply.array(count);
  for (size_t i = 0; i < count; ++i) {
    const Record& record = entries_[i];
    reply.map(10);
    reply.field("count").integer(record.count);
    reply.field("reason").bulk(kReasonNames[static_cast<size_t>(record.event.reason)]);
    reply.field("context").bulk(record.event.context);
    reply.field("object").bulk(record.event.object);
    reply.field("username").bulk(record.event.user);
    reply.field("age-seconds").real(static_cast<double>(now - record.updated) / 1000);
    reply.field("client-info").bulk(record.client_info);
    reply.field("entry-id").integer(record.id);
    reply.field("timestamp-created").integer(record.created);
    reply.field("timestamp-last-updated").integer(record.updated);
  }
}

}  // namespace dunlin
