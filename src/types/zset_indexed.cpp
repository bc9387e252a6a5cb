#include "dunlin/types/zset_indexed.h"

#include <algorithm>

#include "dunlin/types/sampling.h"

namespace dunlin {

IndexedZSet::Loader::Loader(IndexedZSet& set, size_t expected_size) : set_(&set), order_(set.order_) {
  set.reserve(expected_size);
}

bool IndexedZSet::Loader::add(std::string_view member, double score) {
  const HashedKey key(member);
  if (set_->find(key)) return false;
  set_->index(order_.insert(score, member), key.hash);
  return true;
}

size_t IndexedZSet::memory_usage(size_t samples) const {
  const size_t fixed = size_class(sizeof *this) + order_.head_bytes() + index_.table_bytes();
  const size_t sampled = samples == 0 ? size() : std::min(samples, size());
  if (sampled == 0) return fixed;
  size_t bytes = 0;
  order_.visit_ascending(0, sampled, [&](const Node& node) { bytes += node.memory_usage(); });
  return fixed + (sampled == size() ? bytes : bytes / sampled * size());
}

uint64_t IndexedZSet::compact(Compactor& compactor, uint64_t cursor) {
  return index_.compact(compactor, cursor, [&](Node& node) { return &order_.compact(node, compactor); });
}

template <class Range, class KeyOf>
RankRange IndexedZSet::find_ranks(const Range& range, NeededRanks needed, KeyOf key_of) const {
  auto [first, next] = order_.skip_while([&](const Node& node) { return !range.reaches_min(key_of(node)); });
  // Many ranges are empty or short, and then a few steps find their end sooner than a second search.
  constexpr size_t kFewSteps = 3;
  for (size_t count = 0; count < kFewSteps; ++count, next = next->next()) {
    const bool has_enough = needed.order == Order::kAscending && count == needed.count;
    if (has_enough || !next || !range.within_max(key_of(*next))) return {.first = first, .count = count};
  }
  const size_t end = order_.count_while([&](const Node& node) { return range.within_max(key_of(node)); });
  return {.first = first, .count = std::max(first, end) - first};
}

RankRange IndexedZSet::ranks_of(const ScoreRange& range, NeededRanks needed) const {
  return find_ranks(range, needed, [](const Node& node) { return node.score(); });
}

RankRange IndexedZSet::ranks_of(const LexRange& range, NeededRanks needed) const {
  return find_ranks(range, needed, [](const Node& node) { return node.key(); });
}

void IndexedZSet::visit(RankRange ranks, Order order, ScoredVisitor visit) const {
  if (order == Order::kDescending) {
    order_.visit_descending(ranks.first, ranks.count,
                            [&](const Node& node) { visit(node.key(), node.score()); });
    return;
  }
  order_.visit_ascending(ranks.first, ranks.count, [&](const Node& node) {
    prefetch(node.next());
    visit(node.key(), node.score());
  });
}

void IndexedZSet::visit_while(RankRange ranks, StoppingScoredVisitor visit) const {
  const Node* node = &order_.at(ranks.first);
  for (size_t left = ranks.count; left > 0; --left, node = node->next()) {
    prefetch(node->next());
    if (!visit(node->key(), node->score())) return;
  }
}

uint64_t IndexedZSet::scan(uint64_t cursor, ScoredVisitor visit) const {
  return index_.scan(cursor, [&](const Node& node) { visit(node.key(), node.score()); });
}

void IndexedZSet::sample(size_t count, Random& random, ScoredVisitor visit) {
  const auto show = [&](const Node& node) { visit(node.key(), node.score()); };
  if (count == 1) {
    show(random_node(random));
  } else {
    draw_distinct_nodes(index_, count, random, show);
  }
}

bool IndexedZSet::erase(HashedKey member) {
  const Index::Owned node = index_.extract(member);
  if (!node) return false;
  order_.erase(*node);
  return true;
}

void IndexedZSet::erase(RankRange ranks) {
  order_.erase(ranks.first, ranks.count, [this](const Node& node) { index_.erase(node.key()); });
}

}  // namespace dunlin
