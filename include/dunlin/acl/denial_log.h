#pragma once

#include <array>
#include <deque>
#include <string>

#include "dunlin/acl/selector.h"
#include "dunlin/base/clock.h"
#include "dunlin/base/signal.h"
#include "dunlin/config/config.h"
#include "dunlin/engine/events.h"
#include "dunlin/engine/info.h"
#include "dunlin/engine/parts.h"
#include "dunlin/resp/reply.h"

namespace dunlin {

/// The refusals that ACL LOG lists and INFO counts.
class DenialLog {
 public:
  using Parts = Uses<Config, EngineEvents, InfoSources>;

  /// Equal events within a minute share an entry.
  struct Event {
    Denial::Reason reason;
    /// "toplevel", "multi" or "lua".
    std::string_view context;
    /// The command, key, channel or database.
    std::string object;
    std::string user;

    bool operator==(const Event&) const = default;
  };

  explicit DenialLog(const Parts& parts);

  void add(Event event, std::string client_info, UnixMillis now);
  void clear() { entries_.clear(); }
  /// The newest first.
  void reply_with_newest(Reply reply, size_t count, UnixMillis now) const;

 private:
  struct Record {
    Event event;
    std::string client_info;
    uint64_t id = 0;
    uint64_t count = 0;
    UnixMillis created = 0;
    UnixMillis updated = 0;
  };

  Record take_similar_or_new(Event event, UnixMillis now);

  std::deque<Record> entries_;
  int64_t max_length_ = 128;
  uint64_t next_id_ = 0;
  /// By Denial::Reason.
  std::array<uint64_t, 5> counts_{};
  Listeners listeners_;
};

}  // namespace dunlin
