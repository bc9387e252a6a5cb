#include "dunlin/vectors/walker.h"

namespace dunlin::vectors {

void Beam::offer(Slot slot, double distance) {
  heap_.push_back({distance, slot});
  std::ranges::push_heap(heap_, std::less());
  if (heap_.size() <= width_) return;
  std::ranges::pop_heap(heap_, std::less());
  heap_.pop_back();
}

std::vector<Candidate> Beam::take() {
  std::ranges::sort(heap_, std::less());
  return std::move(heap_);
}

void Walker::fit_graph() {
  met_in_.resize(graph_.size());
  shrink_if_mostly_unused(met_in_);
}

size_t Walker::memory_usage() const {
  return met_in_.capacity() * sizeof(uint16_t) + new_links_.capacity() * sizeof(Candidate);
}

Candidate Walker::descend(const Probe& query, Candidate start, size_t level) const {
  for (Slot left = kNoSlot; left != start.slot;) {
    left = start.slot;
    for (const Slot slot : graph_.links(left, level))
      start = std::min(start, Candidate{store_.distance(query, slot), slot});
  }
  return start;
}

void Walker::begin_walk(Slot start) {
  if (++walk_number_ == 0) {
    std::ranges::fill(met_in_, 0);
    walk_number_ = 1;
  }
  met_in_[start] = walk_number_;
}

std::span<const Candidate> Walker::measure_new_links(const Probe& query, Slot slot, size_t level) {
  // A walk mostly waits for memory. So it asks for the start of all these vectors at once, and for more of
  // the next while it measures one.
  constexpr size_t kStartBytes = 128;
  constexpr size_t kAheadBytes = 1024;
  new_links_.clear();
  for (const Slot target : graph_.links(slot, level)) {
    if (std::exchange(met_in_[target], walk_number_) == walk_number_) continue;
    store_.prefetch(target, kStartBytes);
    new_links_.push_back({0, target});
  }
  for (size_t i = 0; i < new_links_.size(); ++i) {
    if (i + 1 < new_links_.size()) store_.prefetch(new_links_[i + 1].slot, kAheadBytes);
    new_links_[i].distance = store_.distance(query, new_links_[i].slot);
  }
  return new_links_;
}

}  // namespace dunlin::vectors
