#include "dunlin/types/hash_table.h"

#include <cassert>

#include "dunlin/types/sampling.h"

namespace dunlin {

std::unique_ptr<Hash::Table> Hash::Table::copy_of(const Hash& hash, size_t capacity) {
  auto table = std::make_unique<Table>();
  table->reserve(capacity);
  NumberText scratch;
  hash.for_each_timed([&](Element field, Element value, UnixMillis deadline) {
    table->put(field.text(scratch), nullptr, value, deadline);
  });
  return table;
}

void Hash::Table::draw_distinct(size_t count, Random& random, FunctionRef<void(const PairNode&)> visit) {
  draw_distinct_nodes(static_cast<Dict&>(*this), count, random, visit);
}

size_t Hash::Table::memory_usage(size_t samples) const {
  const size_t heap_bytes = deadlines_ ? usable_size(deadlines_.get()) + deadlines_->memory_usage() : 0;
  const size_t index_bytes = index() ? usable_size(index()) + index()->nodes.table_bytes() : 0;
  return usable_size(this) + table_bytes() + estimate_node_bytes(nodes(), samples) + heap_bytes + index_bytes;
}

uint64_t Hash::Table::compact(Compactor& compactor, uint64_t cursor) {
  return Dict::compact(compactor, cursor, [&](PairNode& node) {
    return compactor.move(&node, [&](void* copy) {
      auto* const moved = static_cast<PairNode*>(copy);
      if (is_timed(&node)) deadlines_->follow(*moved);
      if (index() && index()->nodes.erase(node.key())) index()->nodes.insert(LiveIndex::Nodes::Owned(moved));
    });
  });
}

LiveIndex& Hash::Table::index_live(UnixMillis now) {
  assert(deadlines());
  auto fresh = std::make_unique<LiveIndex>();
  fresh->made_at = now;
  const auto add_if_live = [&](PairNode& node) {
    if (const UnixMillis deadline = deadline_of(&node); deadline >= now)
      fresh->add(node, hash_bytes(node.key()), deadline);
  };
  if (const LiveIndex* old = live_index(now)) {
    old->nodes.for_each(add_if_live);
  } else {
    fresh->nodes.reserve(size() - deadlines_->count_before(now));
    nodes().for_each(add_if_live);
  }
  deadlines_->index = std::move(fresh);
  return *index();
}

void Hash::Table::drop_needless_index() {
  if (index() && index()->nodes.size() == size()) deadlines_->index.reset();
}

void Hash::Table::put(HashedKey field, PairNode* node, Element value, UnixMillis deadline) {
  NumberText scratch;
  const std::string_view text = value.text(scratch);
  const bool was_timed = is_timed(node);
  const bool timed = deadline != kNever;
  if (was_timed) deadlines_->erase(*node);
  if (index()) index()->nodes.erase(field);
  if (!node || timed != was_timed || !node->overwrite(text)) node = renew(field, node, text, timed);
  if (timed) schedule(*node, deadline);
  if (index()) index()->add(*node, field.hash, deadline);
  drop_needless_index();
}

void Hash::Table::set_deadline(HashedKey field, UnixMillis deadline) {
  assert(find(field));
  PairNode* node = find(field);
  const bool was_timed = is_timed(node);
  const bool timed = deadline != kNever;
  if (was_timed) deadlines_->erase(*node);
  if (index()) index()->nodes.erase(field);
  if (timed != was_timed) node = renew(field, node, node->value(), timed);
  if (timed) schedule(*node, deadline);
  if (index()) index()->add(*node, field.hash, deadline);
  drop_needless_index();
}

bool Hash::Table::remove(HashedKey field) {
  const Owned node = extract(field);
  if (is_timed(node.get())) deadlines_->erase(*node);
  if (index()) index()->nodes.erase(field);
  drop_needless_index();
  return node != nullptr;
}

/// `value` may view the old node.
PairNode* Hash::Table::renew(HashedKey field, const PairNode* node, std::string_view value, bool with_slot) {
  Owned fresh = with_slot ? PairNode::make_with_slot(field.text, value) : PairNode::make(field.text, value);
  PairNode* placed = fresh.get();
  if (node) {
    replace(std::move(fresh), field.hash);
  } else {
    insert(std::move(fresh), field.hash);
  }
  return placed;
}

void Hash::Table::schedule(PairNode& node, UnixMillis deadline) {
  if (!deadlines_) deadlines_ = std::make_unique<Deadlines>();
  deadlines_->insert(node, deadline);
}

}  // namespace dunlin
