#include "dunlin/vectors/rows.h"

#include <algorithm>
#include <cstring>

#include "dunlin/base/memory.h"

namespace dunlin::vectors {
namespace {

/// One of the allocator's size classes.
constexpr size_t kChunkSize = size_t{256} << 10;

}  // namespace

Rows::Rows(size_t row_size)
    : row_size_(row_size),
      rows_per_chunk_(static_cast<uint32_t>(std::max<size_t>(kChunkSize / row_size, 1))) {}

Slot Rows::push_back() {
  if (size_ == capacity_ && capacity_ < rows_per_chunk_) {
    resize_only_chunk(std::clamp<size_t>(2 * size_, 1, rows_per_chunk_));
  } else if (size_ == capacity_) {
    chunks_.push_back(make_chunk(rows_per_chunk_));
    capacity_ += rows_per_chunk_;
  }
  return static_cast<Slot>(size_++);
}

void Rows::pop_back() {
  assert(size_ > 0);
  --size_;
  // Half a chunk of slack, so that adding and removing one row in turns allocates nothing.
  if (chunks_.size() > 1 && capacity_ - size_ > rows_per_chunk_ + rows_per_chunk_ / 2) {
    chunks_.pop_back();
    shrink_if_mostly_unused(chunks_);
    capacity_ -= rows_per_chunk_;
  }
  if (chunks_.size() == 1 && size_ <= capacity_ / 4) resize_only_chunk(2 * size_);
}

void Rows::copy_row(Slot from, Slot to) const { std::memcpy((*this)[to], (*this)[from], row_size_); }

size_t Rows::memory_usage() const {
  const size_t chunk_size = chunks_.empty() ? 0 : usable_size(chunks_.front().get());
  return chunks_.size() * chunk_size + chunks_.capacity() * sizeof(Chunk);
}

Rows::Chunk Rows::make_chunk(size_t rows) const {
  return Chunk(static_cast<char*>(operator new(rows * row_size_, kCacheLine)));
}

void Rows::resize_only_chunk(size_t rows) {
  std::vector<Chunk> resized;
  if (rows > 0) resized.push_back(make_chunk(rows));
  if (size_ > 0) std::memcpy(resized.front().get(), chunks_.front().get(), size_ * row_size_);
  chunks_ = std::move(resized);
  capacity_ = rows;
}

}  // namespace dunlin::vectors
