#include "dunlin/memory/memory_return.h"

#include <algorithm>

#include "dunlin/base/allocator.h"
#include "dunlin/base/memory.h"
#include "dunlin/config/config.h"

namespace dunlin {

MemoryReturn::MemoryReturn(const Parts& parts) {
  const auto apply = [this]() -> Status {
    allocator::set_background_purging(in_background_);
    return {};
  };
  parts.config.add({.name = "jemalloc-bg-thread",
                    .value = bind_flag(in_background_),
                    .on_change = apply,
                    .summary = "A thread hands freed memory back to the system within a few seconds."});
  // After the fork of `daemonize`, which no thread survives.
  listeners_.add(parts.events.starting, apply, StartOrder::kFeatures);
  listeners_.add(parts.events.tick, [this] { tick(); });
}

void MemoryReturn::tick() {
  constexpr size_t kNoteworthyFall = 1 << 20;
  const size_t used = used_memory();
  high_mark_ = std::max(high_mark_, used);
  if (high_mark_ - used < kNoteworthyFall) return;
  high_mark_ = used;
  allocator::flush_thread_cache();
}

}  // namespace dunlin
