#pragma once

#include <cassert>
#include <cstdint>
#include <cstring>
#include <memory>
#include <optional>
#include <span>
#include <string_view>
#include <utility>

#include "dunlin/base/compactor.h"
#include "dunlin/base/function_ref.h"
#include "dunlin/base/memory.h"

namespace dunlin::sketches {

/// Tells whether a value may take so many more bytes. It is asked wherever a request or a header chooses a
/// size, so that one which is too large is an error and not the end of the process.
using Allowance = FunctionRef<bool(size_t bytes)>;

/// An array in one block that compaction can move. A `T` must survive being moved by copying its bytes.
template <class T>
class HeapArray {
 public:
  HeapArray() = default;
  explicit HeapArray(std::span<const T> items) : size_(items.size()) {
    if (items.empty()) return;
    block_ = allocate_block<T>(items.size_bytes());
    std::uninitialized_copy(items.begin(), items.end(), begin());
  }
  HeapArray(const HeapArray& other) : HeapArray(std::span<const T>(other)) {}
  HeapArray(HeapArray&& other) noexcept
      : block_(std::move(other.block_)), size_(std::exchange(other.size_, 0)) {}
  HeapArray& operator=(HeapArray other) noexcept {
    std::swap(block_, other.block_);
    std::swap(size_, other.size_);
    return *this;
  }
  ~HeapArray() { std::destroy(begin(), end()); }

  /// `count` (not 0) elements whose bytes are all zero, unless that is too large. The pages of a large array
  /// cost nothing until they are written.
  static std::optional<HeapArray> zeroed(uint64_t count, Allowance allowance) {
    assert(count > 0);
    if (count > PTRDIFF_MAX / sizeof(T) || !allowance(count * sizeof(T))) return std::nullopt;
    HeapArray array;
    array.block_.reset(static_cast<T*>(std::calloc(count, sizeof(T))));
    if (!array.block_) return std::nullopt;
    array.size_ = count;
    return array;
  }

  /// The opposite of bytes(). Empty unless `bytes` are exactly `count` elements.
  static HeapArray from_bytes(std::string_view bytes, uint64_t count) {
    static_assert(std::is_trivially_copyable_v<T>);
    HeapArray array;
    if (bytes.empty() || bytes.size() % sizeof(T) != 0 || bytes.size() / sizeof(T) != count) return array;
    array.block_ = allocate_block<T>(bytes.size());
    array.size_ = count;
    std::memcpy(array.begin(), bytes.data(), bytes.size());
    return array;
  }
  std::string_view bytes() const {
    static_assert(std::is_trivially_copyable_v<T>);
    return {reinterpret_cast<const char*>(begin()), size_ * sizeof(T)};
  }

  size_t size() const { return size_; }
  bool empty() const { return size_ == 0; }
  T* begin() { return block_.get(); }
  T* end() { return begin() + size_; }
  const T* begin() const { return block_.get(); }
  const T* end() const { return begin() + size_; }
  T& operator[](size_t index) {
    assert(index < size_);
    return begin()[index];
  }
  const T& operator[](size_t index) const {
    assert(index < size_);
    return begin()[index];
  }
  T& back() { return (*this)[size_ - 1]; }
  const T& back() const { return (*this)[size_ - 1]; }

  void push_back(T item) {
    const size_t needed = (size_ + 1) * sizeof(T);
    if (needed > memory_usage()) resize_block(block_, needed + needed / 2);
    std::construct_at(end(), std::move(item));
    ++size_;
  }
  /// Keeps the first `count` elements, and the block.
  void truncate(size_t count) {
    assert(count <= size_);
    std::destroy(begin() + count, end());
    size_ = count;
  }

  /// These two leave out what the elements own.
  size_t memory_usage() const { return usable_size(begin()); }
  void compact(Compactor& compactor) {
    if (block_) block_.reset(static_cast<T*>(compactor.move(block_.release())));
  }

  /// The same for elements that each own an array as the member `owned`. See Compactor for the cursor.
  size_t memory_usage(auto owned) const {
    size_t total = memory_usage();
    for (const T& item : *this) total += (item.*owned).memory_usage();
    return total;
  }
  uint64_t compact(Compactor& compactor, uint64_t cursor, auto owned) {
    constexpr uint64_t kBlocksPerStep = 16;
    if (cursor == 0) compact(compactor);
    for (const uint64_t stop = std::min<uint64_t>(cursor + kBlocksPerStep, size_); cursor < stop; ++cursor)
      ((*this)[cursor].*owned).compact(compactor);
    return cursor < size_ ? cursor : 0;
  }

 private:
  Block<T> block_;
  size_t size_ = 0;
};

using Bytes = HeapArray<uint8_t>;

}  // namespace dunlin::sketches
