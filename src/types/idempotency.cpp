#include "dunlin/types/idempotency.h"

#include <cassert>
#include <utility>

namespace dunlin {

Idempotency::Idempotency(IdempotencyWindow window) : window_(window) {
  assert(window.seconds >= 1 && window.seconds <= IdempotencyWindow::kMostSeconds);
  assert(window.max_ids >= 1 && window.max_ids <= IdempotencyWindow::kMostIds);
}

Idempotency::Idempotency(const Idempotency& other)
    : added(other.added), duplicates(other.duplicates), window_(other.window_) {
  for (const auto& [name, producer] : other.producers_) {
    for (const Record& record : producer.records_) restore(name, record.id, record.entry);
  }
}

void Idempotency::set_window(IdempotencyWindow window) {
  if (window == window_) return;
  window_ = window;
  producers_.clear();
  record_count_ = 0;
  text_bytes_ = 0;
}

std::optional<StreamId> Idempotency::find(std::string_view producer, std::string_view id,
                                          UnixMillis now) const {
  const auto named = producers_.find(producer);
  if (named == producers_.end()) return std::nullopt;
  const auto found = named->second.by_id_.find(id);
  if (found == named->second.by_id_.end() || has_expired(*found->second, now)) return std::nullopt;
  return found->second->entry;
}

void Idempotency::remember(std::string_view producer, std::string_view id, StreamId entry, UnixMillis now) {
  constexpr int kOthersToClear = 2;
  if (const auto own = producers_.find(producer); own != producers_.end()) drop_expired(own, now);
  auto other = producers_.lower_bound(next_to_clear_);
  for (int i = 0; i < kOthersToClear && other != producers_.end(); ++i) other = drop_expired(other, now);
  next_to_clear_ = other == producers_.end() ? std::string_view() : other->first;

  restore(producer, id, entry);
  if (added < INT64_MAX) ++added;
}

bool Idempotency::restore(std::string_view producer, std::string_view id, StreamId entry) {
  auto named = producers_.find(producer);
  if (named == producers_.end()) {
    named = producers_.try_emplace(std::string(producer)).first;
    text_bytes_ += producer.size();
  }
  Producer& own = named->second;
  if (const auto known = own.by_id_.find(id); known != own.by_id_.end()) {
    known->second->entry = entry;
    return false;
  }
  Record& record = own.records_.emplace_back(std::string(id), entry);
  own.by_id_.emplace(record.id, &record);
  ++record_count_;
  text_bytes_ += id.size();
  if (std::ssize(own.records_) > window_.max_ids) drop_oldest(own);
  return true;
}

bool Idempotency::has_expired(const Record& record, UnixMillis now) const {
  return std::cmp_less_equal(record.entry.ms, now - window_.seconds * 1000);
}

Idempotency::Tally Idempotency::tally(UnixMillis now) const {
  Tally live;
  for (const auto& [name, producer] : producers_) {
    size_t count = producer.records_.size();
    for (auto record = producer.records_.begin(); count > 0 && has_expired(*record, now); ++record) --count;
    live.records += count;
    if (count > 0) ++live.producers;
  }
  return live;
}

size_t Idempotency::memory_usage() const {
  // The nodes of the containers, with their links and buckets.
  constexpr size_t kBytesPerProducer = 272;
  constexpr size_t kBytesPerRecord = 120;
  return sizeof *this + producers_.size() * kBytesPerProducer + record_count_ * kBytesPerRecord + text_bytes_;
}

void Idempotency::drop_oldest(Producer& producer) {
  const std::string& id = producer.records_.front().id;
  text_bytes_ -= id.size();
  --record_count_;
  producer.by_id_.erase(id);
  producer.records_.pop_front();
}

Idempotency::Producers::iterator Idempotency::drop_expired(Producers::iterator producer, UnixMillis now) {
  const std::list<Record>& records = producer->second.records_;
  while (!records.empty() && has_expired(records.front(), now)) drop_oldest(producer->second);
  if (!records.empty()) return std::next(producer);
  text_bytes_ -= producer->first.size();
  return producers_.erase(producer);
}

}  // namespace dunlin
