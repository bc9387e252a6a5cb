#include "dunlin/membership/slot_set.h"

#include <algorithm>
#include <cassert>
#include <functional>

#include "dunlin/base/bytes.h"

namespace dunlin::cluster {

SlotSet SlotSet::from_bytes(std::string_view bytes) {
  assert(bytes.size() == kBytes);
  SlotSet set;
  set.words_ = load<decltype(words_)>(bytes.data());
  return set;
}

size_t SlotSet::size() const {
  size_t count = 0;
  for (const uint64_t word : words_) count += std::popcount(word);
  return count;
}

std::vector<SlotRange> SlotSet::ranges() const {
  std::vector<SlotRange> found;
  for (size_t first = find(0, true); first < kSlotCount;) {
    const size_t end = find(first, false);
    found.push_back({static_cast<Slot>(first), static_cast<Slot>(end - 1)});
    first = find(end, true);
  }
  return found;
}

SlotSet SlotSet::operator|(const SlotSet& other) const {
  SlotSet result;
  std::ranges::transform(words_, other.words_, result.words_.begin(), std::bit_or());
  return result;
}

SlotSet SlotSet::operator&(const SlotSet& other) const {
  SlotSet result;
  std::ranges::transform(words_, other.words_, result.words_.begin(), std::bit_and());
  return result;
}

SlotSet SlotSet::operator-(const SlotSet& other) const {
  SlotSet result;
  std::ranges::transform(words_, other.words_, result.words_.begin(),
                         [](uint64_t a, uint64_t b) { return a & ~b; });
  return result;
}

size_t SlotSet::find(size_t start, bool is_member) const {
  for (size_t at = start; at < kSlotCount; at += 64 - at % 64) {
    const uint64_t word = (is_member ? words_[at / 64] : ~words_[at / 64]) >> (at % 64);
    if (word != 0) return at + std::countr_zero(word);
  }
  return kSlotCount;
}

}  // namespace dunlin::cluster
