#pragma once

#include <cstdint>
#include <cstring>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "dunlin/base/memory.h"

namespace dunlin {

/// Bytes that are made piece by piece, as fast as they are sent. It must not depend on anything that changes.
class LazyBytes {
 public:
  virtual ~LazyBytes() = default;
  /// About how many bytes are still to be made; 0 exactly when none are.
  virtual size_t expected_rest() const = 0;
  /// Not empty, and valid until the next call. Requires a rest.
  virtual std::string_view next_piece() = 0;
};

/// Bytes waiting to be sent: a queue of sealed segments, then an open block that takes appends.
/// It holds no memory while it is empty.
class OutputBuffer {
 public:
  /// Includes the expected rest of LazyBytes, so limits treat them as if they were all there.
  size_t size() const { return sealed_bytes_ + open_bytes().size(); }
  bool empty() const { return size() == 0; }
  /// That part of size() and memory_usage().
  size_t unmade_size() const;
  size_t segment_count() const { return sealed_.size() - first_; }
  /// Of the open block.
  size_t open_size() const { return open_bytes().size(); }
  size_t open_capacity() const { return static_cast<size_t>(end_ - begin_); }
  /// The bytes, shared ones too, with the spare room and the queue itself.
  size_t memory_usage() const {
    return sealed_bytes_ + open_capacity() + sealed_.capacity() * sizeof(Segment);
  }

  /// Room for `size` bytes. Write there, then pass the end of what was written to commit().
  char* reserve(size_t size) {
    if (static_cast<size_t>(end_ - cursor_) < size) grow(size);
    return cursor_;
  }
  void commit(char* end) { cursor_ = end; }

  void append(std::string_view bytes) {
    if (bytes.empty()) return;
    std::memcpy(reserve(bytes.size()), bytes.data(), bytes.size());
    cursor_ += bytes.size();
  }
  /// If `other` has overflowed, this does too.
  void append(OutputBuffer other) {
    overflowed_ = overflowed_ || other.overflowed_;
    append(other.take());
  }
  /// Queues `bytes` without copying them; `owner` keeps them alive and unchanged.
  void append_shared(std::shared_ptr<const void> owner, std::string_view bytes);
  /// Requires that `source` has a rest.
  void append_lazy(std::unique_ptr<LazyBytes> source);
  /// `offset` is an earlier size(), with nothing consumed since.
  void insert(size_t offset, std::string_view bytes);
  void truncate(size_t offset);

  /// Fills `parts` with the oldest bytes and returns how many parts it used. It stops at bytes not yet made.
  size_t peek(std::span<std::string_view> parts) const;
  void consume(size_t size);
  void clear();
  /// As clear(), but keeps the open block, for a buffer that is about to be filled again.
  void rewind() {
    if (segment_count() > 0) clear();
    cursor_ = begin_;
    array_limit_ = SIZE_MAX;
  }
  /// All the bytes, leaving the buffer empty.
  std::string take();

  /// Past about this size the buffer overflows: it drops what it holds and all that follows, so that one
  /// endless reply cannot exhaust memory. Its client must then be closed. A command may stop
  /// writing its reply then, but must still make all its changes.
  void set_limit(size_t limit) {
    limit_ = limit;
    array_limit_ = SIZE_MAX;
  }
  size_t limit() const { return limit_; }
  /// Tells that an array of `count` elements follows, where the request alone may have chosen the count.
  /// Whatever the limit, it overflows the buffer if it takes over 1 GiB plus four times the memory in use.
  void expect_array(size_t count);
  bool overflowed() const { return overflowed_; }

 private:
  struct Segment {
    Block<char> owned;
    std::shared_ptr<const void> shared;
    std::unique_ptr<LazyBytes> lazy;
    std::string_view bytes;

    size_t unmade() const { return lazy ? lazy->expected_rest() : 0; }
    size_t size() const { return bytes.size() + unmade(); }
  };

  std::string_view open_bytes() const { return {begin_, static_cast<size_t>(cursor_ - begin_)}; }
  void grow(size_t size);
  void seal();
  void make_next_piece(Segment& segment);
  void drop_open_block();
  bool overflows_with(size_t more);

  char* cursor_ = nullptr;
  char* end_ = nullptr;
  char* begin_ = nullptr;
  size_t sealed_bytes_ = 0;
  Block<char> open_;
  std::vector<Segment> sealed_;
  /// The segments before this one have been consumed.
  size_t first_ = 0;
  size_t limit_ = SIZE_MAX;
  size_t array_limit_ = SIZE_MAX;
  bool overflowed_ = false;
  /// Since it was last cleared.
  bool had_lazy_bytes_ = false;
};

}  // namespace dunlin
