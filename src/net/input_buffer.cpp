#include "dunlin/net/input_buffer.h"

#include <algorithm>

#include "dunlin/base/bytes.h"

namespace dunlin {

namespace {

/// One very long argument tends to follow another, and what arrives of it as text has to be copied. So the
/// receive that ends one, and the next, take only this much text.
constexpr size_t kShortReceive = 9 * 1024;
constexpr size_t kVeryLongArgument = 48 * 1024;

}  // namespace

InputBuffer::Room InputBuffer::prepare(std::span<char> lent) {
  Room room{.text = prepare_text(lent)};
  if (reads_little_) room.text = room.text.first(std::min(room.text.size(), kShortReceive));
  if (detached_ && detached_->missing() > 0) {
    room.argument = detached_->prepare();
    if (room.argument.size() < detached_->missing()) room.text = {};
  }
  return room;
}

void InputBuffer::received(size_t size) {
  if (detached_ && detached_->missing() > 0) {
    const size_t of_argument = std::min(size, detached_->missing());
    detached_->received(of_argument);
    size -= of_argument;
  } else {
    reads_little_ = false;
  }
  bytes_ = {bytes_.data(), bytes_.size() + size};
}

std::span<char> InputBuffer::prepare_text(std::span<char> lent) {
  const size_t size = bytes_.size();
  if (size <= lent.size() / 2) {
    copy_bytes(bytes_, lent.data());
    bytes_ = {lent.data(), size};
    owned_.reset();
    capacity_ = 0;
    return lent.subspan(size);
  }
  // Growing by what has arrived, and not by what was announced, keeps a liar from costing memory.
  const size_t wanted = size + std::max(lent.size(), size / 2);
  if (!owned_ || bytes_.data() != owned_.get()) {
    move_to_own(wanted);
  } else if (capacity_ - size < lent.size()) {
    resize_block(owned_, capacity_ = wanted);
    bytes_ = {owned_.get(), size};
  }
  return {owned_.get() + size, capacity_ - size};
}

bool InputBuffer::detach(AwaitedArgument awaited) {
  const size_t size = awaited.end - awaited.begin - 2;
  // Until the parser has seen the stand-in, it awaits an argument that begins beyond the text.
  if (awaited.begin >= bytes_.size() || bytes_.size() - awaited.begin >= size) return false;
  const size_t header = bytes_.rfind('$', awaited.begin - 2);
  if (!detached_) detached_ = std::make_unique<DetachedArguments>();
  detached_->begin(header, bytes_.substr(header, awaited.begin - header), size, bytes_.substr(awaited.begin));
  // The text lies in `owned_` or in lent space, and both are writable.
  bytes_ = {bytes_.data(),
            copy_bytes(DetachedArguments::kStandIn, const_cast<char*>(bytes_.data()) + header)};
  reads_little_ = size >= kVeryLongArgument;
  return reads_little_;
}

void InputBuffer::move_to_own(size_t capacity) {
  Block<char> block = capacity == 0 ? nullptr : allocate_block<char>(capacity);
  if (block) copy_bytes(bytes_, block.get());
  bytes_ = {block.get(), bytes_.size()};
  owned_ = std::move(block);
  capacity_ = capacity;
}

}  // namespace dunlin
