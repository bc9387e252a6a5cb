#include "dunlin/resp/output_buffer.h"

#include <algorithm>
#include <cassert>
#include <utility>

#include "dunlin/base/bytes.h"

namespace dunlin {
namespace {

constexpr size_t kFirstBlockSize = 1024;
/// Up to this size the open block grows, so that a usual turn's replies leave in one piece.
constexpr size_t kFullBlockSize = 32 * 1024;

}  // namespace

void OutputBuffer::append_shared(std::shared_ptr<const void> owner, std::string_view bytes) {
  if (bytes.empty() || overflows_with(bytes.size())) return;
  seal();
  Segment* last = segment_count() > 0 ? &sealed_.back() : nullptr;
  if (last && last->shared == owner && last->bytes.data() + last->bytes.size() == bytes.data()) {
    last->bytes = {last->bytes.data(), last->bytes.size() + bytes.size()};
  } else {
    sealed_.push_back({.shared = std::move(owner), .bytes = bytes});
  }
  sealed_bytes_ += bytes.size();
}

void OutputBuffer::append_lazy(std::unique_ptr<LazyBytes> source) {
  assert(source->expected_rest() > 0);
  if (overflows_with(source->expected_rest())) return;
  seal();
  sealed_bytes_ += source->expected_rest();
  had_lazy_bytes_ = true;
  sealed_.push_back({.lazy = std::move(source)});
  make_next_piece(sealed_.back());
}

size_t OutputBuffer::unmade_size() const {
  size_t bytes = 0;
  for (size_t i = first_; had_lazy_bytes_ && i < sealed_.size(); ++i) bytes += sealed_[i].unmade();
  return bytes;
}

void OutputBuffer::insert(size_t offset, std::string_view bytes) {
  reserve(bytes.size());
  if (overflowed_) return;
  if (offset >= sealed_bytes_) {
    char* at = begin_ + (offset - sealed_bytes_);
    std::memmove(at + bytes.size(), at, cursor_ - at);
    copy_bytes(bytes, at);
    cursor_ += bytes.size();
    return;
  }
  size_t index = sealed_.size();
  size_t start = sealed_bytes_;
  while (start > offset) start -= sealed_[--index].size();
  const std::string_view front = sealed_[index].bytes.substr(0, offset - start);
  sealed_[index].bytes.remove_prefix(front.size());
  auto block = allocate_block<char>(front.size() + bytes.size());
  const std::string_view joined(block.get(), copy_bytes(bytes, copy_bytes(front, block.get())));
  sealed_.insert(sealed_.begin() + static_cast<ptrdiff_t>(index),
                 {.owned = std::move(block), .bytes = joined});
  sealed_bytes_ += bytes.size();
}

void OutputBuffer::truncate(size_t offset) {
  if (offset >= size()) return;
  if (offset > sealed_bytes_) {
    cursor_ = begin_ + (offset - sealed_bytes_);
    return;
  }
  drop_open_block();
  while (sealed_bytes_ > offset) {
    Segment& last = sealed_.back();
    const size_t cut = std::min(last.size(), sealed_bytes_ - offset);
    sealed_bytes_ -= cut;
    cut == last.size() ? sealed_.pop_back() : last.bytes.remove_suffix(cut);
  }
}

size_t OutputBuffer::peek(std::span<std::string_view> parts) const {
  size_t used = 0;
  for (size_t index = first_; index < sealed_.size() && used < parts.size(); ++index) {
    parts[used++] = sealed_[index].bytes;
    if (sealed_[index].unmade() > 0) return used;
  }
  if (used < parts.size() && cursor_ != begin_) parts[used++] = open_bytes();
  return used;
}

void OutputBuffer::consume(size_t size) {
  if (size == this->size()) {
    clear();
    return;
  }
  while (size > 0 && sealed_bytes_ > 0) {
    Segment& segment = sealed_[first_];
    const size_t taken = std::min(size, segment.bytes.size());
    segment.bytes.remove_prefix(taken);
    sealed_bytes_ -= taken;
    size -= taken;
    if (segment.size() == 0) {
      sealed_[first_++] = {};
    } else if (segment.bytes.empty()) {
      make_next_piece(segment);
    }
  }
  begin_ += size;
  if (first_ * 2 > sealed_.size()) {
    sealed_.erase(sealed_.begin(), sealed_.begin() + static_cast<ptrdiff_t>(std::exchange(first_, 0)));
  }
}

void OutputBuffer::clear() {
  drop_open_block();
  sealed_ = std::vector<Segment>();
  first_ = 0;
  sealed_bytes_ = 0;
  had_lazy_bytes_ = false;
  array_limit_ = SIZE_MAX;
}

std::string OutputBuffer::take() {
  std::string bytes;
  bytes.reserve(size());
  for (Segment& segment : std::span(sealed_).subspan(first_)) {
    bytes += segment.bytes;
    while (segment.unmade() > 0) bytes += segment.lazy->next_piece();
  }
  bytes += open_bytes();
  clear();
  return bytes;
}

void OutputBuffer::expect_array(size_t count) {
  constexpr size_t kSmallestElement = 3;
  const size_t room = (size_t{1} << 30) + 4 * used_memory();
  array_limit_ = size() + room;
  overflows_with(std::min(count, room) * kSmallestElement);
}

void OutputBuffer::grow(size_t size) {
  overflows_with(size);
  if (open_bytes().size() + size > kFullBlockSize) seal();
  const std::string_view kept = open_bytes();
  const size_t usual = sealed_bytes_ > 0 && sealed_.back().owned
                           ? kFullBlockSize
                           : std::clamp(kept.size() * 4, kFirstBlockSize, kFullBlockSize);
  const size_t capacity = std::max(kept.size() + size, usual);
  auto block = allocate_block<char>(capacity);
  begin_ = block.get();
  cursor_ = copy_bytes(kept, begin_);
  end_ = begin_ + capacity;
  open_ = std::move(block);
}

void OutputBuffer::seal() {
  if (cursor_ != begin_) {
    sealed_bytes_ += open_bytes().size();
    sealed_.push_back({.owned = std::move(open_), .bytes = open_bytes()});
  }
  drop_open_block();
}

void OutputBuffer::make_next_piece(Segment& segment) {
  sealed_bytes_ -= segment.size();
  segment.bytes = segment.lazy->next_piece();
  sealed_bytes_ += segment.size();
}

void OutputBuffer::drop_open_block() {
  open_.reset();
  begin_ = cursor_ = end_ = nullptr;
}

bool OutputBuffer::overflows_with(size_t more) {
  overflowed_ = overflowed_ || size() + more > std::min(limit_, array_limit_);
  if (overflowed_) clear();
  return overflowed_;
}

}  // namespace dunlin
