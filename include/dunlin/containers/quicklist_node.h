#pragma once

#include <cassert>
#include <cstddef>
#include <cstdint>
#include <span>

#include "dunlin/base/compactor.h"
#include "dunlin/base/memory.h"
#include "dunlin/base/result.h"
#include "dunlin/containers/ziplist_ends.h"

namespace dunlin {

/// One ziplist of a QuickList, either compressed or open.
///
/// An open node may have spare room on both sides of its bytes. A change moves the shorter side, so at the
/// front it moves only the header.
class QuickListNode {
 public:
  explicit QuickListNode(ziplist::View original);
  explicit QuickListNode(Element only) : QuickListNode(only, 0, ListEnd::kBack) {}
  /// With a block of at least `capacity` bytes, whose spare room is all at one end.
  QuickListNode(Element only, size_t capacity, ListEnd spare_at);
  QuickListNode clone() const;

  size_t size() const { return count_; }
  /// Of the ziplist, whether or not it is compressed.
  size_t byte_size() const { return byte_size_; }
  size_t memory_usage() const { return sizeof(*this) + usable_size(block_.get()); }
  bool is_compressed() const { return state_ == State::kCompressed; }

  /// Requires an open node.
  ziplist::View view() const {
    assert(!is_compressed());
    return ziplist::View(block_.get() + offset_);
  }
  /// Leaves the node as it is: a compressed one is expanded into `scratch`.
  ziplist::View read(Block<char>& scratch) const { return is_compressed() ? expand(scratch) : view(); }
  ziplist::View open() {
    if (is_compressed()) decompress();
    return view();
  }

  /// Replaces `count` entries, which exist, unless the ziplist would pass `max_bytes`. Requires an open node.
  bool splice(ziplist::Position at, size_t count, std::span<const Element> elements,
              size_t max_bytes = UINT32_MAX);
  /// Moves the entries from `index` on into a new node.
  QuickListNode split(size_t index);
  void append(const QuickListNode& other);

  /// Stays open if that takes no more memory.
  void compress();
  void shrink_to_fit();
  void compact(Compactor& compactor) { compactor.move(block_); }

  /// For tests.
  Status check_invariants() const;

 private:
  enum class State : uint8_t { kOpen, kIncompressible, kCompressed };

  QuickListNode() = default;
  ziplist::View expand(Block<char>& into) const;
  void decompress();
  void apply_in_new_block(const ziplist::Splice& change);

  Block<char> block_;
  /// The size of the block, or of the compressed bytes in it.
  size_t capacity_ = 0;
  uint32_t offset_ = 0;
  uint32_t byte_size_ = 0;
  uint32_t count_ = 0;
  State state_ = State::kOpen;
};

static_assert(sizeof(QuickListNode) == 32);

}  // namespace dunlin
