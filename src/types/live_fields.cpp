#include "dunlin/types/live_fields.h"

#include <cassert>
#include <utility>
#include <vector>

#include "dunlin/types/hash_table.h"
#include "dunlin/types/sampling.h"

namespace dunlin {
namespace {

/// Meeting this many due fields in a row is taken to mean that most are.
constexpr size_t kMostDueInARow = 16;

}  // namespace

size_t LiveFields::count(size_t enough) const {
  Hash::Table* table = hash_.table();
  if (!table) return hash_.size() - hash_.count_due(now_);
  const LiveIndex* index = table->live_index(now_);
  if (index && index->earliest >= now_) return index->nodes.size();

  if (!favours_one_pass(enough, candidate_count())) {
    size_t live = 0;
    size_t due = 0;
    const auto tally = [&](const PairNode& node) { ++(is_live(node) ? live : due); };
    uint64_t cursor = 0;
    do {
      cursor = index ? index->nodes.scan(cursor, tally) : table->nodes().scan(cursor, tally);
    } while (cursor != 0 && live < enough && due < kMostDueInARow + 3 * live);
    if (live >= enough) return live;
  } else if (!index) {
    if (const size_t due = hash_.count_due(now_); due <= hash_.size() / 2) return hash_.size() - due;
  }
  return table->index_live(now_).nodes.size();
}

void LiveFields::for_each(Hash::Visitor visit) const {
  const auto visit_if_live = [&](const PairNode& node) {
    if (is_live(node)) visit(node.key(), node.value());
  };
  if (!has_due()) {
    hash_.for_each(visit);
  } else if (const ZipList* list = hash_.list()) {
    const ziplist::View triples = list->view();
    for (auto at = position_of(0); at != triples.end();) {
      const ZipList::Position value_at = triples.next(at);
      visit(triples.at(at), triples.at(value_at));
      at = triples.next(triples.next(value_at));
    }
  } else if (const LiveIndex* index = hash_.table()->live_index(now_)) {
    index->nodes.for_each(visit_if_live);
  } else {
    hash_.table()->nodes().for_each(visit_if_live);
  }
}

Element LiveFields::random_field(Random& random) const {
  if (!has_due()) return hash_.random_field(random);
  return hash_.table() ? random_node(random).key() : hash_.list()->at(position_of(random.below(size_)));
}

void LiveFields::sample(size_t count, Random& random, Hash::Visitor visit) const {
  if (!has_due()) {
    hash_.sample(count, random, visit);
  } else if (hash_.list() || favours_one_pass(count, candidate_count())) {  // and so `size_` is exact
    Selection selection(count, size_, random);
    for_each([&](Element field, Element value) {
      if (selection.takes_next()) visit(field, value);
    });
  } else {
    LiveIndex::Nodes seen;
    seen.reserve(count);
    while (seen.size() < count) {
      PairNode& node = random_node(random);
      const HashedKey key(node.key());
      if (seen.find(key)) continue;
      seen.insert(LiveIndex::Nodes::Owned(&node), key.hash);
      visit(node.key(), node.value());
    }
  }
}

void LiveFields::draw(Random& random, FunctionRef<bool(Element, Element)> visit) const {
  if (!has_due()) {
    hash_.draw(random, visit);
    return;
  }
  std::vector<std::pair<Element, Element>> listed;
  if (hash_.list()) for_each([&](Element field, Element value) { listed.emplace_back(field, value); });
  for (bool wants_more = true; wants_more;) {
    if (hash_.list()) {
      const auto& [field, value] = listed[random.below(listed.size())];
      wants_more = visit(field, value);
    } else {
      const PairNode& node = random_node(random);
      wants_more = visit(node.key(), node.value());
    }
  }
}

ZipList::Position LiveFields::position_of(size_t index) const {
  assert(hash_.list());
  return hash_.list()->position_of((hash_.size() - size_ + index) * hash_.stride());
}

bool LiveFields::is_live(const PairNode& node) const {
  assert(hash_.table());
  return hash_.table()->deadline_of(&node) >= now_;
}

size_t LiveFields::candidate_count() const {
  assert(hash_.table());
  const LiveIndex* index = hash_.table()->live_index(now_);
  return index ? index->nodes.size() : hash_.size();
}

PairNode& LiveFields::random_node(Random& random) const {
  assert(hash_.table());
  Hash::Table& table = *hash_.table();
  LiveIndex* index = table.live_index(now_);
  if (index && index->earliest >= now_) return index->nodes.random_node(random);
  for (size_t tries = 0; tries < kMostDueInARow; ++tries) {
    PairNode& node = index ? index->nodes.random_node(random) : table.random_node(random);
    if (is_live(node)) return node;
  }
  return table.index_live(now_).nodes.random_node(random);
}

}  // namespace dunlin
