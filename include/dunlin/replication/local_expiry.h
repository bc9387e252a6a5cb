#pragma once

#include <map>
#include <string>

#include "dunlin/engine/engine.h"

namespace dunlin {

/// Expires the keys that a writable replica's own clients made, since no primary will delete them.
class LocalExpiry {
 public:
  explicit LocalExpiry(Engine& engine);

  void set_tracking(bool tracks) { on_modified_.set_active(tracks); }

 private:
  using Place = std::pair<int, std::string>;

  void modified(Database& db, std::string_view key);
  void sweep();

  Engine& engine_;
  /// With the deadline that each had then. Under another one, the key is the primary's again.
  std::map<Place, UnixMillis> keys_;
  /// Where the last sweep ran out of time.
  Place resume_at_;
  Listener<void(Database&, std::string_view)> on_modified_;
  Listeners listeners_;
};

}  // namespace dunlin
