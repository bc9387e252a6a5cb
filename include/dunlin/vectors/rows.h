#pragma once

#include <cassert>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <new>
#include <vector>

namespace dunlin::vectors {

/// The place of a vector in an index. Slots are dense: when one is removed, the last takes its place.
using Slot = uint32_t;
inline constexpr Slot kNoSlot = UINT32_MAX;

/// An array of rows of bytes, in chunks, so that it grows and shrinks without copying more than one chunk.
/// Chunks start on a cache line. Adding or removing a row invalidates pointers to rows.
class Rows {
 public:
  explicit Rows(size_t row_size);

  size_t size() const { return size_; }
  char* operator[](Slot slot) const {
    assert(slot < size_);
    return chunks_[slot / rows_per_chunk_].get() + slot % rows_per_chunk_ * row_size_;
  }
  template <class T>
  T* as(Slot slot) const {
    return reinterpret_cast<T*>((*this)[slot]);
  }

  /// The new row is not initialised.
  Slot push_back();
  void pop_back();
  void copy_row(Slot from, Slot to) const;

  size_t memory_usage() const;

 private:
  static constexpr std::align_val_t kCacheLine{64};
  struct FreeChunk {
    void operator()(char* chunk) const { operator delete(chunk, kCacheLine); }
  };
  using Chunk = std::unique_ptr<char, FreeChunk>;

  Chunk make_chunk(size_t rows) const;
  /// A small array has one chunk of less than the full size.
  void resize_only_chunk(size_t rows);

  size_t row_size_;
  uint32_t rows_per_chunk_;
  size_t size_ = 0;
  size_t capacity_ = 0;
  std::vector<Chunk> chunks_;
};

/// Gives memory back once three quarters of it are unused.
template <class T>
void shrink_if_mostly_unused(std::vector<T>& items) {
  if (items.size() <= items.capacity() / 4) items.shrink_to_fit();
}

/// A slot's place in a circular list of slots. One that is alone is its own neighbour.
struct Ring {
  Slot previous;
  Slot next;

  // `ring_of(slot)` gives a reference to that slot's Ring.

  static void join(Slot newcomer, Slot member, auto ring_of) {
    const Slot after = ring_of(member).next;
    ring_of(newcomer) = {member, after};
    ring_of(member).next = newcomer;
    ring_of(after).previous = newcomer;
  }
  static void leave(Slot slot, auto ring_of) {
    const Ring ring = ring_of(slot);
    ring_of(ring.previous).next = ring.next;
    ring_of(ring.next).previous = ring.previous;
    ring_of(slot) = {slot, slot};
  }
  /// `to`, which is in no list, takes the place of `from`.
  static void replace(Slot from, Slot to, auto ring_of) {
    join(to, from, ring_of);
    leave(from, ring_of);
  }
};

}  // namespace dunlin::vectors
