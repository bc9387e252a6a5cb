#pragma once

#include <cstddef>
#include <type_traits>
#include <utility>

namespace dunlin {

/// Zero-filled memory aligned to a cache line. Large sizes are mapped from the system, so that
/// creating them takes no time and a page costs nothing until it is written.
class ZeroedMemory {
 public:
  ZeroedMemory() = default;
  explicit ZeroedMemory(size_t size);
  ZeroedMemory(ZeroedMemory&& other) noexcept
      : data_(std::exchange(other.data_, nullptr)), size_(std::exchange(other.size_, 0)) {}
  ZeroedMemory& operator=(ZeroedMemory&& other) noexcept {
    std::swap(data_, other.data_);
    std::swap(size_, other.size_);
    return *this;
  }
  ~ZeroedMemory();

  void* data() const { return data_; }
  size_t size() const { return size_; }

  bool is_mapped() const { return size_ >= kMappedSize; }

  /// Tells that the prefix that should have its pages grew from `before` to `after` bytes; it must still be
  /// all zero. Without this, random writes to a new array take a page fault each, all in the same moment.
  void warm_prefix(size_t before, size_t after);
  /// Tells that the prefix that is never read again grew from `before` to `after` bytes. Its pages go back
  /// to the system piece by piece, which spares the loop one long pause at the end.
  void retire_prefix(size_t before, size_t after);

  /// What all the process's arrays of kLargeSize and more add up to. It jumps when a big table doubles.
  static size_t large_total();
  static constexpr size_t kLargeSize = 64 * 1024;
  /// Sizes from here up are mapped, and are retired in pieces of this size.
  static constexpr size_t kMappedSize = 512 * 1024;

 private:
  void* data_ = nullptr;
  size_t size_ = 0;
};

/// A fixed array of `T`, for which all zero bits must be a valid value.
template <class T>
class ZeroedArray {
  static_assert(std::is_trivially_copyable_v<T>);

 public:
  ZeroedArray() = default;
  explicit ZeroedArray(size_t count) : memory_(count * sizeof(T)) {}

  T& operator[](size_t index) const { return static_cast<T*>(memory_.data())[index]; }
  size_t size() const { return memory_.size() / sizeof(T); }
  size_t bytes() const { return memory_.size(); }
  bool is_mapped() const { return memory_.is_mapped(); }
  void warm_prefix(size_t before, size_t after) {
    memory_.warm_prefix(before * sizeof(T), after * sizeof(T));
  }
  void retire_prefix(size_t before, size_t after) {
    memory_.retire_prefix(before * sizeof(T), after * sizeof(T));
  }

 private:
  ZeroedMemory memory_;
};

}  // namespace dunlin
