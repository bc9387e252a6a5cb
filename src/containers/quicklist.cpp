#include "dunlin/containers/quicklist.h"

#include <algorithm>
#include <cassert>

namespace dunlin {
namespace {

/// The most nodes that one change adds: an element's own, and the half of a node that it splits.
constexpr size_t kMaxNewNodes = 2;
constexpr size_t kNodesOfALongList = 8;

bool may_grow(const QuickListNode& node, const QuickList::Limits& limits) {
  return node.size() < limits.node_entries && node.byte_size() < limits.node_bytes;
}

bool fit_one_node(const QuickListNode& a, const QuickListNode& b, const QuickList::Limits& limits) {
  return a.size() + b.size() <= limits.node_entries &&
         a.byte_size() + b.byte_size() - ziplist::kEmpty.size() <= limits.node_bytes;
}

}  // namespace

QuickList QuickList::clone() const {
  QuickList copy;
  for (const QuickListNode& node : nodes_) copy.nodes_.push_back(node.clone());
  copy.size_ = size_;
  return copy;
}

size_t QuickList::memory_usage(size_t samples) const {
  const size_t count = nodes_.size();
  if (samples == 0 || samples > count) samples = count;
  size_t sampled = 0;
  // The middle of each stretch, since the ends are partly filled and never compressed.
  for (size_t i = 0; i < samples; ++i) sampled += nodes_[(2 * i + 1) * count / (2 * samples)].memory_usage();
  return samples == 0 ? 0 : static_cast<size_t>(static_cast<__uint128_t>(sampled) * count / samples);
}

uint64_t QuickList::compact(Compactor& compactor, uint64_t cursor) {
  if (cursor >= nodes_.size()) return 0;
  nodes_[cursor].compact(compactor);
  return cursor + 1;
}

void QuickList::walk(ListEnd from, size_t skip, size_t count, ListVisitor visit) const {
  assert(count > 0 && skip + count <= size_);
  const bool forward = from == ListEnd::kFront;
  auto [index, offset] = locate(forward ? skip : size_ - 1 - skip);
  skip = forward ? offset : nodes_[index].size() - 1 - offset;
  Block<char> scratch;
  for (; count > 0; index = forward ? index + 1 : index - 1, skip = 0) {
    const QuickListNode& node = nodes_[index];
    const size_t share = std::min(count, node.size() - skip);
    if (!ziplist::walk(node.read(scratch), from, skip, share, visit)) return;
    count -= share;
  }
}

void QuickList::for_each_node(FunctionRef<void(std::string_view)> visit) const {
  Block<char> scratch;
  for (const QuickListNode& node : nodes_) visit(node.read(scratch).bytes());
}

void QuickList::push(ListEnd end, Element element, const Limits& limits) {
  if (!nodes_.empty()) {
    QuickListNode& node = node_at(end);
    if (may_grow(node, limits) &&
        node.splice(ziplist::start_of_end(node.open(), end, 0), 0, {&element, 1}, limits.node_bytes)) {
      ++size_;
      return;
    }
  }
  // A list that has filled several nodes will fill this one too, so it need not grow step by step.
  const bool is_long = nodes_.size() >= kNodesOfALongList;
  const size_t capacity = is_long ? std::min(node_at(end).byte_size(), limits.node_bytes) : 0;
  add_node(end, QuickListNode(element, capacity, end), limits);
}

void QuickList::drop(ListEnd end, size_t count, const Limits& limits) {
  assert(count <= size_);
  size_ -= count;
  bool dropped_node = false;
  for (; count > 0 && count >= node_at(end).size(); dropped_node = true) {
    count -= node_at(end).size();
    end == ListEnd::kFront ? nodes_.pop_front() : nodes_.pop_back();
  }
  if (count > 0) {
    QuickListNode& node = node_at(end);
    node.splice(ziplist::start_of_end(node.open(), end, count), count, {});
  }
  if (dropped_node) settle_ends(limits);
}

void QuickList::insert(size_t index, Element element, const Limits& limits) {
  assert(index <= size_);
  if (index == 0 || index == size_) {
    push(index == 0 ? ListEnd::kFront : ListEnd::kBack, element, limits);
  } else {
    insert_at(locate(index), element, limits);
  }
}

void QuickList::replace(size_t index, Element element, const Limits& limits) {
  assert(index < size_);
  const Place place = locate(index);
  QuickListNode& node = nodes_[place.node];
  const ziplist::Position at = node.open().position_of(place.offset);
  if (node.splice(at, 1, {&element, 1}, limits.node_bytes)) {
    settle(place.node, limits);
    return;
  }
  node.splice(at, 1, {});
  --size_;
  insert_at(place, element, limits);
}

size_t QuickList::remove(std::string_view text, ListEnd from, size_t limit, const Limits& limits) {
  size_t removed = 0;
  size_t first = nodes_.size();
  size_t last = 0;
  Block<char> scratch;
  for (size_t step = 0; step < nodes_.size() && removed < limit; ++step) {
    const size_t index = from == ListEnd::kFront ? step : nodes_.size() - 1 - step;
    QuickListNode& node = nodes_[index];
    if (const ziplist::View list = node.read(scratch); list.find(text) == list.end()) continue;
    node.open();
    removed += ziplist::remove_equal(node, Element::compact(text), from, limit - removed);
    settle(index, limits);
    first = std::min(first, index);
    last = std::max(last, index);
  }
  size_ -= removed;
  if (removed > 0) rebalance(first, last, limits);
  return removed;
}

void QuickList::append_node(const ZipList& list, const Limits& limits) {
  if (!list.empty()) add_node(ListEnd::kBack, QuickListNode(list.view()), limits);
}

QuickList::Place QuickList::locate(size_t index) const {
  size_t node = 0;
  if (index < size_ / 2) {
    for (auto it = nodes_.begin(); index >= it->size(); ++it, ++node) index -= it->size();
    return {.node = node, .offset = index};
  }
  size_t start = size_;
  node = nodes_.size();
  for (auto it = nodes_.end(); start > index; --node) start -= (--it)->size();
  return {.node = node, .offset = index - start};
}

void QuickList::insert_at(Place place, Element element, const Limits& limits) {
  ++size_;
  QuickListNode& node = nodes_[place.node];
  if (may_grow(node, limits) &&
      node.splice(node.open().position_of(place.offset), 0, {&element, 1}, limits.node_bytes)) {
    settle(place.node, limits);
    return;
  }
  const auto index = static_cast<ptrdiff_t>(place.offset == 0 ? place.node : place.node + 1);
  if (place.offset > 0 && place.offset < node.size()) {
    nodes_.insert(nodes_.begin() + index, node.split(place.offset));
  }
  nodes_.emplace(nodes_.begin() + index, element);
  rebalance(place.node, place.node + kMaxNewNodes, limits);
}

void QuickList::add_node(ListEnd end, QuickListNode node, const Limits& limits) {
  if (!nodes_.empty()) node_at(end).shrink_to_fit();
  size_ += node.size();
  end == ListEnd::kFront ? nodes_.push_front(std::move(node)) : nodes_.push_back(std::move(node));
  settle_ends(limits);
}

/// Drops the empty nodes from `first` to `last`, and merges those that fit together, neighbours included.
void QuickList::rebalance(size_t first, size_t last, const Limits& limits) {
  const size_t begin = first > 0 ? first - 1 : 0;
  const size_t end = std::min(last + 2, nodes_.size());
  size_t kept = begin;
  for (size_t index = begin; index < end; ++index) {
    QuickListNode& node = nodes_[index];
    if (node.size() == 0) continue;
    if (kept > begin && fit_one_node(nodes_[kept - 1], node, limits)) {
      nodes_[kept - 1].append(node);
      continue;
    }
    if (kept > begin) settle(kept - 1, limits);
    std::swap(nodes_[kept++], node);
  }
  nodes_.erase(nodes_.begin() + static_cast<ptrdiff_t>(kept), nodes_.begin() + static_cast<ptrdiff_t>(end));
  if (kept > begin) settle(kept - 1, limits);
  settle_ends(limits);
}

/// Gives a node the form that suits its place: only the two end nodes keep spare room.
void QuickList::settle(size_t node, const Limits& limits) {
  const size_t depth = std::min(node, nodes_.size() - 1 - node);
  if (limits.compress_depth > 0 && depth >= limits.compress_depth) {
    nodes_[node].compress();
  } else {
    nodes_[node].open();
  }
  if (depth > 0) nodes_[node].shrink_to_fit();
}

/// Settles every node that adding or dropping others can have moved across the compress depth.
void QuickList::settle_ends(const Limits& limits) {
  const size_t reach = std::min(limits.compress_depth + kMaxNewNodes, (nodes_.size() + 1) / 2);
  for (size_t depth = 0; depth < reach; ++depth) {
    settle(depth, limits);
    settle(nodes_.size() - 1 - depth, limits);
  }
}

Status QuickList::check_invariants() const {
  size_t elements = 0;
  for (const QuickListNode& node : nodes_) {
    if (node.size() == 0) return Error("a node is empty");
    DUNLIN_TRY(node.check_invariants());
    elements += node.size();
  }
  if (elements != size_) return Error("the size is not the sum of the nodes' sizes");
  return {};
}

}  // namespace dunlin
