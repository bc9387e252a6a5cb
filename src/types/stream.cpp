#include "dunlin/types/stream.h"

#include <algorithm>
#include <cassert>
#include <utility>

namespace dunlin {
namespace {

bool has_room(const StreamNode& node, StreamFields fields, const StreamLimits& limits) {
  const auto wanted_bytes = static_cast<size_t>(limits.node_max_bytes);
  const size_t max_bytes =
      wanted_bytes == 0 ? Stream::kMaxEntryBytes : std::min(wanted_bytes, Stream::kMaxEntryBytes);
  if (node.bytes().size() + Stream::entry_bytes(fields) >= max_bytes) return false;
  const auto max_entries = static_cast<size_t>(limits.node_max_entries);
  return max_entries == 0 || node.size() + node.deleted_count() < max_entries;
}

/// Deleted entries are dropped once they are two in three, so that copying the rest costs little for each.
void shed_deleted_entries(Stream::Nodes::Item& node) {
  constexpr size_t kFewestWorthDropping = 16;
  if (node.value.deleted_count() >= std::max(kFewestWorthDropping, 2 * node.value.size()))
    node.value = node.value.rewritten(node.key(), node.key());
}

}  // namespace

size_t Stream::entry_bytes(StreamFields fields) {
  size_t bytes = 0;
  for (const std::string_view text : fields) bytes += text.size();
  return bytes;
}

Stream Stream::clone() const {
  Stream copy;
  for (const auto& node : nodes()) copy.state_->nodes.insert(node.key(), node.value.clone());
  copy.state_->length = size();
  copy.state_->first_id = first_id();
  copy.state_->history = history();
  for (const auto& [name, group] : groups()) copy.state_->groups.emplace(name, group.clone());
  if (idempotency()) copy.state_->idempotency = std::make_unique<Idempotency>(*idempotency());
  return copy;
}

size_t Stream::memory_usage(size_t samples) const {
  size_t bytes = usable_size(state_.get()) + nodes().memory_usage();
  if (idempotency()) bytes += idempotency()->memory_usage();
  // Groups and consumers differ widely, so only a crowd of them is estimated.
  const size_t most = samples == 0 ? 0 : std::max<size_t>(samples, 100);
  bytes += sampled_bytes(groups(), most, [most](const std::string& name, const ConsumerGroup& group) {
    return group.memory_usage(name, most);
  });
  if (nodes().empty()) return bytes;
  // The last node is still filling, so it is no sample of the others.
  bytes += nodes().last()->value.memory_usage();
  const size_t others = nodes().size() - 1;
  const size_t sampled = samples == 0 ? others : std::min(samples, others);
  if (sampled == 0) return bytes;
  size_t seen_bytes = 0;
  auto node = nodes().begin();
  for (size_t i = 0; i < sampled; ++i, ++node) seen_bytes += (*node).value.memory_usage();
  return bytes + (sampled == others ? seen_bytes : seen_bytes / sampled * others);
}

bool Stream::has_more_parts_than(size_t limit) const {
  size_t parts = nodes().size() + (idempotency() ? idempotency()->record_count() : 0);
  for (const auto& [name, group] : groups()) {
    parts += 1 + group.consumers().size() + group.pending().size();
    if (parts > limit) break;
  }
  return parts > limit;
}

uint64_t Stream::compact(Compactor& compactor, uint64_t cursor) {
  constexpr int kPartsPerStep = 4;
  if (cursor == 0) {
    // A std::map points into itself, so a copy of its bytes will not do.
    State* const old = state_.release();
    state_.reset(static_cast<State*>(compactor.move(old, [old](void* copy) {
      std::construct_at(static_cast<State*>(copy), std::move(*old));
      std::destroy_at(old);
    })));
  }
  std::unique_ptr<Bookmark> kept = std::move(state_->bookmark);
  Bookmark at = cursor != 0 && kept ? std::move(*kept) : Bookmark();
  for (int i = 0; i < kPartsPerStep; ++i) {
    if (!compact_one(compactor, at)) return 0;
  }
  state_->bookmark = std::make_unique<Bookmark>(std::move(at));
  return 1;
}

bool Stream::compact_one(Compactor& compactor, Bookmark& at) {
  State& state = *state_;
  auto group = at.group ? state.groups.lower_bound(*at.group) : state.groups.begin();
  std::optional<StreamId> next;
  if (at.group) {
    if (group == state.groups.end()) return false;
    next = group->second.compact(compactor, at.id);
    ++group;
  } else if (Nodes::Item* const found = state.nodes.seek(at.id)) {
    Nodes::Item& node = state.nodes.compact(*found, compactor);
    node.value.compact(compactor);
    if (const Nodes::Item* const later = state.nodes.after(node.key())) next = later->key();
  }
  at.id = next.value_or(StreamId{});
  if (next) return true;
  if (group == state.groups.end()) return false;
  at.group = group->first;
  return true;
}

void Stream::walk(StreamRange range, Direction direction, StreamVisitor visit) const {
  if (range.first > range.last) return;
  const bool up = direction == Direction::kUp;
  const auto in_range = [&](const StreamEntry& entry) {
    if (entry.id() < range.first) return up;
    if (entry.id() > range.last) return !up;
    return visit(entry);
  };
  const Nodes::Item* node = nodes().seek(up ? range.first : range.last, Direction::kDown);
  if (!node && up) node = nodes().first();
  while (node && node->value.walk(node->key(), direction, in_range))
    node = nodes().after(node->key(), direction);
}

StreamId Stream::edge_id(Direction direction) const {
  StreamId id;
  walk({}, direction, [&](const StreamEntry& entry) {
    id = entry.id();
    return false;
  });
  return id;
}

void Stream::append(StreamId id, StreamFields fields, const StreamLimits& limits) {
  assert(id > history().last_id && !fields.empty());
  State& state = *state_;
  Nodes::Item* const tail = state.nodes.last();
  if (tail != nullptr && has_room(tail->value, fields, limits)) {
    tail->value.append(tail->key(), id, fields);
  } else {
    if (tail != nullptr) shed_deleted_entries(*tail);
    state.nodes.insert(id, StreamNode(fields));
  }
  if (state.length++ == 0) state.first_id = id;
  state.history.last_id = id;
  if (state.history.entries_added < INT64_MAX) ++state.history.entries_added;
}

bool Stream::erase(StreamId id) {
  State& state = *state_;
  Nodes::Item* const node = state.nodes.seek(id, Direction::kDown);
  if (!node || !node->value.erase(node->key(), id)) return false;
  if (node->value.size() == 0) {
    state.nodes.erase(node->key());
  } else if (node != state.nodes.last()) {  // deleted entries count towards the end of the last node
    shed_deleted_entries(*node);
  }
  --state.length;
  if (id == state.first_id) state.first_id = edge_id(Direction::kUp);
  state.history.max_deleted_id = std::max(state.history.max_deleted_id, id);
  return true;
}

size_t Stream::trim(const StreamTrim& rule) {
  State& state = *state_;
  const size_t old_length = size();
  while (!rule.max_length || size() > *rule.max_length) {
    Nodes::Item* const node = state.nodes.first();
    if (!node) break;
    const size_t rest = size() - node->value.size();
    if (rule.limit != 0 && old_length - rest > rule.limit) break;
    if (rule.max_length ? rest < *rule.max_length : node->value.last_id(node->key()) >= rule.min_id) {
      if (rule.whole_nodes_only) break;
      trim_within(*node, rule);
      return old_length - size();
    }
    state.length = rest;
    state.nodes.erase(node->key());
  }
  if (size() != old_length) state.first_id = edge_id(Direction::kUp);
  return old_length - size();
}

void Stream::trim_within(Nodes::Item& node, const StreamTrim& rule) {
  State& state = *state_;
  node.value.erase_front(node.key(), [&](StreamId id) {
    state.first_id = id;
    if (rule.max_length ? state.length <= *rule.max_length : id >= rule.min_id) return false;
    --state.length;
    return true;
  });
  if (node.value.size() > 0) return;
  state.nodes.erase(node.key());
  state.first_id = edge_id(Direction::kUp);
}

ConsumerGroup* Stream::find_group(std::string_view name) {
  const auto found = state_->groups.find(name);
  return found == state_->groups.end() ? nullptr : &found->second;
}

const ConsumerGroup* Stream::find_group(std::string_view name) const {
  return const_cast<Stream*>(this)->find_group(name);
}

ConsumerGroup* Stream::add_group(std::string_view name, StreamId last_id, int64_t entries_read) {
  const auto [at, added] = state_->groups.try_emplace(std::string(name));
  if (!added) return nullptr;
  place(at->second, last_id, entries_read);
  return &at->second;
}

bool Stream::remove_group(std::string_view name) { return state_->groups.erase(std::string(name)) != 0; }

bool Stream::is_awaited(StreamId id) const {
  return std::ranges::any_of(groups(), [id](const auto& named) {
    return named.second.last_id < id || named.second.pending().find(id) != nullptr;
  });
}

Idempotency& Stream::make_idempotent(IdempotencyWindow window) {
  if (!state_->idempotency) state_->idempotency = std::make_unique<Idempotency>(window);
  return *state_->idempotency;
}

bool Stream::append_node(StreamId base, StreamNode node) {
  const size_t count = node.size();
  if (count == 0) return true;
  StreamId first;
  node.walk(base, Direction::kUp, [&](const StreamEntry& entry) {
    first = entry.id();
    return false;
  });
  const std::optional<StreamId> top = empty() ? std::nullopt : std::optional(top_id());
  if (first <= top) return false;
  // Redis goes on filling a node of deleted entries after XSETID has set the last ID back below its base.
  if (first < base || base <= top) node = node.rewritten(std::exchange(base, first), first);
  State& state = *state_;
  state.nodes.insert(base, std::move(node));
  if (empty()) state.first_id = edge_id(Direction::kUp);
  state.length += count;
  state.history.last_id = top_id();
  state.history.entries_added += static_cast<int64_t>(count);
  return true;
}

const StreamEntry* StreamFinder::find(StreamId id) {
  const auto* const node = stream_.nodes().seek(id, Direction::kDown);
  if (!node) return nullptr;
  if (node != node_ || id < wanted_) {
    node_ = node;
    entry_ = StreamEntry(node->value.list_.view(), node->key(), Direction::kUp);
    entry_->step(Direction::kUp);
  }
  wanted_ = id;
  while (entry_->is_deleted() || entry_->id() < id) {
    if (!entry_->step(Direction::kUp)) return nullptr;
  }
  return entry_->id() == id ? &*entry_ : nullptr;
}

}  // namespace dunlin
