#include "dunlin/types/list.h"

#include <algorithm>
#include <cassert>

namespace dunlin {
namespace {

constexpr size_t kSmallestNodeBytes = 4096;
constexpr int64_t kLargestSizeStep = -5;
/// Nodes that are limited by their number of entries still stop at this size.
constexpr size_t kCountedNodeBytes = 8192;
constexpr size_t kAnyNumber = SIZE_MAX;

/// What the settings allow a node, and so a packed list.
QuickList::Limits configured_limits(const ListLimits& limits) {
  const auto depth = static_cast<size_t>(limits.compress_depth);
  if (limits.node_size >= 0) {
    const size_t entries = std::max<size_t>(limits.node_size, 1);
    return {.node_bytes = kCountedNodeBytes, .node_entries = entries, .compress_depth = depth};
  }
  const size_t bytes = kSmallestNodeBytes << (-std::max(limits.node_size, kLargestSizeStep) - 1);
  return {.node_bytes = bytes, .node_entries = kAnyNumber, .compress_depth = depth};
}

QuickList::Limits node_limits(const ListLimits& limits) {
  QuickList::Limits nodes = configured_limits(limits);
  nodes.node_bytes = std::min<size_t>(nodes.node_bytes, limits.node_byte_cap);
  return nodes;
}

bool fits(const ZipList& list, size_t more_entries, size_t more_bytes, const QuickList::Limits& limits) {
  return list.bytes().size() + more_bytes <= limits.node_bytes &&
         list.size() + more_entries <= limits.node_entries;
}

bool fits_half(const QuickListNode& node, const QuickList::Limits& limits) {
  const size_t max_bytes = limits.node_entries == kAnyNumber ? limits.node_bytes / 2 : limits.node_bytes;
  return node.byte_size() <= max_bytes && node.size() <= limits.node_entries / 2;
}

}  // namespace

List List::clone() const {
  List copy;
  if (packed()) {
    copy.elements_ = packed()->clone();
  } else {
    copy.elements_ = std::make_unique<QuickList>(quick().clone());
  }
  return copy;
}

size_t List::memory_usage(size_t samples) const {
  return packed() ? packed()->memory_usage() : sizeof(QuickList) + quick().memory_usage(samples);
}

uint64_t List::compact(Compactor& compactor, uint64_t cursor) {
  if (!packed()) return quick().compact(compactor, cursor);
  packed()->compact(compactor);
  return 0;
}

void List::walk(ListEnd from, size_t skip, size_t count, ListVisitor visit) const {
  const size_t length = size();
  if (skip >= length || count == 0) return;
  count = std::min(count, length - skip);
  if (packed()) {
    ziplist::walk(packed()->view(), from, skip, count, visit);
  } else {
    quick().walk(from, skip, count, visit);
  }
}

void List::push(ListEnd end, std::span<const std::string_view> texts, const ListLimits& limits) {
  const QuickList::Limits nodes = node_limits(limits);
  make_room(texts, limits);
  if (ZipList* list = packed()) {
    for (const std::string_view text : texts) list->insert(ziplist::start_of_end(list->view(), end, 0), text);
  } else {
    for (const std::string_view text : texts) quick().push(end, text, nodes);
  }
}

void List::drop(ListEnd end, size_t count, const ListLimits& limits) {
  count = std::min(count, size());
  if (ZipList* list = packed()) {
    list->erase(ziplist::start_of_end(list->view(), end, count), count);
    return;
  }
  const QuickList::Limits nodes = node_limits(limits);
  quick().drop(end, count, nodes);
  pack_if_small(limits);
}

bool List::insert(Side side, std::string_view pivot, std::string_view text, const ListLimits& limits) {
  const QuickList::Limits nodes = node_limits(limits);
  make_room({&text, 1}, limits);
  if (ZipList* list = packed()) {
    const ZipList::Position at = list->find(pivot);
    if (at == list->end()) return false;
    list->insert(side == Side::kAfter ? list->next(at) : at, text);
    return true;
  }
  const Element wanted = Element::compact(pivot);
  size_t index = 0;
  walk(ListEnd::kFront, 0, kAnyNumber, [&](Element element) {
    if (element == wanted) return false;
    ++index;
    return true;
  });
  if (index == size()) return false;
  quick().insert(side == Side::kAfter ? index + 1 : index, text, nodes);
  return true;
}

void List::replace(size_t index, std::string_view text, const ListLimits& limits) {
  assert(index < size());
  const QuickList::Limits nodes = node_limits(limits);
  make_room({&text, 1}, limits);
  if (ZipList* list = packed()) {
    list->replace(list->position_of(index), text);
    return;
  }
  quick().replace(index, text, nodes);
  pack_if_small(limits);
}

size_t List::remove(std::string_view text, ListEnd from, size_t limit, const ListLimits& limits) {
  if (ZipList* list = packed()) return ziplist::remove_equal(*list, Element::compact(text), from, limit);
  const QuickList::Limits nodes = node_limits(limits);
  const size_t removed = quick().remove(text, from, limit, nodes);
  if (removed > 0) pack_if_small(limits);
  return removed;
}

void List::for_each_node(FunctionRef<void(std::string_view)> visit) const {
  if (packed()) {
    visit(packed()->bytes());
  } else {
    quick().for_each_node(visit);
  }
}

void List::append_node(ZipList node, const ListLimits& limits) {
  if (node.empty()) return;
  const QuickList::Limits nodes = node_limits(limits);
  if (empty() && fits(node, 0, 0, configured_limits(limits))) {
    elements_ = std::move(node);
    return;
  }
  if (packed()) unpack(nodes);
  quick().append_node(node, nodes);
}

void List::make_room(std::span<const std::string_view> texts, const ListLimits& limits) {
  if (!packed()) return;
  size_t bytes = 0;
  for (const std::string_view text : texts) bytes += text.size();
  if (!fits(*packed(), texts.size(), bytes, configured_limits(limits))) unpack(node_limits(limits));
}

void List::unpack(const QuickList::Limits& limits) {
  auto list = std::make_unique<QuickList>();
  list->append_node(*packed(), limits);
  elements_ = std::move(list);
}

void List::pack_if_small(const ListLimits& limits) {
  const auto& nodes = quick().nodes();
  if (nodes.size() != 1 || !fits_half(nodes.front(), configured_limits(limits))) return;
  Block<char> scratch;
  elements_ = ZipList(nodes.front().read(scratch));
}

}  // namespace dunlin
