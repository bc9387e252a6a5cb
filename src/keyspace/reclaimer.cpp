#include "dunlin/keyspace/reclaimer.h"

#include "dunlin/base/allocator.h"
#include "dunlin/keyspace/key_table.h"

namespace dunlin {
namespace {

/// Freeing fewer blocks than this is quicker than handing them over.
constexpr size_t kLazyBlockCount = 64;
/// Less than this is left for the allocator to hand back in its own time.
constexpr size_t kWorthPurging = 4 << 20;

size_t estimate_bytes(KeyTable& table) {
  const size_t wanted = std::min<size_t>(table.size(), 64);
  size_t seen = 0;
  size_t bytes = 0;
  while (seen < wanted) {
    table.sample([&](const Entry& entry) {
      ++seen;
      bytes += entry.memory_usage(Reclaimer::kSizeSamples);
    });
  }
  return table.table_bytes() + table.deadline_bytes() + bytes / std::max<size_t>(seen, 1) * table.size();
}

}  // namespace

bool Reclaimer::is_lazy(Removal why) const {
  switch (why) {
    case Removal::kDel:
      return settings.lazy_del;
    case Removal::kSideEffect:
      return settings.lazy_side_effect;
    case Removal::kExpiry:
      return settings.lazy_expiry;
    case Removal::kEviction:
      return settings.lazy_eviction;
    case Removal::kUnlink:
      break;
  }
  return true;
}

void Reclaimer::dispose(EntryPtr entry, Removal why) {
  if (!is_lazy(why) || !entry->holds_object()) return;
  // Few blocks take long as well if they are large, since their pages go back to the system.
  const size_t bytes = entry->memory_usage(kSizeSamples);
  if (bytes >= kWorthPurging || entry->kind().has_more_blocks_than(*entry, kLazyBlockCount))
    free_later(std::move(entry), 1, bytes);
}

void Reclaimer::dispose_later(KeyTable table) {
  const size_t values = table.size();
  if (values == 0) return;
  const size_t bytes = estimate_bytes(table);
  free_later(std::make_shared<KeyTable>(std::move(table)), values, bytes);
}

void Reclaimer::free_later(std::shared_ptr<void> garbage, size_t values, size_t bytes) {
  pending_ += values;
  pending_bytes_ += bytes;
  background_.run(
      [garbage = std::move(garbage), bytes]() mutable {
        garbage.reset();
        if (bytes >= kWorthPurging) allocator::purge();
      },
      [this, values, bytes, job = jobs_.emplace(jobs_.end())] {
        pending_ -= values;
        pending_bytes_ -= bytes;
        freed_ += values;
        finish(job);
      });
}

void Reclaimer::finish(Jobs::iterator job) {
  const auto waiters = std::move(*job);
  const auto next = jobs_.erase(job);
  for (const auto& waiter : waiters) {
    if (next == jobs_.begin()) {
      waiter();
    } else {
      std::prev(next)->push_back(waiter);
    }
  }
}

}  // namespace dunlin
