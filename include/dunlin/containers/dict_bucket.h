#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cassert>
#include <cstdint>
#include <span>

#ifdef __SSE2__
#include <emmintrin.h>
#elif defined(__AARCH64EL__)
#include <arm_neon.h>
#endif

namespace dunlin {

class Compactor;

/// An address with a 16-bit tag in the bits that no address uses. All zero stands for nothing.
class DictLink {
 public:
  /// A node's tag is the top of its hash. Smaller tags than this mark a link to a spill.
  static constexpr uint16_t kFirstNodeTag = 64;

  DictLink() = default;
  DictLink(const void* address, uint16_t tag)
      : word_(uint64_t{tag} << kAddressBits | std::bit_cast<uint64_t>(address)) {
    assert(this->address() == address);
  }

  static uint16_t tag_of(uint64_t hash) {
    return std::max(static_cast<uint16_t>(hash >> kAddressBits), kFirstNodeTag);
  }
  uint16_t tag() const { return static_cast<uint16_t>(word_ >> kAddressBits); }
  void* address() const { return std::bit_cast<void*>(word_ & ((uint64_t{1} << kAddressBits) - 1)); }
  bool is_node() const { return tag() >= kFirstNodeTag; }
  void point_to(const void* address) { *this = {address, tag()}; }

 private:
  static constexpr unsigned kAddressBits = 48;

  uint64_t word_;
};

using DictLinks = std::array<DictLink, 8>;

/// A bit for each link that has `tag`, in plain arithmetic.
inline unsigned match_tags_portable(const DictLinks& links, uint16_t tag) {
  unsigned matches = 0;
  for (unsigned slot = 0; slot < links.size(); ++slot)
    matches |= (links[slot].tag() == tag ? 1U : 0U) << slot;
  return matches;
}

#ifdef __SSE2__
inline unsigned match_tags(const DictLinks& links, uint16_t tag) {
  const auto match_four = [wanted = _mm_set1_epi16(static_cast<int16_t>(tag))](const DictLink* four) {
    const auto* floats = reinterpret_cast<const float*>(four);
    const __m128 high_halves = _mm_shuffle_ps(_mm_loadu_ps(floats), _mm_loadu_ps(floats + 4), 0b11'01'11'01);
    // The sign of each half is the result for its upper 16 bits, the tag.
    return _mm_movemask_ps(_mm_castsi128_ps(_mm_cmpeq_epi16(_mm_castps_si128(high_halves), wanted)));
  };
  return match_four(links.data()) | match_four(links.data() + 4) << 4;
}
#elif defined(__AARCH64EL__)
inline unsigned match_tags(const DictLinks& links, uint16_t tag) {
  const auto two = [&](size_t first) {
    return vreinterpretq_u16_u8(vld1q_u8(reinterpret_cast<const uint8_t*>(&links[first])));
  };
  // A tag is every fourth lane, so taking the odd lanes twice leaves the tags.
  const uint16x8_t tags = vuzp2q_u16(vuzp2q_u16(two(0), two(2)), vuzp2q_u16(two(4), two(6)));
  const uint16x8_t bits = {1, 2, 4, 8, 16, 32, 64, 128};
  return vaddvq_u16(vandq_u16(vceqq_u16(tags, vdupq_n_u16(tag)), bits));
}
#else
inline unsigned match_tags(const DictLinks& links, uint16_t tag) { return match_tags_portable(links, tag); }
#endif

/// The nodes of a Dict whose hashes end in the same bits. It is one cache line, and all zero while empty.
///
///     up to 8 nodes   | n | n | n | n | n | 0 | 0 | 0 |
///     more            | n | n | n | n | n | n | n | * | --> | n | n | n | 0 |   the spill
///
/// A spill has room for a power of two of links, whose logarithm is the tag of the link to it. It is sorted
/// by falling tag, so a search takes logarithmic time however many nodes share the bucket.
///
/// Tables of these are mapped memory, so it has no destructor: whoever owns it calls clear().
class DictBucket {
 public:
  static constexpr size_t kSlots = std::tuple_size_v<DictLinks>;

  size_t size() const { return has_spill() ? kSlots - 1 + spilled().size() : size_in_line(); }
  /// Requires `index < size()`.
  void* operator[](size_t index) const {
    assert(index < size());
    return (index >= kSlots - 1 && has_spill() ? spill()[index - (kSlots - 1)] : links_[index]).address();
  }
  /// What the spill takes.
  size_t heap_bytes() const { return has_spill() ? spill().size_bytes() : 0; }
  /// Null unless there is a spill. Reading it costs a cache miss.
  const void* spill_address() const { return has_spill() ? spill().data() : nullptr; }

  /// The first link with this tag for whose address `is_wanted` holds, or null.
  template <class Test>
  [[gnu::always_inline]] DictLink* find(uint16_t tag, Test is_wanted) {
    for (unsigned matches = match_tags(links_, tag); matches != 0; matches &= matches - 1) {
      DictLink& link = links_[std::countr_zero(matches)];
      if (is_wanted(link.address())) return &link;
    }
    if (!has_spill()) return nullptr;
    for (DictLink& link : spilled_with(tag)) {
      if (is_wanted(link.address())) return &link;
    }
    return nullptr;
  }

  /// Calls `visit(DictLink&)` for each node.
  template <class Visit>
  void for_each(Visit visit) {
    for (DictLink& link : links_) {
      if (!link.is_node()) break;
      visit(link);
    }
    if (!has_spill()) return;
    for (DictLink& link : spill()) {
      if (!link.is_node()) break;
      visit(link);
    }
  }

  /// These return by how much heap_bytes() changed. `link` in remove() is from find().
  ptrdiff_t add(DictLink link) {
    const size_t used = size_in_line();
    if (used == kSlots) return add_to_spill(link);
    links_[used] = link;
    return 0;
  }
  ptrdiff_t remove(DictLink& link) {
    if (has_spill()) return remove_beside_spill(link);
    DictLink& last = links_[size_in_line() - 1];
    link = last;
    last = {};
    return 0;
  }
  ptrdiff_t clear();

  /// Gives the spill a new block, if that helps to empty a slab.
  void compact(Compactor& compactor);
  bool is_well_formed() const;

 private:
  /// Counts a link to a spill too.
  size_t size_in_line() const { return std::countr_zero(match_tags(links_, 0) | 1U << kSlots); }
  bool has_spill() const { return links_.back().tag() != 0 && !links_.back().is_node(); }
  /// All its room, the part in use, and the part with one tag. They require has_spill().
  std::span<DictLink> spill() const {
    assert(has_spill());
    return {static_cast<DictLink*>(links_.back().address()), size_t{1} << links_.back().tag()};
  }
  std::span<DictLink> spilled() const;
  std::span<DictLink> spilled_with(uint16_t tag) const;

  ptrdiff_t add_to_spill(DictLink link);
  ptrdiff_t remove_beside_spill(DictLink& link);
  void resize_spill(size_t capacity);

  DictLinks links_;
};

static_assert(sizeof(DictBucket) == 64);

}  // namespace dunlin
