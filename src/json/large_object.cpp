#include <cassert>

#include "dunlin/base/siphash.h"
#include "dunlin/json/large.h"

namespace dunlin::json {
namespace {

template <class Visit>
void for_each_name_hash(const Chunk& chunk, Visit visit) {
  for (const char* at = chunk.bytes().begin(); at != chunk.bytes().end(); at = skip_values(at, 2))
    visit(hash_bytes(body_at(at)));
}

}  // namespace

LargeObject::LargeObject(Value flat) {
  Chunk::cut(flat, [this](Chunk chunk) {
    size_ += chunk.count() / 2;
    link_after(last_, std::move(chunk));
  });
  chunks_.shrink_to_fit();
  next_.shrink_to_fit();
  build_index(size_);
}

std::optional<Value> LargeObject::find(std::string_view name) const {
  const char* member = place_of(name).member;
  return member ? std::optional(Value(skip_values(member, 1))) : std::nullopt;
}

void LargeObject::set(std::string_view name, std::string_view stored) {
  const Place place = place_of(name);
  assert(place.member);
  Chunk& holder = chunks_[place.chunk];
  holder.splice(offset_of(place) + encoded_size(place.member), 1, stored, 1);
  if (!holder.has_room(0, 0) && holder.count() > 2) split(place.chunk);
}

void LargeObject::add(std::string_view stored_member) {
  if (last_ == kNone || !chunks_[last_].has_room(stored_member.size(), 2)) link_after(last_, Chunk());
  chunks_[last_].splice(chunks_[last_].bytes().size(), 0, stored_member, 2);
  ++size_;
  if (index_.has_room(1)) {
    index_.insert(hash_bytes(body_at(stored_member.data())), last_);
  } else {
    build_index(size_ + size_ / 2);
  }
}

void LargeObject::erase(std::string_view name) {
  const Place place = place_of(name);
  assert(place.member);
  if (index_.exists()) index_.erase(hash_bytes(name), place.chunk);
  chunks_[place.chunk].splice(offset_of(place), 2, {}, 0);
  if (++erased_ > --size_) close_gaps();
}

bool LargeObject::for_each_chunk(FunctionRef<bool(const Chunk&)> visit) const {
  for (uint32_t number = chunks_.empty() ? kNone : 0; number != kNone; number = next_[number]) {
    if (!visit(chunks_[number])) return false;
  }
  return true;
}

size_t LargeObject::overhead() const {
  return usable_size(this) + usable_size(chunks_.data()) + usable_size(next_.data()) + index_.bytes();
}

LargeObject::Place LargeObject::place_of(std::string_view name) const {
  Place place;
  const auto has_it = [&](uint32_t number) {
    place = {.chunk = number, .member = find_member(chunks_[number].bytes(), name)};
    return place.member != nullptr;
  };
  if (index_.exists()) {
    index_.search(hash_bytes(name), has_it);
  } else {
    for (uint32_t number = 0; number < chunks_.size() && !has_it(number);) ++number;
  }
  return place;
}

uint32_t LargeObject::link_after(uint32_t before, Chunk chunk) {
  assert((before == kNone) == chunks_.empty());
  const auto number = static_cast<uint32_t>(chunks_.size());
  chunks_.push_back(std::move(chunk));
  next_.push_back(before == kNone ? kNone : std::exchange(next_[before], number));
  if (before == last_) last_ = number;
  return number;
}

void LargeObject::split(uint32_t number) {
  const uint32_t rest = link_after(number, chunks_[number].split(2));
  if (index_.exists())
    for_each_name_hash(chunks_[rest], [&](uint64_t hash) { index_.move(hash, number, rest); });
}

void LargeObject::close_gaps() {
  std::vector<Chunk> old_chunks = std::exchange(chunks_, {});
  const std::vector<uint32_t> old_next = std::exchange(next_, {});
  last_ = kNone;
  for (uint32_t number = 0; number != kNone; number = old_next[number]) {
    Chunk& old = old_chunks[number];
    if (old.count() == 0) continue;
    if (last_ != kNone && chunks_[last_].has_room(old.bytes().size(), old.count())) {
      chunks_[last_].absorb(std::move(old));
    } else {
      link_after(last_, std::move(old));
    }
  }
  erased_ = 0;
  build_index(size_);
}

void LargeObject::build_index(size_t room) {
  index_ = size_ > kMaxUnindexed ? NameIndex(room) : NameIndex();
  for (uint32_t number = 0; number < chunks_.size() && index_.exists(); ++number)
    for_each_name_hash(chunks_[number], [&](uint64_t hash) { index_.insert(hash, number); });
}

}  // namespace dunlin::json
