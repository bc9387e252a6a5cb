#pragma once

#include <map>
#include <string>

#include "dunlin/engine/call_stack.h"
#include "dunlin/engine/events.h"
#include "dunlin/engine/info.h"
#include "dunlin/engine/parts.h"
#include "dunlin/engine/pauses.h"
#include "dunlin/engine/server_state.h"
#include "dunlin/keyspace/keyspace.h"

namespace dunlin {

/// Expires the keys that a writable replica's own clients made, since no primary will delete them.
class LocalExpiry {
 public:
  using Parts = Uses<CallStack, EngineEvents, InfoSources, Keyspace, Pauses, ServerState>;

  explicit LocalExpiry(const Parts& parts);

  void set_tracking(bool tracks) { on_modified_.set_active(tracks); }

 private:
  using Place = std::pair<int, std::string>;

  void modified(Database& db, std::string_view key);
  void sweep();

  Parts parts_;
  /// With the deadline that each had then. Under another one, the key is the primary's again.
  std::map<Place, UnixMillis> keys_;
  /// Where the last sweep ran out of time.
  Place resume_at_;
  Listener<void(Database&, std::string_view)> on_modified_;
  Listeners listeners_;
};

}  // namespace dunlin
