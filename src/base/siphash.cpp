#include "dunlin/base/siphash.h"

#include <bit>

#include "dunlin/base/bytes.h"
#include "dunlin/base/random.h"

namespace dunlin {
namespace {

struct SipState {
  uint64_t v0, v1, v2, v3;

  [[gnu::always_inline]] void round() {
    v0 += v1;
    v2 += v3;
    v1 = std::rotl(v1, 13) ^ v0;
    v3 = std::rotl(v3, 16) ^ v2;
    v0 = std::rotl(v0, 32) + v3;
    v2 += v1;
    v1 = std::rotl(v1, 17) ^ v2;
    v3 = std::rotl(v3, 21) ^ v0;
    v2 = std::rotl(v2, 32);
  }

  [[gnu::always_inline]] void absorb(uint64_t word) {
    v3 ^= word;
    round();
    v0 ^= word;
  }
};

/// The bytes after the last whole word, read without a loop where there is a word to overlap with.
uint64_t last_bytes(std::string_view bytes) {
  const size_t count = bytes.size() % 8;
  if (count == 0) return 0;
  if (bytes.size() > 8) return load<uint64_t>(bytes.end() - 8) >> (64 - 8 * count);
  uint64_t word = 0;
  for (size_t i = 0; i < count; ++i) word |= uint64_t{static_cast<uint8_t>(bytes[i])} << (8 * i);
  return word;
}

SipKey draw_key() noexcept {
  SipKey key{};
  fill_secure_random(std::as_writable_bytes(std::span(&key, 1)));
  return key;
}

// Nothing may be hashed during static initialisation.
const SipKey process_key = draw_key();

}  // namespace

uint64_t siphash13(SipKey key, std::string_view bytes) {
  SipState state{key.low ^ 0x736f6d6570736575, key.high ^ 0x646f72616e646f6d, key.low ^ 0x6c7967656e657261,
                 key.high ^ 0x7465646279746573};
  for (size_t at = 0; at + 8 <= bytes.size(); at += 8) state.absorb(load<uint64_t>(&bytes[at]));
  state.absorb(last_bytes(bytes) | (bytes.size() << 56));
  state.v2 ^= 0xff;
  state.round();
  state.round();
  state.round();
  return state.v0 ^ state.v1 ^ state.v2 ^ state.v3;
}

uint64_t hash_bytes(std::string_view bytes) { return siphash13(process_key, bytes) & ~kSpareHashBits; }

}  // namespace dunlin
