#pragma once

#include <algorithm>
#include <string_view>

#include "dunlin/base/bytes.h"
#include "dunlin/base/memory.h"

namespace dunlin::json {

/// Bytes that grow at the end. Unlike a std::string it hands out room without filling it first.
class Buffer {
 public:
  size_t size() const { return size_; }
  char* data() { return block_.get(); }
  std::string_view view() const { return {block_.get(), size_}; }

  /// Room for `size` more bytes. Write there, then pass the end of what was written to commit().
  char* reserve(size_t size) {
    if (capacity_ - size_ < size) [[unlikely]] {
      capacity_ = std::max(size_ + size, 2 * capacity_);
      resize_block(block_, capacity_);
    }
    return block_.get() + size_;
  }
  void commit(const char* end) { size_ = static_cast<size_t>(end - block_.get()); }

  void append(std::string_view bytes) { commit(copy_bytes(bytes, reserve(bytes.size()))); }
  void append(char byte) {
    *reserve(1) = byte;
    ++size_;
  }
  void truncate(size_t size) { size_ = size; }
  /// Keeps a small block for the next use.
  void clear() {
    size_ = 0;
    if (capacity_ <= kKeptCapacity) return;
    block_.reset();
    capacity_ = 0;
  }

 private:
  static constexpr size_t kKeptCapacity = 64 * 1024;

  Block<char> block_;
  size_t size_ = 0;
  size_t capacity_ = 0;
};

}  // namespace dunlin::json
