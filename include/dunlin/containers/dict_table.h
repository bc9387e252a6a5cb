#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>

#include "dunlin/base/bytes.h"
#include "dunlin/base/zeroed_array.h"

#ifdef __SSE2__
#include <emmintrin.h>
#endif

namespace dunlin {

/// The slots of a bucket that matched, as a range of indexes.
template <unsigned kBitsPerSlot>
struct SlotSet {
  uint64_t bits;

  unsigned operator*() const { return std::countr_zero(bits) / kBitsPerSlot; }
  void operator++() { bits &= bits - 1; }
  bool operator==(const SlotSet&) const = default;
  bool empty() const { return bits == 0; }
  SlotSet begin() const { return *this; }
  static SlotSet end() { return {0}; }
};

/// Which of the low seven bytes of `tags` equal `tag`, in plain arithmetic.
inline SlotSet<8> match_tags_portable(uint64_t tags, uint8_t tag) {
  constexpr uint64_t kLowBits = 0x7f7f7f7f7f7f7f7f;
  const uint64_t difference = tags ^ (0x0101010101010101U * tag);
  return {~(((difference & kLowBits) + kLowBits) | difference) & 0x0080808080808080};
}

#ifdef __SSE2__
inline SlotSet<1> match_tags(uint64_t tags, uint8_t tag) {
  const __m128i equal =
      _mm_cmpeq_epi8(_mm_cvtsi64_si128(static_cast<int64_t>(tags)), _mm_set1_epi8(static_cast<char>(tag)));
  return {static_cast<uint64_t>(_mm_movemask_epi8(equal) & 0x7f)};
}
#else
inline SlotSet<8> match_tags(uint64_t tags, uint8_t tag) { return match_tags_portable(tags, tag); }
#endif

/// One cache line of a Dict. A tag is 0 for a free slot; otherwise it holds seven bits of the node's hash,
/// and kDisplaced if the node's home is an earlier bucket that was full.
struct DictBucket {
  static constexpr unsigned kSlots = 7;
  static constexpr uint8_t kDisplaced = 0x80;
  static constexpr uint8_t kUncountable = 0xff;

  std::array<uint8_t, kSlots> tags;
  /// How many nodes passed this bucket on their way to a later one. A search ends where this is zero.
  uint8_t passed;
  std::array<void*, kSlots> nodes;

  static uint8_t tag_of(uint64_t hash) { return std::max<uint8_t>(static_cast<uint8_t>(hash >> 57), 1); }
  auto match(uint8_t tag) const { return match_tags(load<uint64_t>(this), tag); }
  SlotSet<8> displaced() const { return {load<uint64_t>(this) & 0x0080808080808080}; }
  bool is_displaced(unsigned slot) const { return (tags[slot] & kDisplaced) != 0; }
};

static_assert(sizeof(DictBucket) == 64);

/// One of a Dict's two tables: a power of two of buckets, probed linearly, that knows nodes only by hash.
/// Rehashing drains it from the front; a probe skips the drained buckets as if they had all been passed.
class DictTable {
 public:
  DictTable() = default;
  explicit DictTable(size_t bucket_count) : buckets_(bucket_count) {}

  size_t bucket_count() const { return buckets_.size(); }
  size_t first_live() const { return drained_; }
  size_t live_count() const { return bucket_count() - drained_; }
  bool exists() const { return bucket_count() != 0; }
  size_t bytes() const { return buckets_.bytes(); }
  DictBucket& operator[](size_t index) const { return buckets_[index]; }
  size_t home_of(uint64_t hash) const { return hash & (bucket_count() - 1); }

  /// Calls `visit(bucket, displaced)` on each bucket that may hold a node whose home is `home`, until it
  /// returns true. `displaced` is the kDisplaced bit that such a node's tag has there.
  template <class Visit>
  [[gnu::always_inline]] void probe(size_t home, Visit visit) const {
    size_t index = std::max(home, drained_);
    uint8_t displaced = index == home ? 0 : DictBucket::kDisplaced;
    for (size_t left = live_count(); left > 0; --left) {
      DictBucket& bucket = buckets_[index];
      if (visit(bucket, displaced) || bucket.passed == 0) return;
      index = next(index);
      displaced = DictBucket::kDisplaced;
    }
  }

  /// Requires a free slot, and no drained bucket.
  void place(void* node, uint64_t hash) {
    uint8_t tag = DictBucket::tag_of(hash);
    for (size_t index = home_of(hash);; index = next(index)) {
      DictBucket& bucket = buckets_[index];
      if (const auto free = bucket.match(0); !free.empty()) {
        bucket.tags[*free] = tag;
        bucket.nodes[*free] = node;
        return;
      }
      if (bucket.passed != DictBucket::kUncountable) ++bucket.passed;
      tag |= DictBucket::kDisplaced;
    }
  }

  /// Frees the slot of a node with this `hash`.
  void vacate(DictBucket& bucket, unsigned slot, uint64_t hash) {
    bucket.tags[slot] = 0;
    for (size_t index = std::max(home_of(hash), drained_); &buckets_[index] != &bucket; index = next(index)) {
      if (buckets_[index].passed != DictBucket::kUncountable) --buckets_[index].passed;
    }
  }

  /// Gives up the first live bucket, whose nodes have moved to the other table.
  void drain_one() {
    buckets_.retire_prefix(drained_, drained_ + 1);
    ++drained_;
  }

 private:
  friend class NextDictTable;

  size_t next(size_t index) const { return index + 1 == bucket_count() ? drained_ : index + 1; }

  ZeroedArray<DictBucket> buckets_;
  size_t drained_ = 0;
};

/// A large table that is not in use yet, and gets its pages in steps.
class NextDictTable {
 public:
  explicit NextDictTable(size_t bucket_count) : table_(bucket_count) {}

  static bool is_needed_for(size_t bucket_count) {
    return bucket_count * sizeof(DictBucket) >= ZeroedMemory::kMappedSize;
  }
  size_t bytes() const { return table_.bytes(); }
  bool is_warm() const { return warm_buckets_ >= table_.bucket_count(); }
  void warm_up(size_t buckets) {
    table_.buckets_.warm_prefix(warm_buckets_, warm_buckets_ + buckets);
    warm_buckets_ += buckets;
  }
  DictTable take() { return std::move(table_); }

 private:
  DictTable table_;
  size_t warm_buckets_ = 0;
};

/// The cursor after `cursor` in a table of `mask + 1` buckets, or 0 at the end. It counts from the high bit
/// down, so the hash classes already visited stay visited when the table doubles or halves.
inline uint64_t next_scan_cursor(uint64_t cursor, uint64_t mask) {
  const uint64_t highest_zero = std::bit_floor(~cursor & mask);
  return highest_zero == 0 ? 0 : (cursor & (highest_zero - 1)) | highest_zero;
}

}  // namespace dunlin
