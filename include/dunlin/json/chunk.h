#pragma once

#include <cstdint>
#include <string_view>

#include "dunlin/base/compactor.h"
#include "dunlin/base/function_ref.h"
#include "dunlin/json/value.h"

namespace dunlin::json {

/// A run of a large container's children, stored back to back in one block. It owns what they refer to.
class Chunk {
 public:
  /// A search within a chunk takes a step for each value, and names count as values.
  static constexpr size_t kMaxValues = 256;

  Chunk() = default;
  /// Takes over the references among `count` stored values.
  Chunk(std::string_view values, size_t count) { splice(0, 0, values, count); }
  Chunk(const Chunk& other);
  Chunk(Chunk&& other) noexcept { swap(other); }
  Chunk& operator=(Chunk other) noexcept {
    swap(other);
    return *this;
  }
  ~Chunk();

  /// Cuts the body of a flat container into chunks, and stores its values.
  static void cut(Value container, FunctionRef<void(Chunk)> take);

  std::string_view bytes() const { return {block_.get(), size_}; }
  size_t count() const { return count_; }
  size_t offset_of(size_t index) const;
  bool has_room(size_t bytes, size_t values) const {
    return size_ + bytes <= kMaxPacked && count_ + values <= kMaxValues;
  }

  /// Frees `removed` values at `offset`, and takes over `added` stored `values` in their place.
  void splice(size_t offset, size_t removed, std::string_view values, size_t added);
  /// Gives up about half of the bytes, from the end, in whole items of `stride` values. Requires two items.
  Chunk split(size_t stride);
  void absorb(Chunk next);

  /// Calls `visit(char*)` for each value that is a reference.
  template <class Visit>
  void for_each_reference(Visit visit) const {
    if (!may_refer_) return;
    for (char* at = block_.get(); at != block_.get() + size_; at += encoded_size(at)) {
      if (is_reference(tag_at(at))) visit(at);
    }
  }
  size_t block_bytes() const { return usable_size(block_.get()); }
  void compact(Compactor& compactor) { compactor.move(block_); }

 private:
  void swap(Chunk& other) noexcept;

  Block<char> block_;
  uint32_t size_ = 0;
  uint16_t count_ = 0;
  bool may_refer_ = false;
};

/// Replaces `removed` of the `size` bytes of `block`, from `offset` on, with `bytes` from elsewhere.
void splice_block(Block<char>& block, size_t size, size_t offset, size_t removed, std::string_view bytes);

}  // namespace dunlin::json
