#include "dunlin/types/stream.h"

#include <algorithm>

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
  return copy;
}

size_t Stream::memory_usage(size_t samples) const {
  size_t bytes = usable_size(state_.get()) + nodes().memory_usage();
  for (const auto& [name, group] : groups()) bytes += group.memory_usage(name);
  if (nodes().empty()) return bytes;
  // The last node is still filling, so it is no sample of the others.
  bytes += nodes().last()->value.memory_usage();
  const size_t others = nodes().size() - 1;
  const size_t sampled = samples == 0 ? others : std::min(samples, others);
  if (sampled == 0) return bytes;
  size_t sampled_bytes = 0;
  auto node = nodes().begin();
  for (size_t i = 0; i < sampled; ++i, ++node) sampled_bytes += (*node).value.memory_usage();
  return bytes + (sampled == others ? sampled_bytes : sampled_bytes / sampled * others);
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

bool Stream::contains(StreamId id) const {
  bool found = false;
  walk({id, id}, Direction::kUp, [&](const StreamEntry& /*entry*/) {
    found = true;
    return false;
  });
  return found;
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
  State& state = *state_;
  Nodes::Item* tail = state.nodes.last();
  // Only deleted entries may be left, with the last ID set back below them.
  if (tail != nullptr && id <= tail->key()) {
    state.nodes.clear();
    tail = nullptr;
  }
  if (tail != nullptr && has_room(tail->value, fields, limits)) {
    tail->value.append(tail->key(), id, fields);
  } else {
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
  if (node->value.size() == 0) state.nodes.erase(node->key());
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
  if (node.value.size() == 0) state.first_id = edge_id(Direction::kUp);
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
  at->second.last_id = last_id;
  at->second.entries_read = entries_read;
  return &at->second;
}

bool Stream::remove_group(std::string_view name) { return state_->groups.erase(std::string(name)) != 0; }

/// Whether an entry from `id` on was deleted from between others.
bool Stream::has_gap_from(StreamId id) const {
  const StreamId deleted = history().max_deleted_id;
  return !empty() && !deleted.is_zero() && deleted >= std::max(id, first_id());
}

int64_t Stream::entries_added_until(StreamId id) const {
  const int64_t added = history().entries_added;
  if (added == 0) return 0;
  if (id > history().last_id) return ConsumerGroup::kUnknownCount;
  if (empty() || id == history().last_id) return added;
  if (id > first_id() || has_gap_from({})) return ConsumerGroup::kUnknownCount;
  return added - static_cast<int64_t>(size()) + (id == first_id() ? 1 : 0);
}

void Stream::advance(ConsumerGroup& group, StreamId id) const {
  if (group.entries_read == ConsumerGroup::kUnknownCount || has_gap_from(id)) {
    group.entries_read = entries_added_until(id);
  } else if (group.entries_read < INT64_MAX) {
    ++group.entries_read;
  }
  group.last_id = id;
}

std::optional<int64_t> Stream::lag(const ConsumerGroup& group) const {
  if (history().entries_added == 0) return 0;
  const bool is_counted = group.entries_read != ConsumerGroup::kUnknownCount && !has_gap_from(group.last_id);
  const int64_t read = is_counted ? group.entries_read : entries_added_until(group.last_id);
  if (read == ConsumerGroup::kUnknownCount) return std::nullopt;
  return history().entries_added - read;
}

bool Stream::append_node(StreamId base, StreamNode node) {
  const size_t count = node.size();
  if (count == 0) return true;
  if (!empty() && base <= top_id()) return false;
  State& state = *state_;
  state.nodes.insert(base, std::move(node));
  if (empty()) state.first_id = edge_id(Direction::kUp);
  state.length += count;
  state.history.last_id = top_id();
  state.history.entries_added += static_cast<int64_t>(count);
  return true;
}

}  // namespace dunlin
