#pragma once

#include <bit>
#include <cstdint>
#include <utility>

#include "dunlin/base/zeroed_array.h"
#include "dunlin/containers/dict_bucket.h"

namespace dunlin {

/// One of a Dict's two tables: a power of two of buckets, or none. It owns their spills, but not the nodes.
class DictTable {
 public:
  DictTable() = default;
  explicit DictTable(size_t bucket_count) : buckets_(bucket_count) {
    assert(std::has_single_bit(bucket_count));
  }
  DictTable(DictTable&& other) noexcept
      : buckets_(std::move(other.buckets_)), spill_bytes_(std::exchange(other.spill_bytes_, 0)) {}
  DictTable& operator=(DictTable&& other) noexcept {
    std::swap(buckets_, other.buckets_);
    std::swap(spill_bytes_, other.spill_bytes_);
    return *this;
  }
  ~DictTable() {
    for (size_t index = bucket_count(); spill_bytes_ != 0;) {
      if (DictBucket& bucket = buckets_[--index]; bucket.heap_bytes() != 0) spill_bytes_ += bucket.clear();
    }
  }

  size_t bucket_count() const { return buckets_.size(); }
  bool exists() const { return bucket_count() != 0; }
  size_t bytes() const { return buckets_.bytes() + spill_bytes_; }
  size_t spill_bytes() const { return spill_bytes_; }
  size_t index_of(uint64_t hash) const { return hash & (bucket_count() - 1); }
  DictBucket& operator[](size_t index) const {
    assert(index < bucket_count());
    return buckets_[index];
  }

  void add(const void* node, uint64_t hash) {
    spill_bytes_ += buckets_[index_of(hash)].add({node, DictLink::tag_of(hash)});
  }
  /// `link` is that of a node with this hash.
  void remove(DictLink& link, uint64_t hash) { spill_bytes_ += buckets_[index_of(hash)].remove(link); }

  /// Gives up a bucket whose nodes have moved on, as have those of all before it.
  void retire(size_t index) {
    if (DictBucket& bucket = buckets_[index]; bucket.heap_bytes() != 0) spill_bytes_ += bucket.clear();
    buckets_.retire_prefix(index, index + 1);
  }
  /// Gets all its pages at once, which costs less than a fault for each. Requires that it is empty.
  void warm_up() { buckets_.warm_prefix(0, bucket_count()); }

 private:
  ZeroedArray<DictBucket> buckets_;
  size_t spill_bytes_ = 0;
};

/// The cursor after `cursor` in a table of `mask + 1` buckets, or 0 at the end. It counts from the high bit
/// down, so the hash classes already visited stay visited when the table doubles or halves.
inline uint64_t next_scan_cursor(uint64_t cursor, uint64_t mask) {
  const uint64_t highest_zero = std::bit_floor(~cursor & mask);
  return highest_zero == 0 ? 0 : (cursor & (highest_zero - 1)) | highest_zero;
}

}  // namespace dunlin
