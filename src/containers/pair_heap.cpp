#include "dunlin/containers/pair_heap.h"

#include <cassert>

namespace dunlin {

void PairHeap::insert(PairNode& node, UnixMillis deadline) {
  assert(node.has_slot());
  items_.push_back({deadline, &node});
  settle(items_.back(), items_.size() - 1);
}

void PairHeap::erase(const PairNode& node) {
  assert(holds(node));
  const Item last = items_.back();
  items_.pop_back();
  if (last.node != &node) settle(last, node.slot());
  if (items_.size() < items_.capacity() / 4) items_.shrink_to_fit();
}

size_t PairHeap::count_from(size_t slot, UnixMillis time) const {
  if (slot >= items_.size() || items_[slot].deadline >= time) return 0;
  return 1 + count_from(2 * slot + 1, time) + count_from(2 * slot + 2, time);
}

/// Moves the hole up or down until `item` fits it.
void PairHeap::settle(Item item, size_t hole) {
  for (; hole > 0 && item.deadline < items_[(hole - 1) / 2].deadline; hole = (hole - 1) / 2)
    place(items_[(hole - 1) / 2], hole);
  for (size_t child = 2 * hole + 1; child < items_.size(); child = 2 * hole + 1) {
    if (child + 1 < items_.size() && items_[child + 1].deadline < items_[child].deadline) ++child;
    if (item.deadline <= items_[child].deadline) break;
    place(items_[child], hole);
    hole = child;
  }
  place(item, hole);
}

void PairHeap::place(Item item, size_t slot) {
  items_[slot] = item;
  item.node->set_slot(static_cast<uint32_t>(slot));
}

Status PairHeap::check_invariants() const {
  for (size_t slot = 0; slot < items_.size(); ++slot) {
    const auto [deadline, node] = items_[slot];
    if (!node->has_slot() || node->slot() != slot) return Error("a node does not know its slot");
    if (slot > 0 && deadline < items_[(slot - 1) / 2].deadline)
      return Error("an item is earlier than its parent");
  }
  return {};
}

}  // namespace dunlin
