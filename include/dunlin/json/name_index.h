#pragma once

#include <cassert>
#include <cstddef>
#include <cstdint>
#include <vector>

namespace dunlin::json {

/// Tells which chunks may hold a name, in about five bytes a name: an open table with linear probing, whose
/// slots have 8 bits of the name's hash and the number of its chunk.
///
/// Two names may have equal slots, and erasing one may take the other's. That is harmless: it takes the first
/// on its way, and no gap lies between that and its own, so the other name finds that one instead.
class NameIndex {
 public:
  NameIndex() = default;
  /// With room for somewhat more than `names`.
  explicit NameIndex(size_t names) : slots_(names + names / 3 + 8) {}

  bool exists() const { return !slots_.empty(); }
  bool has_room(size_t names) const { return used_ + names <= slots_.size() - slots_.size() / 8; }
  size_t bytes() const { return slots_.capacity() * sizeof(uint32_t); }

  /// Requires has_room(1).
  void insert(uint64_t hash, uint32_t chunk) {
    assert(has_room(1));
    size_t at = home_of(hash);
    while (slots_[at] > kErased) at = after(at);
    if (slots_[at] == kFree) ++used_;
    slots_[at] = slot_for(hash, chunk);
  }
  /// These two require that it was inserted.
  void erase(uint64_t hash, uint32_t chunk) { find(hash, chunk) = kErased; }
  void move(uint64_t hash, uint32_t from, uint32_t to) { find(hash, from) = slot_for(hash, to); }

  /// Calls `has_it(chunk)` until that returns true.
  template <class Test>
  void search(uint64_t hash, Test has_it) const {
    for (size_t at = home_of(hash); slots_[at] != kFree; at = after(at)) {
      const uint32_t slot = slots_[at];
      if (slot != kErased && slot >> kChunkBits == mark_of(hash) && has_it((slot & kChunkMask) - kFirst))
        return;
    }
  }

 private:
  static constexpr uint32_t kFree = 0;
  static constexpr uint32_t kErased = 1;
  static constexpr uint32_t kFirst = 2;
  static constexpr unsigned kChunkBits = 24;
  static constexpr uint32_t kChunkMask = (1U << kChunkBits) - 1;

  static uint32_t mark_of(uint64_t hash) { return static_cast<uint32_t>(hash >> 56); }
  static uint32_t slot_for(uint64_t hash, uint32_t chunk) {
    assert(chunk + kFirst <= kChunkMask);
    return mark_of(hash) << kChunkBits | (chunk + kFirst);
  }
  size_t home_of(uint64_t hash) const { return (hash & UINT32_MAX) * slots_.size() >> 32; }
  size_t after(size_t at) const { return at + 1 == slots_.size() ? 0 : at + 1; }
  uint32_t& find(uint64_t hash, uint32_t chunk) {
    size_t at = home_of(hash);
    for (; slots_[at] != slot_for(hash, chunk); at = after(at)) assert(slots_[at] != kFree);
    return slots_[at];
  }

  std::vector<uint32_t> slots_;
  /// The slots that are not free.
  size_t used_ = 0;
};

}  // namespace dunlin::json
