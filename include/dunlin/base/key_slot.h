#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>

#include "dunlin/base/siphash.h"

namespace dunlin {

/// A cluster divides the keys into this many hash slots.
inline constexpr size_t kSlotCount = 16384;
using Slot = uint16_t;

/// CRC-16/XMODEM.
uint16_t crc16(std::string_view bytes);

/// By the key's hash tag, if it has one: what stands between its first `{` and the next `}`, unless empty.
Slot key_slot(std::string_view key);
/// The slot of all keys that match a glob pattern, if there can be only one.
std::optional<Slot> pattern_slot(std::string_view pattern);

/// A hash of hash_bytes() that also tells its key's slot, so that a request computes that only once.
inline uint64_t with_slot_noted(uint64_t hash, Slot slot) {
  return hash | (uint64_t{slot} + 1) << std::countr_zero(kSpareHashBits);
}
inline bool has_slot_noted(uint64_t hash) { return (hash & kSpareHashBits) != 0; }
/// Requires has_slot_noted() for a true answer, but is a valid slot for any hash.
inline Slot noted_slot(uint64_t hash) {
  return ((hash >> std::countr_zero(kSpareHashBits)) - 1) % kSlotCount;
}
inline Slot slot_of(HashedKey key) {
  return has_slot_noted(key.hash) ? noted_slot(key.hash) : key_slot(key.text);
}

}  // namespace dunlin
