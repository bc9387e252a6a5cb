#pragma once

#include <cstdint>
#include <string_view>

namespace dunlin {

struct SipKey {
  uint64_t low;
  uint64_t high;
};

uint64_t siphash13(SipKey key, std::string_view bytes);

/// No Dict looks at these bits of a hash, so whoever holds it may note something about the key there.
inline constexpr uint64_t kSpareHashBits = uint64_t{0x7fff} << 33;

/// SipHash-1-3 under a key drawn at start-up, so that clients cannot craft collisions. kSpareHashBits are 0.
uint64_t hash_bytes(std::string_view bytes);

/// A view with its hash, so that a request hashes each key once.
struct HashedKey {
  HashedKey(std::string_view bytes) : text(bytes), hash(hash_bytes(bytes)) {}
  HashedKey(std::string_view bytes, uint64_t known_hash) : text(bytes), hash(known_hash) {}

  std::string_view text;
  uint64_t hash;
};

/// Lets standard containers of strings be searched by view, safely with keys that clients chose.
struct StringHash {
  using is_transparent = void;
  size_t operator()(std::string_view bytes) const { return hash_bytes(bytes); }
};

}  // namespace dunlin
