#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <string_view>
#include <utility>
#include <variant>

#include "dunlin/base/bytes.h"

/// The bytes of a JSON value: a tag, and then what the tag calls for. They never leave the process.
///
/// A container gives the size of its body, so a search steps over it at once. The body of an array is its
/// elements; that of an object is a string and a value for each member. A value has one of three shapes:
///
/// - *packed*: a scalar, or a string or container of at most kMaxPacked bytes. All within it is packed too.
/// - *wide*: the same layout for a longer one. Parsers make it; an edit would have to move all of it.
/// - a *reference* to a heap object, which is what a Document makes of a wide value.
///
/// A *flat* value has no references in it, and a *stored* value nothing wide but the names of members.
namespace dunlin::json {

inline constexpr size_t kMaxPacked = 2048;
/// How many containers may lie within each other.
inline constexpr size_t kMaxDepth = 128;

/// An integer is unsigned only if it is above INT64_MAX. A double is finite.
using Number = std::variant<int64_t, uint64_t, double>;

// NOLINTNEXTLINE(readability-enum-initial-value): the first two stand for ranges
enum class Tag : uint8_t {
  /// Plus the length. A *plain* string has no character that JSON text must escape.
  kShortPlainString = 0x00,
  /// Plus the number.
  kSmallInteger = 0x80,
  kNull = 0xe0,
  kFalse,
  kTrue,
  kInt8,
  kInt16,
  kInt32,
  kInt64,
  kUint64,
  /// A double that is an integer divided by a power of ten, whose exponent is in the low bits.
  kDecimal16,
  kDecimal32,
  kDouble,
  /// A 16-bit size follows.
  kPlainString,
  kString,
  kArray,
  kObject,
  /// A 32-bit size follows.
  kWidePlainString,
  kWideString,
  kWideArray,
  kWideObject,
  /// A pointer follows.
  kLongString,
  kLargeArray,
  kLargeObject,
  /// Only at the start of a Document's block.
  kCompressed,
};

inline constexpr size_t kPackedHeader = 1 + sizeof(uint16_t);
inline constexpr size_t kWideHeader = 1 + sizeof(uint32_t);
inline constexpr size_t kReferenceSize = 1 + sizeof(void*);
inline constexpr size_t kMaxNumberSize = 1 + sizeof(double);

inline Tag tag_at(const char* at) { return static_cast<Tag>(*at); }
constexpr bool is_wide(Tag tag) { return tag >= Tag::kWidePlainString && tag <= Tag::kWideObject; }
constexpr bool is_reference(Tag tag) { return tag >= Tag::kLongString && tag <= Tag::kLargeObject; }

inline size_t encoded_size(const char* at) {
  static constexpr std::array<uint8_t, 11> kScalarSizes = {1, 1, 1, 2, 3, 5, 9, 9, 3, 5, 9};
  const Tag tag = tag_at(at);
  if (tag < Tag::kSmallInteger) return 1 + std::to_underlying(tag);
  if (tag < Tag::kNull) return 1;
  if (tag < Tag::kPlainString) return kScalarSizes[std::to_underlying(tag) - std::to_underlying(Tag::kNull)];
  if (tag < Tag::kWidePlainString) return kPackedHeader + load<uint16_t>(at + 1);
  return is_wide(tag) ? kWideHeader + load<uint32_t>(at + 1) : kReferenceSize;
}

/// What follows the header of a string or container. Requires that it is no reference.
inline std::string_view body_at(const char* at) {
  const Tag tag = tag_at(at);
  if (tag < Tag::kSmallInteger) return {at + 1, std::to_underlying(tag)};
  if (is_wide(tag)) return {at + kWideHeader, load<uint32_t>(at + 1)};
  return {at + kPackedHeader, load<uint16_t>(at + 1)};
}

/// The value after `count` others.
inline const char* skip_values(const char* at, size_t count) {
  for (; count > 0; --count) at += encoded_size(at);
  return at;
}

/// Where the member of this name starts among `members`, or null.
inline const char* find_member(std::string_view members, std::string_view name) {
  for (const char* at = members.begin(); at != members.end();) {
    const std::string_view each = body_at(at);
    if (equal_bytes(each, name)) return at;
    at = each.end() + encoded_size(each.end());
  }
  return nullptr;
}

template <class Node>
Node* referent_at(const char* at) {
  return std::bit_cast<Node*>(load<uintptr_t>(at + 1));
}

bool needs_no_escapes(std::string_view text);
Number number_at(const char* at);

/// These return the end of what they wrote. A string takes at most kWideHeader bytes more than its text.
char* write_number(Number number, char* out);
inline char* write_string(std::string_view text, bool is_plain, char* out) {
  if (is_plain && text.size() < std::to_underlying(Tag::kSmallInteger)) {
    *out = static_cast<char>(text.size());
    return copy_bytes(text, out + 1);
  }
  if (text.size() <= kMaxPacked) {
    store(out, is_plain ? Tag::kPlainString : Tag::kString);
    store(out + 1, static_cast<uint16_t>(text.size()));
    return copy_bytes(text, out + kPackedHeader);
  }
  store(out, is_plain ? Tag::kWidePlainString : Tag::kWideString);
  store(out + 1, static_cast<uint32_t>(text.size()));
  return copy_bytes(text, out + kWideHeader);
}

}  // namespace dunlin::json
