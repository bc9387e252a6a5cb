#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string_view>

/// Strings seen as rows of bits. Bit 0 is the highest bit of the first byte.
namespace dunlin::bitmap {

/// The bits from `first` to `last`, both included.
struct Range {
  uint64_t first;
  uint64_t last;
};

/// Bits past the end read as zero.
bool get(std::string_view bytes, uint64_t offset);
/// Requires that `bytes` reaches `offset`.
void set(std::span<char> bytes, uint64_t offset, bool bit);

/// How many bits are set. `range` is not empty and lies within `bytes`.
uint64_t count(std::string_view bytes, Range range);
/// The first offset that holds `bit`. `range` is not empty and lies within `bytes`.
std::optional<uint64_t> find(std::string_view bytes, Range range, bool bit);

enum class Operation : uint8_t {
  kAnd,
  kOr,
  kXor,
  kNot,
  /// The bits that exactly one source has.
  kOne,
  /// Of the first source and the union of the others: the bits only in the first, only in the union, in both.
  kOnlyFirst,
  kOnlyOthers,
  kFirstAndOthers,
};

/// Fills `result`, which is as long as the longest source and overlaps none. Shorter sources count as padded
/// with zeros. There is at least one source, and kNot takes exactly one. The last three take two or more.
void combine(Operation operation, std::span<const std::string_view> sources, std::span<char> result);

enum class Overflow : uint8_t { kWrap, kSaturate, kFail };

/// An integer of 1 to 64 bits (63 if unsigned) at any offset, highest bit first.
struct Field {
  uint64_t offset;
  unsigned width;
  bool is_signed;

  /// The length of the shortest string that holds the field.
  size_t bytes_needed() const { return (offset + width + 7) / 8; }
  /// Bits past the end read as zero.
  int64_t read(std::string_view bytes) const;
  /// Stores the low bits of `value`. Requires bytes_needed() bytes.
  void write(std::span<char> bytes, int64_t value) const;
  /// What the field is to hold in place of `value`; empty if that is out of range and `overflow` is kFail.
  std::optional<int64_t> fit(__int128_t value, Overflow overflow) const;
};

}  // namespace dunlin::bitmap
