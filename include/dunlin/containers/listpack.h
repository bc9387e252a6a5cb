#pragma once

#include <cassert>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "dunlin/base/bytes.h"
#include "dunlin/base/compactor.h"
#include "dunlin/base/element.h"
#include "dunlin/base/memory.h"
#include "dunlin/base/result.h"

/// The listpack byte format of ZipList, streams and Redis 7's files. Numbers are little-endian unless marked.
///
///     listpack = size:u32 count:u16 entry... 0xff
///     entry    = (string | integer) length
///     string   = (10llllll | 1110llll llllllll | 0xf0 u32) bytes      the 12-bit length is big-endian
///     integer  = 0xxxxxxx | 110xxxxx xxxxxxxx                         signed, big-endian
///              | 0xf1 i16 | 0xf2 i24 | 0xf3 i32 | 0xf4 i64
///     length   = 0lllllll 1lllllll...                                 big-endian, read from its end
///
/// `size` counts every byte. A `count` of 65535 means that the entries must be counted. `length` is the size
/// of the string or integer before it.
namespace dunlin::listpack {

inline constexpr size_t kCountField = 4;
inline constexpr size_t kHeaderSize = 6;
inline constexpr size_t kUnknownCount = UINT16_MAX;
inline constexpr std::string_view kEmpty{"\x07\0\0\0\0\0\xff", kHeaderSize + 1};

/// The first byte of an entry.
enum Tag : uint8_t {
  kString6 = 0x80,
  kInt13 = 0xc0,
  kString12 = 0xe0,
  kString32 = 0xf0,
  kInt16 = 0xf1,
  kInt24 = 0xf2,
  kInt32 = 0xf3,
  kInt64 = 0xf4,
  kEndMark = 0xff,
};

/// The bytes of the `length` field. The wider forms start one number early, as in Redis 7.4's files.
constexpr size_t length_field_size(size_t length) {
  if (length < (1 << 7)) [[likely]]
    return 1;
  if (length < (1 << 14) - 1) return 2;
  if (length < (1 << 21) - 1) return 3;
  return length < (1 << 28) - 1 ? 4 : 5;
}

/// Whether an entry that starts with `tag` is a string of `tag - kString6` bytes.
constexpr bool is_short_string(uint8_t tag) { return (tag & kInt13) == kString6; }

/// The bytes of an entry without its `length` field.
inline size_t entry_length(const char* entry) {
  const auto tag = load<uint8_t>(entry);
  if (tag < kInt13) return tag < kString6 ? 1 : 1 + size_t{tag} - kString6;
  if (tag < kString12) return 2;
  if (tag < kString32) return 2 + (__builtin_bswap16(load<uint16_t>(entry)) & 0xfffU);
  if (tag == kString32) return size_t{5} + load<uint32_t>(entry + 1);
  return tag == kInt64 ? 9 : 3 + size_t{tag} - kInt16;
}

[[gnu::always_inline]] inline size_t entry_size(const char* entry) {
  const auto tag = load<uint8_t>(entry);
  if (is_short_string(tag)) [[likely]]
    return 2 + size_t{tag} - kString6;
  if (tag < kString6) return 2;
  if (tag < kString12) return 3;
  const size_t length = entry_length(entry);
  return length + length_field_size(length);
}

[[gnu::always_inline]] inline Element element_of(const char* entry) {
  const auto tag = load<uint8_t>(entry);
  if (is_short_string(tag)) [[likely]]
    return std::string_view(entry + 1, size_t{tag} - kString6);
  if (tag < kString6) return Element(int64_t{tag});
  const uint16_t two_bytes = __builtin_bswap16(load<uint16_t>(entry));
  if (tag < kString12) return Element(int64_t{static_cast<int16_t>(two_bytes << 3) >> 3});
  if (tag < kString32) return std::string_view(entry + 2, two_bytes & 0xfffU);
  if (tag == kString32) return std::string_view(entry + 5, load<uint32_t>(entry + 1));
  if (tag == kInt16) return Element(int64_t{load<int16_t>(entry + 1)});
  if (tag == kInt24) return Element(int64_t{load<int32_t>(entry) >> 8});
  return Element(tag == kInt32 ? load<int32_t>(entry + 1) : load<int64_t>(entry + 1));
}

/// The byte offset of an entry.
using Position = size_t;

/// Reads a well-formed listpack, whoever owns its bytes.
class View {
 public:
  explicit View(const char* data) : data_(data) {}
  /// Empty unless `bytes`, which may come from anywhere, is a whole, well-formed listpack.
  static std::optional<View> from_bytes(std::string_view bytes);
  /// Also takes the listpacks of Redis 8.8 and Valkey 9, where the wider `length` fields do not start early.
  /// One in which that shows is converted into `scratch`.
  static std::optional<View> from_any_release(std::string_view bytes, std::string& scratch);

