#include "dunlin/types/consumer_group.h"

#include <algorithm>
#include <cassert>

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
    copy.add_consumer(name, consumer.seen_at)->active_at = consumer.active_at;
  }
  for (const auto& item : pending_) {
    Delivery delivery = item.value;
    if (delivery.consumer) delivery.consumer = copy.find_consumer(delivery.consumer->name);
    auto& twin = copy.pending_.insert(item.key(), delivery);
    if (delivery.consumer) delivery.consumer->pending.link(twin);
  }
  copy.last_serial_ = last_serial_;
  copy.released_count_ = released_count_;
  return copy;
}

size_t ConsumerGroup::memory_usage(const std::string& own_name, size_t samples) const {
  return named_node_size(own_name, sizeof *this) + pending_.memory_usage() +
         (claim_order_ ? claim_order_->memory_usage() : 0) +
         sampled_bytes(consumers_, samples, [](const std::string& name, const Consumer& consumer) {
           return named_node_size(name, sizeof consumer) + consumer.pending.branch_bytes();
         });
}

std::optional<StreamId> ConsumerGroup::compact(Compactor& compactor, StreamId id) {
  auto* const found = pending_.seek(id);
  if (!found) return std::nullopt;
  auto& item = pending_.compact(*found, compactor);
  if (Consumer* const owner = item.value.consumer) {
    owner->pending.relink(item);
    owner->pending.compact_branches(item.key(), compactor);
  }
  if (auto* const turn = claim_order_ ? claim_order_->find(turn_of(item.value)) : nullptr)
    claim_order_->compact(*turn, compactor);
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
  for (const auto& item : consumer.pending) {
    leave_claim_order(item.value);
    pending_.erase(item.key());
  }
  consumers_.erase(consumers_.find(consumer.name));
}

const Delivery& ConsumerGroup::assign(StreamId id, Consumer& consumer, UnixMillis time, int64_t count) {
  return hand_to(&consumer, id, time, count);
}

void ConsumerGroup::release(StreamId id, int64_t count) { hand_to(nullptr, id, 0, count); }

bool ConsumerGroup::acknowledge(StreamId id) {
  const auto* const known = pending_.find(id);
  if (!known) return false;
  leave_claim_order(known->value);
  disown(*known);
  return pending_.erase(id);
}

std::vector<StreamId> ConsumerGroup::released() const {
  std::vector<const Pending::Item*> items;
  for (const auto& item : pending_) {
    if (items.size() == released_count_) break;
    if (item.value.is_released()) items.push_back(&item);
  }
  std::ranges::sort(items, {}, [](const Pending::Item* item) { return item->value.serial; });
  std::vector<StreamId> ids(items.size());
  std::ranges::transform(items, ids.begin(), &Pending::Item::key);
  return ids;
}

const ConsumerGroup::Pending::Item* ConsumerGroup::first_to_claim() {
  if (!claim_order_) {
    claim_order_ = std::make_unique<RadixTree<Turn, StreamId>>();
    for (const auto& item : pending_) claim_order_->insert(turn_of(item.value), item.key());
  }
  const auto* const first = claim_order_->first();
  return first ? pending_.find(first->value) : nullptr;
}

ConsumerGroup::Turn ConsumerGroup::turn_of(const Delivery& delivery) {
  const auto time = static_cast<uint64_t>(std::max<UnixMillis>(delivery.time, 0));
  return {.rank = delivery.is_released() ? 0 : time + 1, .serial = delivery.serial};
}

const Delivery& ConsumerGroup::hand_to(Consumer* owner, StreamId id, UnixMillis time, int64_t count) {
  auto* const known = pending_.find(id);
  auto& item = known ? *known : pending_.insert(id);
  if (known) leave_claim_order(item.value);
  // A consumer's own tree is left alone if the entry stays with it, so that it can be walked meanwhile.
  if (!known || item.value.consumer != owner) {
    if (known) disown(item);
    if (owner) {
      owner->pending.link(item);
    } else {
      ++released_count_;
    }
  }
  item.value = {.consumer = owner, .time = time, .count = count, .serial = ++last_serial_};
  if (claim_order_) claim_order_->insert(turn_of(item.value), id);
  return item.value;
}

void ConsumerGroup::disown(const Pending::Item& item) {
  if (item.value.is_released()) {
    assert(released_count_ > 0);
    --released_count_;
  } else {
    item.value.consumer->pending.unlink(item.key());
  }
}

void ConsumerGroup::leave_claim_order(const Delivery& delivery) {
  if (claim_order_) claim_order_->erase(turn_of(delivery));
}

}  // namespace dunlin
