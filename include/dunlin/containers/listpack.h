#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string_view>

#include "dunlin/base/bytes.h"
#include "dunlin/base/element.h"
#include "dunlin/base/memory.h"

/// The listpack byte format of streams and of Redis 7's files. Numbers are little-endian unless marked.
///
///     listpack = size:u32 count:u16 entry... 0xff
///     entry    = (string | integer) length
///     string   = (10llllll | 1110llll llllllll | 0xf0 u32) bytes      the 12-bit length is big-endian
///     integer  = 0xxxxxxx | 110xxxxx xxxxxxxx (signed, big-endian) | 0xf1 i16 | 0xf2 i24 | 0xf3 i32 | 0xf4
///     i64 length   = 0lllllll 1lllllll...                                 big-endian, read from its end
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

/// The bytes of the `length` field. The wider forms start one number early, as in Redis's files.
constexpr size_t length_field_size(size_t length) {
  if (length < (1 << 7)) [[likely]]
    return 1;
  if (length < (1 << 14) - 1) return 2;
  if (length < (1 << 21) - 1) return 3;
  return length < (1 << 28) - 1 ? 4 : 5;
}

/// An entry, decoded.
struct Entry {
  explicit Entry(const char* start) {
    const auto tag = load<uint8_t>(start);
    if (tag < kString6) {
      element = Element(int64_t{tag});
    } else if (tag < kInt13) {
      element = Element({start + 1, size_t{tag} - kString6});
      length += tag - kString6;
    } else {
      decode_wide(start);
    }
  }

  size_t size() const { return length + length_field_size(length); }

  Element element{int64_t{0}};
  size_t length = 1;

 private:
  void decode_wide(const char* start);
};

/// The byte offset of an entry.
using Position = size_t;

/// Reads a well-formed listpack, whoever owns its bytes.
class View {
 public:
  explicit View(const char* data) : data_(data) {}
  /// Empty unless `bytes`, which may come from anywhere, is a whole, well-formed listpack.
  static std::optional<View> from_bytes(std::string_view bytes);

  std::string_view bytes() const { return {data_, load<uint32_t>(data_)}; }
  bool empty() const { return end() == begin(); }
  /// Walks the list if it has 65535 entries or more.
  size_t size() const;

  static Position begin() { return kHeaderSize; }
  /// After the last entry.
  Position end() const { return load<uint32_t>(data_) - 1; }
  Position next(Position at) const { return at + Entry(data_ + at).size(); }
  /// Requires `at != begin()`; `at` may be end().
  Position previous(Position at) const {
    size_t length = 0;
    for (int shift = 0;; shift += 7) {
      const auto byte = load<uint8_t>(data_ + --at);
      length |= size_t{byte & 0x7fU} << shift;
      if (byte < 0x80) return at - length;
    }
  }
  Element at(Position at) const { return Entry(data_ + at).element; }
  /// at() and next() in one step.
  Element read(Position& at) const {
    const Entry entry(data_ + at);
    at += entry.size();
    return entry.element;
  }

 private:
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

  /// Inserts before `at`, which then is the position of the first new entry.
  void insert(Position at, std::span<const Element> elements) { splice(at, 0, elements); }
  void append(std::span<const Element> elements) { insert(view().end(), elements); }
  void push_back(Element element);
  void replace(Position at, Element element) { splice(at, 1, {&element, 1}); }
  /// Removes up to `count` entries; `at` then is the position of the entry that followed them.
  void erase(Position at, size_t count = 1) { splice(at, count, {}); }
  /// An erase and an insert in one move.
  void splice(Position at, size_t count, std::span<const Element> elements);

 private:
  void make_room(size_t size);
  void update_header(size_t size, size_t added, size_t removed);

  Block<char> block_;
};

static_assert(sizeof(ListPack) == sizeof(void*));

}  // namespace dunlin
