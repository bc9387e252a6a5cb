#pragma once

#include <cstdint>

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

  explicit Reclaimer(Background& background) : background_(background) {}

  bool is_lazy(Removal why) const;
  void dispose(EntryPtr entry, Removal why);
  void dispose_later(KeyTable table);
  /// `garbage` has no other owner, and counts as that many values.
  void free_later(std::shared_ptr<void> garbage, size_t values);

  /// Values handed to the other thread: not yet freed, and freed so far.
  uint64_t pending() const { return pending_; }
  uint64_t freed() const { return freed_; }
  void reset_stats() { freed_ = 0; }

  Settings settings;

 private:
  Background& background_;
  uint64_t pending_ = 0;
  uint64_t freed_ = 0;
};

}  // namespace dunlin
