#include "dunlin/containers/bitmap.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cassert>
#include <functional>

#include "dunlin/base/bytes.h"

#ifdef __x86_64__
#include <immintrin.h>
#elif defined(__aarch64__)
#include <arm_neon.h>
#endif

namespace dunlin::bitmap {
namespace {

/// As wide as the vector registers that every x86-64 and arm64 CPU has.
using Vector [[gnu::vector_size(16)]] = uint64_t;

uint8_t byte_at(std::string_view bytes, size_t index) { return static_cast<uint8_t>(bytes[index]); }

/// The bits of the byte at `index` that lie within `range`.
uint8_t mask_within(Range range, size_t index) {
  const unsigned from_first = index == range.first / 8 ? 0xff >> (range.first % 8) : 0xff;
  const unsigned up_to_last = index == range.last / 8 ? 0xff << (7 - range.last % 8) : 0xff;
  return static_cast<uint8_t>(from_first & up_to_last);
}

/// Inlined, so that it takes on the instruction set of its caller.
[[gnu::always_inline]] inline uint64_t count_by_words(std::string_view bytes) {
  uint64_t total = 0;
  size_t at = 0;
  for (; at + 8 <= bytes.size(); at += 8) total += __builtin_popcountll(load<uint64_t>(bytes.data() + at));
  for (; at < bytes.size(); ++at) total += __builtin_popcount(byte_at(bytes, at));
  return total;
}

#ifdef __x86_64__
[[gnu::target("popcnt")]] uint64_t count_with_popcnt(std::string_view bytes) { return count_by_words(bytes); }

/// Looks up the count of each half byte with a shuffle, 32 bytes at a time.
[[gnu::target("avx2,popcnt")]] uint64_t count_with_avx2(std::string_view bytes) {
  constexpr size_t kStep = sizeof(__m256i);
  constexpr size_t kBlock = 16 * kStep;  // few enough steps that a byte-wide sum cannot overflow
  const __m256i counts =
      _mm256_broadcastsi128_si256(_mm_setr_epi8(0, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4));
  const __m256i low_half = _mm256_set1_epi8(0x0f);
  __m256i totals = _mm256_setzero_si256();
  for (; bytes.size() >= kBlock; bytes.remove_prefix(kBlock)) {
    __m256i sums = _mm256_setzero_si256();
    for (size_t at = 0; at < kBlock; at += kStep) {
      const __m256i data = _mm256_loadu_si256(reinterpret_cast<const __m256i*>(bytes.data() + at));
      sums = _mm256_add_epi8(sums, _mm256_shuffle_epi8(counts, data & low_half));
      sums = _mm256_add_epi8(sums, _mm256_shuffle_epi8(counts, _mm256_srli_epi16(data, 4) & low_half));
    }
    totals += _mm256_sad_epu8(sums, _mm256_setzero_si256());
  }
  return totals[0] + totals[1] + totals[2] + totals[3] + count_by_words(bytes);
}
#elif defined(__aarch64__)
/// Counts each byte with one instruction, 64 bytes at a time.
uint64_t count_with_neon(std::string_view bytes) {
  constexpr size_t kStep = 4 * sizeof(uint8x16_t);
  constexpr size_t kBlock = 4 * kStep;  // few enough steps that a byte-wide sum cannot overflow
  uint64_t total = 0;
  for (; bytes.size() >= kBlock; bytes.remove_prefix(kBlock)) {
    uint8x16_t sums = vdupq_n_u8(0);
    for (size_t at = 0; at < kBlock; at += kStep) {
      const auto counts = [&](size_t part) {
        return vcntq_u8(load<uint8x16_t>(bytes.data() + at + part * sizeof sums));
      };
      sums += (counts(0) + counts(1)) + (counts(2) + counts(3));
    }
    total += vaddlvq_u8(sums);
  }
  return total + count_by_words(bytes);
}
#endif

uint64_t count_in_bytes(std::string_view bytes) {
#ifdef __x86_64__
  if (__builtin_cpu_supports("avx2")) return count_with_avx2(bytes);
  if (__builtin_cpu_supports("popcnt")) return count_with_popcnt(bytes);
  return count_by_words(bytes);
#elif defined(__aarch64__)
  return count_with_neon(bytes);
#else
  return count_by_words(bytes);
#endif
}

/// The index of the first byte from `at` on that is not `filler`, or the size if there is none.
size_t skip_filler(std::string_view bytes, size_t at, uint8_t filler) {
  const uint64_t pattern = 0x0101010101010101U * filler;
  const auto differences = [&](size_t vector) {
    return load<Vector>(bytes.data() + at + vector * sizeof(Vector)) ^ pattern;
  };
  for (; at + 4 * sizeof(Vector) <= bytes.size(); at += 4 * sizeof(Vector)) {
    const Vector any = differences(0) | differences(1) | differences(2) | differences(3);
    if ((any[0] | any[1]) != 0) break;
  }
  while (at < bytes.size() && byte_at(bytes, at) == filler) ++at;
  return at;
}

/// Sets each of the first `source.size()` bytes of `target` to `merge(its old value, that of source)`.
template <class Merge>
void merge_into(char* target, std::string_view source, Merge merge) {
  size_t at = 0;
  for (; at + sizeof(Vector) <= source.size(); at += sizeof(Vector)) {
    store(target + at, merge(load<Vector>(target + at), load<Vector>(source.data() + at)));
  }
  for (; at < source.size(); ++at) target[at] = static_cast<char>(merge(target[at], source[at]));
}

constexpr size_t kCombinedBlock =
    8 * 1024;  // stays in the first-level cache while every source passes over it

std::string_view part_of(std::string_view source, size_t offset, size_t size) {
  return source.substr(std::min(offset, source.size()), size);
}

/// Makes `block`, the part of the result that starts at byte `offset`.
void combine_block(Operation operation, std::span<const std::string_view> sources, size_t offset,
                   std::span<char> block) {
  for (size_t index = 0; index < sources.size(); ++index) {
    const auto part = part_of(sources[index], offset, block.size());
    if (operation == Operation::kNot) {
      merge_into(block.data(), part, [](auto /*old*/, auto bits) { return ~bits; });
    } else if (index == 0) {
      copy_bytes(part, block.data());
    } else if (operation == Operation::kAnd) {
      merge_into(block.data(), part, [](auto old, auto bits) { return old & bits; });
    } else if (operation == Operation::kOr) {
      merge_into(block.data(), part, [](auto old, auto bits) { return old | bits; });
    } else {
      merge_into(block.data(), part, [](auto old, auto bits) { return old ^ bits; });
    }
    if (index == 0 || operation == Operation::kAnd) std::ranges::fill(block.subspan(part.size()), '\0');
  }
}

/// The same for kOne. A source clears the bits that it has, and sets those of them that none before it had.
void keep_lone_bits(std::span<const std::string_view> sources, size_t offset, std::span<char> block) {
  std::array<char, kCombinedBlock> seen{};
  std::array<char, kCombinedBlock> fresh;
  std::ranges::fill(block, '\0');
  for (const std::string_view source : sources) {
    const auto part = part_of(source, offset, block.size());
    copy_bytes(part, fresh.data());
    merge_into(fresh.data(), {seen.data(), part.size()}, [](auto bits, auto known) { return bits & ~known; });
    merge_into(block.data(), part, [](auto lone, auto bits) { return lone & ~bits; });
    merge_into(block.data(), {fresh.data(), part.size()}, std::bit_or());
    merge_into(seen.data(), part, std::bit_or());
  }
}

/// The same for the operations that set the first source against the others.
void compare_with_first(Operation operation, std::span<const std::string_view> sources, size_t offset,
                        std::span<char> block) {
  combine_block(Operation::kOr, sources.subspan(1), offset, block);
  const auto first = part_of(sources.front(), offset, block.size());
  if (operation == Operation::kOnlyOthers) {
    merge_into(block.data(), first, [](auto others, auto bits) { return others & ~bits; });
    return;
  }
  if (operation == Operation::kOnlyFirst) {
    merge_into(block.data(), first, [](auto others, auto bits) { return bits & ~others; });
  } else {
    merge_into(block.data(), first, std::bit_and());
  }
  std::ranges::fill(block.subspan(first.size()), '\0');
}

/// The bytes that `field` touches, nine at most, as one big-endian number.
__uint128_t read_window(const Field& field, std::string_view bytes) {
  __uint128_t window = 0;
  for (size_t index = field.offset / 8; index < field.bytes_needed(); ++index) {
    window = window << 8 | (index < bytes.size() ? byte_at(bytes, index) : 0);
  }
  return window;
}

/// How many bits of its window follow `field`.
uint64_t bits_after(const Field& field) { return field.bytes_needed() * 8 - field.offset - field.width; }

/// The value that `field` has when it holds the low bits of `bits`.
int64_t truncate(const Field& field, __uint128_t bits) {
  const unsigned unused = 64 - field.width;
  const uint64_t at_top = static_cast<uint64_t>(bits) << unused;
  return field.is_signed ? static_cast<int64_t>(at_top) >> unused : static_cast<int64_t>(at_top >> unused);
}

}  // namespace

bool get(std::string_view bytes, uint64_t offset) {
  return offset / 8 < bytes.size() && (byte_at(bytes, offset / 8) & (0x80 >> (offset % 8))) != 0;
}

void set(std::span<char> bytes, uint64_t offset, bool bit) {
  assert(offset / 8 < bytes.size());
  const int mask = 0x80 >> (offset % 8);
  char& byte = bytes[offset / 8];
  byte = static_cast<char>(bit ? byte | mask : byte & ~mask);
}

uint64_t count(std::string_view bytes, Range range) {
  const auto count_at_edge = [&](size_t index) -> uint64_t {
    return std::popcount<uint8_t>(byte_at(bytes, index) & mask_within(range, index));
  };
  const size_t first = range.first / 8;
  const size_t last = range.last / 8;
  if (first == last) return count_at_edge(first);
  return count_at_edge(first) + count_in_bytes(bytes.substr(first + 1, last - first - 1)) +
         count_at_edge(last);
}

std::optional<uint64_t> find(std::string_view bytes, Range range, bool bit) {
  const uint8_t filler = bit ? 0x00 : 0xff;
  bytes = bytes.substr(0, range.last / 8 + 1);
  for (size_t index = range.first / 8; index < bytes.size(); index = skip_filler(bytes, index + 1, filler)) {
    const auto matches = static_cast<uint8_t>((byte_at(bytes, index) ^ filler) & mask_within(range, index));
    if (matches != 0) return index * 8 + std::countl_zero(matches);
  }
  return std::nullopt;
}

void combine(Operation operation, std::span<const std::string_view> sources, std::span<char> result) {
  for (size_t offset = 0; offset < result.size(); offset += kCombinedBlock) {
    const auto block = result.subspan(offset, std::min(kCombinedBlock, result.size() - offset));
    if (operation < Operation::kOne) {
      combine_block(operation, sources, offset, block);
    } else if (operation == Operation::kOne) {
      keep_lone_bits(sources, offset, block);
    } else {
      compare_with_first(operation, sources, offset, block);
    }
  }
}

int64_t Field::read(std::string_view bytes) const {
  return truncate(*this, read_window(*this, bytes) >> bits_after(*this));
}

void Field::write(std::span<char> bytes, int64_t value) const {
  assert(bytes.size() >= bytes_needed());
  const __uint128_t mask = ((__uint128_t{1} << width) - 1) << bits_after(*this);
  __uint128_t window = read_window(*this, {bytes.data(), bytes.size()}) & ~mask;
  window |= (static_cast<__uint128_t>(value) << bits_after(*this)) & mask;
  for (size_t index = bytes_needed(); index-- > offset / 8; window >>= 8) {
    bytes[index] = static_cast<char>(window);
  }
}

std::optional<int64_t> Field::fit(__int128_t value, Overflow overflow) const {
  const __int128_t highest = (__int128_t{1} << (is_signed ? width - 1 : width)) - 1;
  const __int128_t nearest = std::clamp(value, is_signed ? -highest - 1 : 0, highest);
  if (nearest == value || overflow == Overflow::kSaturate) return static_cast<int64_t>(nearest);
  if (overflow == Overflow::kFail) return std::nullopt;
  return truncate(*this, value);
}

}  // namespace dunlin::bitmap
