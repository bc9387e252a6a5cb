#include "dunlin/search/packed_bytes.h"

#include <cassert>
#include <cstring>

namespace dunlin::search {

void PackedBytes::splice(size_t offset, size_t count, std::string_view bytes) {
  assert(offset + count <= size_);
  const size_t size = size_ - count + bytes.size();
  const size_t tail = size_ - offset - count;
  if (size > capacity_) fit(size);
  if (tail > 0) std::memmove(block_.get() + offset + bytes.size(), block_.get() + offset + count, tail);
  if (!bytes.empty()) std::memcpy(block_.get() + offset, bytes.data(), bytes.size());
  if (size < size_ && size < capacity_ - capacity_ / 4) fit(size);
  size_ = static_cast<uint32_t>(size);
}

void PackedBytes::fit(size_t size) {
  assert(size <= INT32_MAX);
  capacity_ = size == 0 ? 0 : static_cast<uint32_t>(size_class(size));
  if (size == 0) {
    block_.reset();
    return;
  }
  resize_block(block_, capacity_);
}

}  // namespace dunlin::search
