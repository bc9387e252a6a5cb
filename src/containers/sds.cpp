#include "dunlin/containers/sds.h"

#include <algorithm>

#include "dunlin/base/bytes.h"

namespace dunlin {
namespace {

constexpr size_t kMaxGrowth = size_t{1} << 20;

size_t largest_of_width(size_t width) { return SIZE_MAX >> (64 - 8 * width); }

size_t width_for(size_t capacity) {
  size_t width = 1;
  while (capacity > largest_of_width(width)) width *= 2;
  return width;
}

}  // namespace

Sds::Sds(std::string_view bytes) {
  reserve(bytes.size());
  append(bytes);
}

void Sds::append(std::string_view bytes) {
  if (bytes.empty()) return;
  const size_t old_size = size();
  make_room(old_size + bytes.size());
  std::memcpy(data() + old_size, bytes.data(), bytes.size());
  set_field(kSize, old_size + bytes.size());
}

void Sds::resize(size_t size) {
  const size_t old_size = this->size();
  if (size == old_size) return;
  if (old_size == 0) reserve(size);
  make_room(size);
  if (size > old_size) std::memset(data() + old_size, 0, size - old_size);
  set_field(kSize, size);
}

void Sds::reserve(size_t capacity) {
  if (capacity > this->capacity()) set_capacity(capacity);
}

void Sds::shrink_to_fit() {
  if (empty()) {
    block_.reset();
  } else {
    set_capacity(size());
  }
}

void Sds::set_field(Field which, size_t value) {
  std::memcpy(block_.get() + 1 + which * width(), &value, width());
}

void Sds::make_room(size_t size) {
  if (size > capacity()) set_capacity(size + std::min(size, kMaxGrowth));
}

void Sds::set_capacity(size_t wanted) {
  const size_t kept = size();
  const size_t new_width = width_for(wanted);
  const size_t header = 1 + 2 * new_width;
  const size_t block_size = size_class(header + wanted);
  if (block_ && new_width == width()) {
    resize_block(block_, block_size);
  } else {
    auto moved = allocate_block<char>(block_size);
    *moved = static_cast<char>(new_width);
    copy_bytes(view(), moved.get() + header);
    block_ = std::move(moved);
  }
  set_field(kSize, kept);
  set_field(kCapacity, std::min(block_size - header, largest_of_width(new_width)));
}

Status Sds::check_invariants() const {
  if (!block_) return {};
  if (width() != width_for(capacity())) return Error("the width is not the least that holds the capacity");
  if (size() > capacity()) return Error("the size exceeds the capacity");
  if (1 + 2 * width() + capacity() > memory_usage()) return Error("the capacity exceeds the block");
  return {};
}

}  // namespace dunlin
