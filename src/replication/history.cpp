#include "dunlin/replication/history.h"

#include <algorithm>
#include <climits>

#include "dunlin/base/random.h"
#include "dunlin/engine/call.h"
#include "dunlin/engine/info.h"

namespace dunlin {

std::optional<StreamPoint> StreamPoint::from(const rdb::AuxFields& fields) {
  const auto field = [&fields](std::string_view name) {
    const auto found = fields.find(name);
    return found == fields.end() ? std::string_view() : found->second;
  };
  const std::string_view id = field("repl-id");
  const int64_t offset = parse_integer(field("repl-offset")).value_or(-1);
  const int64_t database = parse_integer(field("repl-stream-db")).value_or(-1);
  if (id.size() != kIdSize || offset < 0 || database < 0 || database > INT_MAX) return std::nullopt;
  return StreamPoint{std::string(id), offset, static_cast<int>(database)};
}

std::string encode_words(Args words) {
  OutputBuffer bytes;
  Reply(bytes, Protocol::kResp2).bulk_array(words);
  return bytes.take();
}

std::string new_stream_id() { return secure_random_hex(StreamPoint::kIdSize); }

History::History(const Parts& parts, const ReplicationSettings& settings)
    : parts_(parts),
      settings_(settings),
      on_feed_(parts.feed.stream(WriteFeed::kToReplicas),
               [this](std::string_view bytes) { backlog.append(bytes); }),
      on_request_done_(parts.events.request_done, [this](Client& client) {
        if (attributed_ != offset()) client.write_offset = attributed_ = offset();
      }) {
  rename();
}

StreamPoint History::point() const {
  return {id_, offset(),
          on_feed_.active() ? std::max(parts_.feed.selected(WriteFeed::kToReplicas), 0) : database_};
}

bool History::can_continue(std::string_view other_id, int64_t other_offset) const {
  const bool shares_past = equals_ignoring_case(other_id, id_) ||
                           (equals_ignoring_case(other_id, earlier_id_) && other_offset <= branched_at_);
  return is_recorded_ && shares_past && other_offset >= backlog.begin() && other_offset <= offset();
}

void History::describe(rdb::AuxFields& fields) const {
  // In the middle of a write or a transaction the data is ahead of the stream.
  const Call* call = parts_.calls.current();
  if (!is_recorded_ || (call && (call->origin() != Origin::kClient || (call->command().flags & kWrite) != 0)))
    return;
  const StreamPoint here = point();
  fields["repl-id"] = here.id;
  fields["repl-offset"] = std::to_string(here.offset);
  fields["repl-stream-db"] = std::to_string(here.database);
}

// INFO and PSYNC number the bytes from 1.
void History::add_info(InfoWriter& out) const {
  out.add("master_replid", id_);
  out.add("master_replid2", earlier_id_);
  out.add("master_repl_offset", offset());
  out.add("second_repl_offset", branched_at_ ? *branched_at_ + 1 : -1);
  out.add("repl_backlog_active", is_recorded_);
  out.add("repl_backlog_size", settings_.backlog_size);
  out.add("repl_backlog_first_byte_offset", is_recorded_ ? backlog.begin() + 1 : 0);
  out.add("repl_backlog_histlen", offset() - backlog.begin());
}

void History::start_recording() {
  if (std::exchange(is_recorded_, true)) return;
  rename();
  follow_role();
}

void History::abandon() {
  is_recorded_ = false;
  backlog.restart(offset());
  rename();
  follow_role();
}

void History::adopt(const StreamPoint& point) {
  abandon();
  is_recorded_ = true;
  id_ = point.id;
  database_ = point.database;
  backlog.restart(point.offset);
  follow_role();
}

void History::branch(std::string new_id) {
  earlier_id_ = std::exchange(id_, std::move(new_id));
  branched_at_ = offset();
}

void History::rename() {
  id_ = new_stream_id();
  earlier_id_.assign(StreamPoint::kIdSize, '0');
  branched_at_.reset();
}

void History::follow_role() {
  database_ = point().database;
  attributed_ = offset();
  const bool reads_feed = is_recorded_ && !parts_.state.is_replica;
  on_feed_.set_active(reads_feed);
  on_request_done_.set_active(reads_feed);
  parts_.feed.restart(WriteFeed::kToReplicas);
}

void History::add_request(Args words) {
  if (!on_feed_.active()) return;
  backlog.append(encode_words(words));
  attributed_ = offset();
}

}  // namespace dunlin
