#include "dunlin/containers/quicklist_node.h"

#include <lz4.h>

#include <algorithm>
#include <cassert>
#include <vector>

#include "dunlin/base/bytes.h"

namespace dunlin {
namespace {

constexpr size_t kMaxSpareBytes = 16 * 1024;
constexpr size_t kMinCompressedNodeBytes = 48;

}  // namespace

QuickListNode::QuickListNode(ziplist::View original)
    : capacity_(size_class(original.bytes().size())),
      byte_size_(static_cast<uint32_t>(original.bytes().size())),
      count_(static_cast<uint32_t>(original.size())) {
  block_ = allocate_block<char>(capacity_);
  copy_bytes(original.bytes(), block_.get());
}

QuickListNode::QuickListNode(Element only, size_t capacity, ListEnd spare_at) : count_(1) {
  const char* const empty = ziplist::kEmpty.data();
  const ziplist::Splice change(ziplist::View(empty), ziplist::View::begin(), 0, {&only, 1});
  byte_size_ = static_cast<uint32_t>(change.new_size());
  capacity_ = size_class(std::max<size_t>(byte_size_, capacity));
  if (spare_at == ListEnd::kFront) offset_ = static_cast<uint32_t>(capacity_ - byte_size_);
  block_ = allocate_block<char>(capacity_);
  change.apply(empty, block_.get() + offset_);
}

QuickListNode QuickListNode::clone() const {
  if (!is_compressed()) return QuickListNode(view());
  QuickListNode copy;
  copy.block_ = allocate_block<char>(capacity_);
  std::copy_n(block_.get(), capacity_, copy.block_.get());
  copy.capacity_ = capacity_;
  copy.byte_size_ = byte_size_;
  copy.count_ = count_;
  copy.state_ = state_;
  return copy;
}

bool QuickListNode::splice(ziplist::Position at, size_t count, std::span<const Element> elements,
                           size_t max_bytes) {
  assert(!is_compressed() && count <= count_);
  const ziplist::Splice change(view(), at, count, elements);
  const size_t size = change.new_size();
  if (size > max_bytes) return false;
  const ptrdiff_t offset = offset_ + (change.is_near_front() ? change.front_shift() : 0);
  const bool has_dwindled = size < byte_size_ && size < capacity_ / 4;
  if (offset >= 0 && offset + size <= capacity_ && !has_dwindled) [[likely]] {
    change.apply(block_.get() + offset_, block_.get() + offset);
    offset_ = static_cast<uint32_t>(offset);
  } else {
    apply_in_new_block(change);
  }
  byte_size_ = static_cast<uint32_t>(size);
  count_ = static_cast<uint32_t>(count_ + elements.size() - count);
  state_ = State::kOpen;
  return true;
}

// Room in proportion to the size makes the copying a constant amount per element. Most goes to the side in
// use, and some to the other, in case pushes alternate.
void QuickListNode::apply_in_new_block(const ziplist::Splice& change) {
  const size_t size = change.new_size();
  capacity_ = size_class(size + std::min(size / 4, kMaxSpareBytes));
  const size_t spare = capacity_ - size;
  const size_t offset = change.is_near_front() ? spare - spare / 8 : spare / 8;
  auto block = allocate_block<char>(capacity_);
  change.apply(block_.get() + offset_, block.get() + offset);
  block_ = std::move(block);
  offset_ = static_cast<uint32_t>(offset);
}

QuickListNode QuickListNode::split(size_t index) {
  QuickListNode rest(open());
  rest.splice(ziplist::View::begin(), index, {});
  splice(view().position_of(index), rest.size(), {});
  return rest;
}

void QuickListNode::append(const QuickListNode& other) {
  Block<char> scratch;
  const ziplist::View source = other.read(scratch);
  std::vector<Element> elements;
  elements.reserve(other.size());
  for (auto at = ziplist::View::begin(); at != source.end(); at = source.next(at)) {
    elements.push_back(source.at(at));
  }
  splice(open().end(), 0, elements);
}

void QuickListNode::compress() {
  if (state_ != State::kOpen || byte_size_ < kMinCompressedNodeBytes || byte_size_ > LZ4_MAX_INPUT_SIZE)
    return;
  const auto buffer = allocate_block<char>(byte_size_);
  const auto limit = static_cast<int>(byte_size_);
  const size_t size = LZ4_compress_default(block_.get() + offset_, buffer.get(), limit, limit);
  if (size == 0 || size_class(size) >= size_class(byte_size_)) {
    state_ = State::kIncompressible;
    return;
  }
  block_ = allocate_block<char>(size);
  std::copy_n(buffer.get(), size, block_.get());
  capacity_ = size;
  offset_ = 0;
  state_ = State::kCompressed;
}

void QuickListNode::shrink_to_fit() {
  if (is_compressed() || capacity_ <= size_class(byte_size_)) return;
  const State state = state_;
  *this = QuickListNode(view());
  state_ = state;
}

ziplist::View QuickListNode::expand(Block<char>& into) const {
  into = allocate_block<char>(size_class(byte_size_));
  const int size = static_cast<int>(byte_size_);
  // We compressed it ourselves, so a failure means damaged memory, which must reach no client or file.
  if (LZ4_decompress_safe(block_.get(), into.get(), static_cast<int>(capacity_), size) != size) std::abort();
  return ziplist::View(into.get());
}

void QuickListNode::decompress() {
  Block<char> expanded;
  expand(expanded);
  block_ = std::move(expanded);
  capacity_ = size_class(byte_size_);
  state_ = State::kOpen;
}

Status QuickListNode::check_invariants() const {
  if (capacity_ > usable_size(block_.get())) return Error("a node's capacity exceeds its block");
  if (!is_compressed() && size_t{offset_} + byte_size_ > capacity_)
    return Error("a node's bytes exceed its capacity");
  Block<char> scratch;
  const auto list = listpack::View::from_bytes({read(scratch).data(), byte_size_});
  if (!list) return Error("a node is not a well-formed listpack of its stated size");
  if (list->size() != count_) return Error("a node's entries are miscounted");
  return {};
}

}  // namespace dunlin
