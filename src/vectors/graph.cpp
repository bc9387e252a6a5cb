#include "dunlin/vectors/graph.h"

#include <algorithm>
#include <ranges>

#include "dunlin/base/memory.h"

namespace dunlin::vectors {
namespace {

/// Requires that `from` is there.
void replace_slot(std::span<Slot> slots, Slot from, Slot to) {
  const auto place = std::ranges::find(slots, from);
  assert(place != slots.end());
  *place = to;
}

}  // namespace

size_t Graph::Node::heap_size() const {
  size_t bytes = usable_size(upper.get()) + usable_size(incoming.data());
  for (const auto& sources : incoming) bytes += usable_size(sources.data());
  return bytes;
}

size_t Graph::memory_usage() const { return lowest_.memory_usage() + size() * sizeof(Node) + heap_size_; }

void Graph::add(size_t levels) {
  const Slot slot = lowest_.push_back();
  *lowest_.as<Slot>(slot) = 0;
  Node& node = nodes_.emplace_back();
  if (levels > 1) node.upper = std::make_unique<Slot[]>((levels - 1) * (1 + m_));
  node.incoming.resize(levels);
  node.twins = {slot, slot};
  heap_size_ += node.heap_size();
}

void Graph::add_twin(Slot original) {
  add(0);
  Ring::join(static_cast<Slot>(size() - 1), original, twins_of());
}

void Graph::remove(Slot slot) {
  if (twin(slot) != slot && levels(slot) > 0) move_links(slot, twin(slot));
  for (size_t level = 0; level < levels(slot); ++level) isolate(slot, level);
  Ring::leave(slot, twins_of());
  heap_size_ -= nodes_[slot].heap_size();
  if (const auto last = static_cast<Slot>(size() - 1); slot != last) {
    move_links(last, slot);
    Ring::replace(last, slot, twins_of());
  }
  lowest_.pop_back();
  nodes_.pop_back();
  if (nodes_.empty()) nodes_ = std::deque<Node>();  // a deque keeps its table of blocks
}

void Graph::move_links(Slot from, Slot to) {
  for (size_t level = 0; level < levels(from); ++level) {
    for (const Slot target : links(from, level)) replace_slot(nodes_[target].incoming[level], from, to);
    for (const Slot source : incoming(from, level)) replace_slot(writable_links(source, level), from, to);
  }
  lowest_.copy_row(from, to);
  nodes_[to].upper = std::move(nodes_[from].upper);
  nodes_[to].incoming = std::exchange(nodes_[from].incoming, {});
}

std::span<Slot> Graph::writable_links(Slot slot, size_t level) const {
  Slot* list = counted_links(slot, level);
  return {list + 1, list[0]};
}

bool Graph::has_link(Slot from, Slot to, size_t level) const {
  return std::ranges::count(links(from, level), to) > 0;
}

void Graph::link(Slot from, Slot to, size_t level) {
  assert(from != to && has_room(from, level) && !has_link(from, to, level));
  Slot* list = counted_links(from, level);
  list[++list[0]] = to;
  std::vector<Slot>& sources = nodes_[to].incoming[level];
  if (sources.size() == sources.capacity()) {
    heap_size_ -= usable_size(sources.data());
    sources.reserve(size_class((sources.size() * 5 / 4 + 4) * sizeof(Slot)) / sizeof(Slot));
    heap_size_ += usable_size(sources.data());
  }
  sources.push_back(from);
}

void Graph::unlink(Slot from, Slot to, size_t level) {
  replace_slot(writable_links(from, level), to, links(from, level).back());
  --*counted_links(from, level);
  std::vector<Slot>& sources = nodes_[to].incoming[level];
  // From the back, where isolate() takes them.
  *std::ranges::find(std::views::reverse(sources), from) = sources.back();
  sources.pop_back();
  heap_size_ -= usable_size(sources.data());
  shrink_if_mostly_unused(sources);
  heap_size_ += usable_size(sources.data());
}

void Graph::isolate(Slot slot, size_t level) {
  while (!links(slot, level).empty()) unlink(slot, links(slot, level).back(), level);
  while (!incoming(slot, level).empty()) unlink(incoming(slot, level).back(), slot, level);
}

void Graph::prefetch_links(Slot slot) const {
  prefetch(lowest_[slot]);
  prefetch(lowest_.as<Slot>(slot) + m_);
}

}  // namespace dunlin::vectors
