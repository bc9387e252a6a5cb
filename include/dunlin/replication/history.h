#pragma once

#include <string>

#include "dunlin/engine/call_stack.h"
#include "dunlin/engine/events.h"
#include "dunlin/engine/parts.h"
#include "dunlin/engine/server_state.h"
#include "dunlin/engine/write_feed.h"
#include "dunlin/persistence/rdb/file.h"
#include "dunlin/replication/backlog.h"
#include "dunlin/replication/settings.h"

namespace dunlin {

class InfoWriter;

/// A point in a stream of writes. Two servers at the same point hold the same data.
struct StreamPoint {
  static constexpr size_t kIdSize = 40;

  /// Empty if the fields of an RDB do not tell.
  static std::optional<StreamPoint> from(const rdb::AuxFields& fields);

  std::string id;
  int64_t offset = 0;
  /// The one that the stream has selected there.
  int database = 0;
};

/// The bytes of a request.
std::string encode_words(Args words);

/// The stream of writes that led to the data: its names, its length and its latest bytes. A primary takes
/// them from the write feed, a replica from its link. Until there is a replica nothing is recorded.
class History {
 public:
  using Parts = Uses<CallStack, EngineEvents, ServerState, WriteFeed>;

  History(const Parts& parts, const ReplicationSettings& settings);

  const std::string& id() const { return id_; }
  int64_t offset() const { return backlog.end(); }
  StreamPoint point() const;
  bool is_recorded() const { return is_recorded_; }
  /// Whether the backlog can bring a server at that point up to date.
  bool can_continue(std::string_view other_id, int64_t other_offset) const;
  /// Adds the fields that StreamPoint::from() reads, if the data is at a known point.
  void describe(rdb::AuxFields& fields) const;
  void add_info(InfoWriter& out) const;

  void start_recording();
  /// The data is about to change unrecorded, so that no other server can share its past any more.
  void abandon();
  /// The data has been replaced with that of `point`.
  void adopt(const StreamPoint& point);
  /// Goes on under another name. The old one stays valid up to here.
  void branch(std::string new_id);
  /// Takes a new name and disowns the old ones.
  void rename();
  /// Call after ServerState::is_replica has changed.
  void follow_role();

  /// Adds a primary's request that is no write.
  void add_request(Args words);
  /// Adds whole commands and transactions from the link, after which `database` is selected.
  void add_replicated(std::string_view bytes, int database) {
    backlog.append(bytes);
    database_ = database;
  }

  Backlog backlog;

 private:
  Parts parts_;
  const ReplicationSettings& settings_;
  std::string id_;
  std::string earlier_id_;
  /// Up to where `earlier_id_` names this stream.
  std::optional<int64_t> branched_at_;
  bool is_recorded_ = false;
  int database_ = 0;
  /// The bytes before this offset are some client's writes, or nobody's.
  int64_t attributed_ = 0;
  Listener<void(std::string_view)> on_feed_;
  Listener<void(Client&)> on_request_done_;
};

std::string new_stream_id();

}  // namespace dunlin