  std::string_view bytes() const { return {data_, load<uint32_t>(data_)}; }
  bool empty() const { return end() == begin(); }
  /// Walks the list if it has 65535 entries or more.
  size_t size() const {
    const size_t count = load<uint16_t>(data_ + kCountField);
    return count != kUnknownCount ? count : count_entries();
  }

  static Position begin() { return kHeaderSize; }
  /// After the last entry.
  Position end() const { return load<uint32_t>(data_) - 1; }
  Position next(Position at) const { return at + entry_size(data_ + at); }
  /// Requires `at != begin()`; `at` may be end().
  Position previous(Position at) const {
    assert(at > begin() && at <= end());
    size_t length = load<uint8_t>(data_ + --at);
    if (length < 0x80) [[likely]]
      return at - length;
    length &= 0x7f;
    for (int shift = 7;; shift += 7) {
      const auto byte = load<uint8_t>(data_ + --at);
      length |= size_t{byte & 0x7fU} << shift;
      if (byte < 0x80) return at - length;
    }
  }
  Element at(Position at) const { return element_of(data_ + at); }
  /// at() and next() in one step.
  Element read(Position& at) const {
    const char* const entry = data_ + at;
    at += entry_size(entry);
    return element_of(entry);
  }

 private:
  size_t count_entries() const;

  const char* data_;
};

}  // namespace dunlin::listpack

namespace dunlin {

/// A sequence of strings and integers in one block, in the listpack format. Text that spells an integer is
/// stored as that integer. Elements passed in must not view this list, and callers keep it below 4 GiB.
class ListPack {
 public:
  /// A change invalidates the positions after the place that it touches.
  using Position = listpack::Position;

  ListPack() : ListPack(listpack::View(&listpack::kEmpty.front())) {}
  explicit ListPack(listpack::View original);

  listpack::View view() const { return listpack::View(block_.get()); }
  std::string_view bytes() const { return view().bytes(); }
  size_t memory_usage() const { return usable_size(block_.get()); }
  void compact(Compactor& compactor) { compactor.move(block_); }

  /// Inserts before `at`, which then is the position of the first new entry.
  void insert(Position at, std::span<const Element> elements) { splice(at, 0, elements); }
  void append(std::span<const Element> elements) { insert(view().end(), elements); }
  void push_back(Element element);
  void replace(Position at, Element element) { splice(at, 1, {&element, 1}); }
  /// Removes up to `count` entries; `at` then is the position of the entry that followed them.
  void erase(Position at, size_t count = 1) { splice(at, count, {}); }
  /// An erase and an insert in one move.
  void splice(Position at, size_t count, std::span<const Element> elements);

  /// For tests.
  Status check_invariants() const;

 private:
  void make_room(size_t size);
  void update_header(size_t size, size_t added, size_t removed);

  Block<char> block_;
};

static_assert(sizeof(ListPack) == sizeof(void*));

}  // namespace dunlin
