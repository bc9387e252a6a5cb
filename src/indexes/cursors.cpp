#include "dunlin/indexes/cursors.h"

#include <algorithm>

#include "dunlin/base/random.h"

namespace dunlin::indexes {

int64_t Cursors::add(Cursor cursor) {
  // Drawn at random, so that a number from before a restart names no cursor. Clients keep it in 31 bits.
  int64_t id = 0;
  while (id == 0 || open_.contains(id)) id = static_cast<int64_t>(thread_random().below(INT32_MAX));
  open_.emplace(id, std::move(cursor));
  return id;
}

Cursor* Cursors::find(int64_t id, UnixMillis now) {
  const auto found = open_.find(id);
  return found == open_.end() || found->second.is_stale(now) ? nullptr : &found->second;
}

void Cursors::remove_stale(UnixMillis now) {
  std::erase_if(open_, [now](const auto& each) { return each.second.is_stale(now); });
}

size_t Cursors::count_of(const LiveIndex& index) const {
  return std::ranges::count_if(
      open_, [&index](const auto& each) { return each.second.index.lock().get() == &index; });
}

}  // namespace dunlin::indexes
