#include "dunlin/keyspace/access_clock.h"

#include <algorithm>
#include <cassert>

#include "dunlin/base/random.h"

namespace dunlin {

uint32_t AccessClock::frequency(const Entry& entry) const {
  assert(is_lfu());
  const uint32_t count = entry.access() & kMaxCount;
  const uint32_t idle = idle_minutes(entry);
  if (idle == 0 || settings.decay_minutes == 0) return count;
  return count - std::min(count, static_cast<uint32_t>(idle / settings.decay_minutes));
}

void AccessClock::set_idle_seconds(Entry& entry, int64_t seconds) const {
  if (is_lfu()) return;
  // Half the range at most, so that the key does not look new again a moment later.
  entry.set_access(seconds_ - static_cast<uint32_t>(std::clamp<int64_t>(seconds, 0, kSecondsMask / 2)));
}

void AccessClock::set_frequency(Entry& entry, uint32_t count) const {
  if (is_lfu()) entry.set_access(with_count(std::min(count, kMaxCount)));
}

uint32_t AccessClock::coldness(const Entry& entry) const {
  if (!is_lfu()) return static_cast<uint32_t>(idle_seconds(entry));
  return (kMaxCount - frequency(entry)) << 16 | idle_minutes(entry);
}

uint32_t AccessClock::count_after_use(const Entry& entry) const {
  const uint32_t count = frequency(entry);
  const uint64_t odds =
      (count - std::min(count, kFirstCount)) * static_cast<uint64_t>(settings.log_factor) + 1;
  return count < kMaxCount && thread_random().below(odds) == 0 ? count + 1 : count;
}

}  // namespace dunlin
