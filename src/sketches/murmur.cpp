#include "dunlin/sketches/murmur.h"

#include "dunlin/base/bytes.h"

namespace dunlin::sketches {
namespace {

/// Takes in all of `bytes` but the last steps of mixing. `mix_in` joins the state and one scrambled word.
template <class Word, Word kMultiplier, int kShift>
Word absorb(std::string_view bytes, Word state, auto mix_in) {
  for (; bytes.size() >= sizeof(Word); bytes.remove_prefix(sizeof(Word))) {
    const Word word = load<Word>(bytes.data()) * kMultiplier;
    state = mix_in(state, (word ^ (word >> kShift)) * kMultiplier);
  }
  if (bytes.empty()) return state;
  Word tail = 0;
  for (size_t i = bytes.size(); i-- > 0;) tail = tail << 8 | static_cast<uint8_t>(bytes[i]);
  return (state ^ tail) * kMultiplier;
}

}  // namespace

uint32_t murmur32(std::string_view bytes, uint32_t seed) {
  static constexpr uint32_t kMultiplier = 0x5bd1e995;
  auto hash = absorb<uint32_t, kMultiplier, 24>(
      bytes, seed ^ static_cast<uint32_t>(bytes.size()),
      [](uint32_t state, uint32_t word) { return (state * kMultiplier) ^ word; });
  hash = (hash ^ (hash >> 13)) * kMultiplier;
  return hash ^ (hash >> 15);
}

uint64_t murmur64(std::string_view bytes, uint64_t seed) {
  static constexpr uint64_t kMultiplier = 0xc6a4a7935bd1e995;
  constexpr int kShift = 47;
  auto hash = absorb<uint64_t, kMultiplier, kShift>(
      bytes, seed ^ (bytes.size() * kMultiplier),
      [](uint64_t state, uint64_t word) { return (state ^ word) * kMultiplier; });
  hash = (hash ^ (hash >> kShift)) * kMultiplier;
  return hash ^ (hash >> kShift);
}

}  // namespace dunlin::sketches
