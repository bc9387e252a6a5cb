#include "dunlin/json/chunk.h"

#include <cassert>

#include "dunlin/json/buffer.h"
#include "dunlin/json/stored.h"

namespace dunlin::json {

void splice_block(Block<char>& block, size_t size, size_t offset, size_t removed, std::string_view bytes) {
  assert(offset + removed <= size);
  const size_t new_size = size - removed + bytes.size();
  if (new_size == 0) {
    block.reset();
    return;
  }
  if (new_size > size) resize_block(block, new_size);
  char* at = block.get() + offset;
  if (new_size != size) copy_bytes({at + removed, size - offset - removed}, at + bytes.size());
  copy_bytes(bytes, at);
  if (new_size < size) resize_block(block, new_size);
}

Chunk::Chunk(const Chunk& other) : Chunk(other.bytes(), other.count_) { for_each_reference(clone_referent); }

Chunk::~Chunk() { for_each_reference(free_referent); }

void Chunk::cut(Value container, FunctionRef<void(Chunk)> take) {
  const bool has_names = container.kind() == Kind::kObject;
  const size_t stride = has_names ? 2 : 1;
  const std::string_view body = body_at(container.address());
  Buffer run;
  run.reserve(kMaxPacked);
  size_t count = 0;
  for (const char* at = body.begin(); at != body.end(); count += stride) {
    const std::string_view name(at, has_names ? encoded_size(at) : 0);
    const Stored value((Value(name.end())));
    if (count > 0 && (run.size() + name.size() + value.bytes().size() > kMaxPacked || count == kMaxValues)) {
      take(Chunk(run.view(), std::exchange(count, 0)));
      run.truncate(0);
    }
    run.append(name);
    run.append(value.bytes());
    at = skip_values(name.end(), 1);
  }
  if (count > 0) take(Chunk(run.view(), count));
}

size_t Chunk::offset_of(size_t index) const {
  assert(index <= count_);
  return index == count_ ? size_ : static_cast<size_t>(skip_values(block_.get(), index) - block_.get());
}

void Chunk::splice(size_t offset, size_t removed, std::string_view values, size_t added) {
  assert(removed <= count_);
  size_t end = offset;
  for (size_t left = removed; left > 0; --left) {
    free_referent(block_.get() + end);
    end += encoded_size(block_.get() + end);
  }
  splice_block(block_, size_, offset, end - offset, values);
  size_ = static_cast<uint32_t>(size_ - (end - offset) + values.size());
  count_ = static_cast<uint16_t>(count_ - removed + added);
  for (const char* at = values.begin(); at != values.end() && !may_refer_; at += encoded_size(at))
    may_refer_ = is_reference(tag_at(at));
}

Chunk Chunk::split(size_t stride) {
  assert(count_ >= 2 * stride);
  const char* at = skip_values(block_.get(), stride);
  size_t kept = stride;
  for (; kept + stride < count_ && at < block_.get() + size_ / 2; kept += stride)
    at = skip_values(at, stride);
  Chunk rest({at, bytes().end()}, count_ - kept);
  size_ -= rest.size_;
  count_ = static_cast<uint16_t>(kept);
  resize_block(block_, size_);
  return rest;
}

void Chunk::absorb(Chunk next) {
  splice(size_, 0, next.bytes(), next.count_);
  next.may_refer_ = false;
}

void Chunk::swap(Chunk& other) noexcept {
  std::swap(block_, other.block_);
  std::swap(size_, other.size_);
  std::swap(count_, other.count_);
  std::swap(may_refer_, other.may_refer_);
}

}  // namespace dunlin::json
