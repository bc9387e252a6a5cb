#pragma once

#include <cassert>
#include <cstdint>
#include <functional>
#include <list>
#include <vector>

#include "dunlin/base/background.h"
#include "dunlin/keyspace/entry.h"

namespace dunlin {

class KeyTable;

/// Why a value goes away, which decides whether it is freed off the loop.
enum class Removal { kDel, kUnlink, kSideEffect, kExpiry, kEviction };

/// Frees values, the big ones on another thread where the settings ask for that.
class Reclaimer {
 public:
  struct Settings {
    bool lazy_del = false;
    bool lazy_flush = false;
    bool lazy_side_effect = false;
    bool lazy_expiry = false;
    bool lazy_eviction = false;
  };

  /// How many elements an estimate of a value's size looks at.
  static constexpr size_t kSizeSamples = 5;

  explicit Reclaimer(Background& background) : background_(background) {}

  bool is_lazy(Removal why) const;
  void dispose(EntryPtr entry, Removal why);
  void dispose_later(KeyTable table);
  /// Calls `then` once all that is pending now has been freed. Requires `pending() > 0`.
  void after_pending(std::function<void()> then) {
    assert(pending() > 0);
    jobs_.back().push_back(std::move(then));
  }
  /// `garbage` has no other owner, and counts as that many values and bytes.
  void free_later(std::shared_ptr<void> garbage, size_t values, size_t bytes = 0);

  /// Values handed to the other thread: not yet freed, and freed so far.
  uint64_t pending() const { return pending_; }
  uint64_t freed() const { return freed_; }
  /// An estimate of what the pending ones hold.
  size_t pending_bytes() const { return pending_bytes_; }
  void reset_stats() { freed_ = 0; }

  Settings settings;

 private:
  /// For each unfinished job, oldest first, who waits for it and for those before it.
  using Jobs = std::list<std::vector<std::function<void()>>>;

  void finish(Jobs::iterator job);

  Background& background_;
  Jobs jobs_;
  uint64_t pending_ = 0;
  size_t pending_bytes_ = 0;
  uint64_t freed_ = 0;
};

}  // namespace dunlin
