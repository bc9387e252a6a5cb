#pragma once

#include <cstdint>

#include "dunlin/base/clock.h"
#include "dunlin/keyspace/entry.h"

namespace dunlin {

/// Keeps in each entry when it was last used, in seconds that wrap after 194 days.
class AccessClock {
 public:
  void set_time(UnixMillis now) { seconds_ = static_cast<uint32_t>(now / 1000) & kMask; }

  void stamp_new(Entry& entry) const { entry.set_access(seconds_); }
  /// Writes only on a change, so that reads seldom dirty a page that a forked child shares.
  void touch(Entry& entry) const {
    if (entry.access() != seconds_) entry.set_access(seconds_);
  }

  int64_t idle_seconds(const Entry& entry) const { return (seconds_ - entry.access()) & kMask; }

 private:
  static constexpr uint32_t kMask = 0xffffff;

  uint32_t seconds_ = 0;
};

}  // namespace dunlin
