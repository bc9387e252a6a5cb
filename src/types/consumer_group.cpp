#include "dunlin/types/consumer_group.h"

namespace dunlin {
namespace {

/// What a std::map sets aside for a name and its value.
size_t named_node_size(const std::string& name, size_t value_size) {
  constexpr size_t kLinksSize = 4 * sizeof(void*);
  const bool is_inline = name.capacity() == std::string().capacity();
  return size_class(kLinksSize + sizeof(std::string) + value_size) +
         (is_inline ? 0 : size_class(name.capacity() + 1));
}

}  // namespace

ConsumerGroup ConsumerGroup::clone() const {
  ConsumerGroup copy;
  copy.last_id = last_id;
  copy.entries_read = entries_read;
  for (const auto& [name, consumer] : consumers_) {
    Consumer& twin = *copy.add_consumer(name, consumer.seen_at);
    twin.active_at = consumer.active_at;
    for (const auto& item : consumer.pending) {
      twin.pending.link(copy.pending_.insert(
          item.key(), {.consumer = &twin, .time = item.value.time, .count = item.value.count}));
    }
  }
  return copy;
}

size_t ConsumerGroup::memory_usage(const std::string& own_name, size_t samples) const {
  return named_node_size(own_name, sizeof *this) + pending_.memory_usage() +
         sampled_bytes(consumers_, samples, [](const std::string& name, const Consumer& consumer) {
           return named_node_size(name, sizeof consumer) + consumer.pending.branch_bytes();
         });
}

std::optional<StreamId> ConsumerGroup::compact(Compactor& compactor, StreamId id) {
  auto* const found = pending_.seek(id);
  if (!found) return std::nullopt;
  auto& item = pending_.compact(*found, compactor);
  item.value.consumer->pending.relink(item);
  item.value.consumer->pending.compact_branches(item.key(), compactor);
  const auto* const next = pending_.after(item.key());
  return next ? std::optional(next->key()) : std::nullopt;
}

Consumer* ConsumerGroup::find_consumer(std::string_view name) {
  const auto found = consumers_.find(name);
  return found == consumers_.end() ? nullptr : &found->second;
}

const Consumer* ConsumerGroup::find_consumer(std::string_view name) const {
  return const_cast<ConsumerGroup*>(this)->find_consumer(name);
}

Consumer* ConsumerGroup::add_consumer(std::string_view name, UnixMillis now) {
  const auto [at, added] = consumers_.try_emplace(std::string(name));
  if (!added) return nullptr;
  at->second.name = at->first;
  at->second.seen_at = now;
  return &at->second;
}

void ConsumerGroup::remove_consumer(Consumer& consumer) {
  for (const auto& item : consumer.pending) pending_.erase(item.key());
  consumers_.erase(consumers_.find(consumer.name));
}

Delivery& ConsumerGroup::assign(StreamId id, Consumer& consumer) {
  auto* const known = pending_.find(id);
  auto& item = known ? *known : pending_.insert(id);
  Delivery& delivery = item.value;
  if (delivery.consumer != &consumer) {
    if (delivery.consumer) delivery.consumer->pending.unlink(id);
    delivery.consumer = &consumer;
    consumer.pending.link(item);
  }
  return delivery;
}

bool ConsumerGroup::acknowledge(StreamId id) {
  const auto* const known = pending_.find(id);
  if (!known) return false;
  known->value.consumer->pending.unlink(id);
  return pending_.erase(id);
}

}  // namespace dunlin
