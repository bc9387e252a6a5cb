#include "dunlin/net/input_buffer.h"

#include <algorithm>

#include "dunlin/base/bytes.h"

namespace dunlin {

std::span<char> InputBuffer::prepare(std::span<char> lent, AwaitedArgument awaited) {
  const size_t size = bytes_.size();
  if (size <= lent.size() / 2) {
    copy_bytes(bytes_, lent.data());
    bytes_ = {lent.data(), size};
    owned_.reset();
    capacity_ = 0;
    return lent.subspan(size);
  }
  // Growing by what has arrived, and not by what was announced, keeps a liar from costing memory.
  size_t wanted = size + std::max(lent.size(), size / 2);
  // A request that is mostly one argument is likely to end soon after it.
  constexpr size_t kRoomForOptions = 1024;
  if (awaited.end > size && awaited.begin <= size / 2)
    wanted = std::min(wanted, awaited.end + kRoomForOptions);
  if (!owned_ || bytes_.data() != owned_.get()) {
    move_to_own(wanted);
  } else if (capacity_ - size < lent.size() && capacity_ < wanted) {
    resize_block(owned_, capacity_ = wanted);
    bytes_ = {owned_.get(), size};
  }
  return {owned_.get() + size, capacity_ - size};
}

void InputBuffer::move_to_own(size_t capacity) {
  Block<char> block = capacity == 0 ? nullptr : allocate_block<char>(capacity);
  if (block) copy_bytes(bytes_, block.get());
  bytes_ = {block.get(), bytes_.size()};
  owned_ = std::move(block);
  capacity_ = capacity;
}

}  // namespace dunlin
