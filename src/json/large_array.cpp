#include <algorithm>
#include <cassert>
#include <span>

#include "dunlin/json/large.h"

namespace dunlin::json {

LargeArray::LargeArray(Value flat) {
  Chunk::cut(flat, [this](Chunk chunk) { append(std::move(chunk)); });
  if (!groups_.empty()) groups_.back().chunks.shrink_to_fit();
}

Value LargeArray::at(size_t index) const {
  const Place place = place_of(index);
  return Value(skip_values(groups_[place.group].chunks[place.chunk].bytes().data(), place.index));
}

void LargeArray::set(size_t index, std::string_view stored) {
  const Place place = place_of(index);
  chunk_at(place).splice(chunk_at(place).offset_of(place.index), 1, stored, 1);
  split_if_overfull(place);
}

void LargeArray::insert(size_t index, std::string_view stored) {
  assert(index <= size_);
  Place place;
  if (index < size_) {
    place = place_of(index);
  } else if (size_ > 0 && groups_.back().chunks.back().has_room(stored.size(), 1)) {
    const std::vector<Chunk>& last = groups_.back().chunks;
    place = {.group = groups_.size() - 1, .chunk = last.size() - 1, .index = last.back().count()};
  } else {
    append(Chunk(stored, 1));
    return;
  }
  chunk_at(place).splice(chunk_at(place).offset_of(place.index), 0, stored, 1);
  ++groups_[place.group].size;
  ++size_;
  split_if_overfull(place);
}

void LargeArray::erase(size_t index, size_t count) {
  assert(index + count <= size_);
  while (count > 0) {
    const Place place = place_of(index);
    Group& group = groups_[place.group];
    Chunk& holder = chunk_at(place);
    size_t removed = group.size;
    if (place.chunk > 0 || place.index > 0 || count < group.size) {
      removed = std::min(count, holder.count() - place.index);
      holder.splice(holder.offset_of(place.index), removed, {}, 0);
      if (holder.count() == 0) group.chunks.erase(group.chunks.begin() + static_cast<ptrdiff_t>(place.chunk));
    }
    count -= removed;
    size_ -= removed;
    group.size -= removed;
    if (group.size == 0) groups_.erase(groups_.begin() + static_cast<ptrdiff_t>(place.group));
  }
}

bool LargeArray::for_each_chunk(FunctionRef<bool(const Chunk&)> visit) const {
  return std::ranges::all_of(groups_,
                             [&](const Group& group) { return std::ranges::all_of(group.chunks, visit); });
}

size_t LargeArray::chunk_count() const {
  size_t count = 0;
  for (const Group& group : groups_) count += group.chunks.size();
  return count;
}

Chunk& LargeArray::chunk(size_t number) {
  auto group = groups_.begin();
  for (; number >= group->chunks.size(); ++group) number -= group->chunks.size();
  return group->chunks[number];
}

size_t LargeArray::overhead() const {
  size_t bytes = usable_size(this) + usable_size(groups_.data());
  for (const Group& group : groups_) bytes += usable_size(group.chunks.data());
  return bytes;
}

LargeArray::Place LargeArray::place_of(size_t index) const {
  assert(index < size_);
  Place place{.index = index};
  for (; place.index >= groups_[place.group].size; ++place.group) place.index -= groups_[place.group].size;
  const std::vector<Chunk>& chunks = groups_[place.group].chunks;
  for (; place.index >= chunks[place.chunk].count(); ++place.chunk)
    place.index -= chunks[place.chunk].count();
  return place;
}

void LargeArray::append(Chunk chunk) {
  if (groups_.empty() || groups_.back().chunks.size() >= kMaxGroup) groups_.emplace_back();
  size_ += chunk.count();
  groups_.back().size += chunk.count();
  groups_.back().chunks.push_back(std::move(chunk));
}

void LargeArray::split_if_overfull(Place place) {
  if (chunk_at(place).has_room(0, 0) || chunk_at(place).count() < 2) return;
  Group& group = groups_[place.group];
  Chunk second_half = chunk_at(place).split(1);
  group.chunks.insert(group.chunks.begin() + static_cast<ptrdiff_t>(place.chunk) + 1, std::move(second_half));
  if (group.chunks.size() <= kMaxGroup) return;

  Group rest;
  for (Chunk& moved : std::span(group.chunks).subspan(kMaxGroup / 2)) {
    rest.size += moved.count();
    rest.chunks.push_back(std::move(moved));
  }
  group.chunks.resize(kMaxGroup / 2);
  group.chunks.shrink_to_fit();
  group.size -= rest.size;
  groups_.insert(groups_.begin() + static_cast<ptrdiff_t>(place.group) + 1, std::move(rest));
}

}  // namespace dunlin::json
