#pragma once

#include <cstdint>

#include "dunlin/base/clock.h"

namespace dunlin {

/// Has the system gather a replica's stream for a millisecond at a time while the server is busy, since a
/// packet each turn costs as much as several requests. The bytes are still handed over before the replies, so
/// they outlast the process.
class Cork {
 public:
  /// While it is set, turn() must be called at least this often. A shorter timeout would make every wait of
  /// the loop dearer, by ending before the system's own next tick.
  static constexpr int64_t kLongestHoldMillis = 5;

  /// Call before each turn's send. `commands` is the server's count of them.
  void turn(int socket, UnixMillis now, uint64_t commands, bool sends);
  /// Sends what is held, and holds nothing more until the server has been busy anew.
  void pull(int socket);
  bool is_set() const { return is_set_; }

 private:
  bool is_set_ = false;
  /// The millisecond that is being counted.
  UnixMillis window_ = 0;
  uint64_t commands_before_ = 0;
  uint64_t sends_ = 0;
};

}  // namespace dunlin
