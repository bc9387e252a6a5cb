#pragma once

#include <cassert>
#include <cstdint>

#include "dunlin/base/clock.h"
#include "dunlin/keyspace/entry.h"

namespace dunlin {

/// The values of `maxmemory-policy`.
enum class EvictionPolicy : uint8_t {
  kVolatileLru,
  kVolatileLfu,
  kVolatileRandom,
  kVolatileTtl,
  kVolatileLrm,
  kAllKeysLru,
  kAllKeysLfu,
  kAllKeysRandom,
  kAllKeysLrm,
  kNoEviction,
};

/// Keeps 24 bits about its use in each entry. Under an LFU policy they are the minute of the last use and a
/// logarithmic count of uses; under any other, the second of the last use, which wraps after 194 days. Under
/// an LRM policy only a change is a use.
class AccessClock {
 public:
  struct Settings {
    EvictionPolicy policy = EvictionPolicy::kNoEviction;
    /// The higher, the more uses each step of the count takes.
    int64_t log_factor = 10;
    /// Idle minutes that take one off the count; 0 for never.
    int64_t decay_minutes = 1;
  };

  /// Whether the policy is one of the two of each kind.
  bool is_lru() const {
    return settings.policy == EvictionPolicy::kAllKeysLru || settings.policy == EvictionPolicy::kVolatileLru;
  }
  bool is_lfu() const {
    return settings.policy == EvictionPolicy::kAllKeysLfu || settings.policy == EvictionPolicy::kVolatileLfu;
  }
  bool is_lrm() const {
    return settings.policy == EvictionPolicy::kAllKeysLrm || settings.policy == EvictionPolicy::kVolatileLrm;
  }

  void set_time(UnixMillis now) {
    seconds_ = static_cast<uint32_t>(now / 1000) & kSecondsMask;
    minutes_ = static_cast<uint32_t>(now / 60'000) & kMinutesMask;
  }
  /// The `lru_clock` of INFO.
  uint32_t seconds() const { return seconds_; }

  void stamp_new(Entry& entry) const { entry.set_access(is_lfu() ? with_count(kFirstCount) : seconds_); }
  /// Writes only on a change, so that reads seldom dirty a page that a forked child shares.
  void touch(Entry& entry) const {
    const uint32_t access = is_lfu() ? with_count(count_after_use(entry)) : seconds_;
    if (entry.access() != access && !is_lrm()) entry.set_access(access);
  }

  /// Requires !is_lfu().
  int64_t idle_seconds(const Entry& entry) const {
    assert(!is_lfu());
    return (seconds_ - entry.access()) & kSecondsMask;
  }
  /// From 0 to 255. Requires is_lfu().
  uint32_t frequency(const Entry& entry) const;
  /// How often the minute has changed since the last use. Requires is_lfu().
  uint32_t idle_minutes(const Entry& entry) const {
    return (minutes_ - (entry.access() >> 8)) & kMinutesMask;
  }
  /// These restore what idle_seconds() and frequency() told, after the entry was added. Each does nothing
  /// under a policy that does not keep its figure.
  void set_idle_seconds(Entry& entry, int64_t seconds) const;
  void set_frequency(Entry& entry, uint32_t count) const;

  /// Higher for an entry that was used longer ago or, under LFU, less often. Only a use lowers it.
  uint32_t coldness(const Entry& entry) const;

  Settings settings;

 private:
  static constexpr uint32_t kSecondsMask = 0xffffff;
  static constexpr uint32_t kMinutesMask = 0xffff;
  static constexpr uint32_t kMaxCount = 0xff;
  /// Above zero, so that a new key outlasts those that have long been idle.
  static constexpr uint32_t kFirstCount = 5;

  uint32_t with_count(uint32_t count) const { return minutes_ << 8 | count; }
  uint32_t count_after_use(const Entry& entry) const;

  uint32_t seconds_ = 0;
  uint32_t minutes_ = 0;
};

}  // namespace dunlin
