#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <string_view>
#include <vector>

#include "dunlin/base/key_slot.h"

namespace dunlin::cluster {

/// Both ends are included.
struct SlotRange {
  Slot first;
  Slot last;
};

class SlotSet {
 public:
  /// On the bus, slot n is bit n % 8 of byte n / 8.
  static constexpr size_t kBytes = kSlotCount / 8;
  /// Requires kBytes of them.
  static SlotSet from_bytes(std::string_view bytes);
  std::string_view bytes() const { return {reinterpret_cast<const char*>(words_.data()), kBytes}; }

  bool contains(Slot slot) const { return (words_[slot / 64] >> (slot % 64) & 1) != 0; }
  void add(Slot slot) { words_[slot / 64] |= uint64_t{1} << (slot % 64); }
  void remove(Slot slot) { words_[slot / 64] &= ~(uint64_t{1} << (slot % 64)); }
  bool empty() const { return *this == SlotSet(); }
  size_t size() const;
  std::vector<SlotRange> ranges() const;

  bool operator==(const SlotSet&) const = default;
  /// Union, intersection and difference.
  SlotSet operator|(const SlotSet& other) const;
  SlotSet operator&(const SlotSet& other) const;
  SlotSet operator-(const SlotSet& other) const;

  /// Goes through the slots in rising order.
  class Iterator {
   public:
    Iterator(const SlotSet& set, size_t start) : set_(&set), slot_(set.find(start, true)) {}
    Slot operator*() const { return static_cast<Slot>(slot_); }
    Iterator& operator++() { return *this = {*set_, slot_ + 1}; }
    bool operator==(const Iterator&) const = default;

   private:
    const SlotSet* set_;
    size_t slot_;
  };
  Iterator begin() const { return {*this, 0}; }
  Iterator end() const { return {*this, kSlotCount}; }

 private:
  /// The first slot from `start` on that is, or is not, a member; kSlotCount if there is none.
  size_t find(size_t start, bool is_member) const;

  std::array<uint64_t, kSlotCount / 64> words_{};
};

}  // namespace dunlin::cluster
