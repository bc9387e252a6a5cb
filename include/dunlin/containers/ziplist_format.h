#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string_view>

#include "dunlin/base/bytes.h"
#include "dunlin/base/element.h"

/// The ziplist byte format, apart from who owns the bytes. Numbers are little-endian unless marked.
///
///     ziplist  = size:u32 last:u32 count:u16 entry... 0xff
///     entry    = previous (string | integer)
///     previous = u8 below 254 | 0xfe u32
///     string   = (00llllll | 01llllll llllllll | 0x80 u32) bytes     lengths are big-endian
///     integer  = 0xf1..0xfd (0 to 12) | 0xfe i8 | 0xc0 i16 | 0xf0 i24 | 0xd0 i32 | 0xe0 i64
///
/// `size` counts every byte. `last` is the offset of the last entry, or of 0xff if there is none. A `count`
/// of 65535 means that the entries must be counted. `previous` is the size of the entry before, 0 for the
/// first; its wide form may hold a small number.
namespace dunlin::ziplist {

inline constexpr size_t kSizeField = 0;
inline constexpr size_t kLastField = 4;
inline constexpr size_t kCountField = 8;
inline constexpr size_t kHeaderSize = 10;
inline constexpr size_t kUnknownCount = UINT16_MAX;
inline constexpr std::string_view kEmpty{"\x0b\0\0\0\x0a\0\0\0\0\0\xff", kHeaderSize + 1};
/// The most that an entry takes beyond its element's text.
inline constexpr size_t kMaxEntryOverhead = 10;

inline constexpr uint8_t kWidePrevious = 0xfe;
inline constexpr size_t kWidePreviousSize = 5;
inline constexpr uint8_t kEndMark = 0xff;

/// The first byte of a string or integer.
enum Tag : uint8_t {
  kString14 = 0x40,
  kString32 = 0x80,
  kInt16 = 0xc0,
  kInt32 = 0xd0,
  kInt64 = 0xe0,
  kInt24 = 0xf0,
  kZero = 0xf1,
  kTwelve = 0xfd,
  kInt8 = 0xfe,
};

/// An entry, decoded as far as its extent.
struct Entry {
  explicit Entry(const char* start) {
    const char* at = start + (load<uint8_t>(start) < kWidePrevious ? 1 : kWidePreviousSize);
    tag = load<uint8_t>(at);
    body = at + 1;
    if (tag < kString14) [[likely]] {
      body_size = tag;
    } else if (tag < kString32) {
      body_size = __builtin_bswap16(load<uint16_t>(at)) - (kString14 << 8);
      body += 1;
    } else if (is_integer()) {
      body_size = integer_size(tag);
    } else {
      body_size = __builtin_bswap32(load<uint32_t>(body));
      body += 4;
    }
  }

  static size_t integer_size(uint8_t tag) {
    if (tag < kInt24) return size_t{2} << ((tag - kInt16) >> 4);
    if (tag == kInt24) return 3;
    return tag == kInt8 ? 1 : 0;
  }

  bool is_integer() const { return tag >= kInt16; }
  const char* end() const { return body + body_size; }
  Element element() const { return is_integer() ? Element(integer()) : Element({body, body_size}); }

  int64_t integer() const {
    switch (tag) {
      case kInt8:
        return load<int8_t>(body);
      case kInt16:
        return load<int16_t>(body);
      case kInt24:
        return load<int32_t>(body - 1) >> 8;
      case kInt32:
        return load<int32_t>(body);
      case kInt64:
        return load<int64_t>(body);
      default:
        return tag - kZero;
    }
  }

  const char* body;
  size_t body_size;
  uint8_t tag;
};

/// The byte offset of an entry.
using Position = size_t;

/// Reads a well-formed ziplist. ZipList documents the members.
class View {
 public:
  explicit View(const char* data) : data_(data) {}
  explicit View(std::string_view bytes) : data_(bytes.data()) {}

  const char* data() const { return data_; }
  std::string_view bytes() const { return {data_, load<uint32_t>(data_ + kSizeField)}; }
  bool empty() const { return end() == begin(); }
  size_t size() const {
    const size_t count = load<uint16_t>(data_ + kCountField);
    return count != kUnknownCount ? count : count_entries();
  }

  static Position begin() { return kHeaderSize; }
  Position end() const { return load<uint32_t>(data_ + kSizeField) - 1; }
  /// end() if there is no entry.
  Position last() const { return load<uint32_t>(data_ + kLastField); }
  Position next(Position at) const { return Entry(data_ + at).end() - data_; }
  Position previous(Position at) const { return at - size_before(at); }
  Element at(Position at) const { return Entry(data_ + at).element(); }

  /// The size of the entry that ends at `at`; 0 at begin().
  size_t size_before(Position at) const {
    const auto first = load<uint8_t>(data_ + at);
    if (first < kWidePrevious) return first;
    return first == kEndMark ? at - last() : load<uint32_t>(data_ + at + 1);
  }

  Position position_of(size_t index) const;
  Position find(std::string_view text, size_t stride = 1) const;

 private:
  size_t count_entries() const;

  const char* data_;
};

/// The number of entries, if `bytes` is a whole, well-formed ziplist.
std::optional<size_t> validate(std::string_view bytes);

/// Stores `element` over the entry at `at` if it takes just as many bytes.
bool overwrite(char* data, Position at, Element element);

/// The replacement of a run of entries, measured before it is made so that the owner can find room once.
///
/// An entry that reaches 254 bytes widens the `previous` field of the next, which may reach 254 in turn.
/// That cascade is measured here too, and made in one backward pass. Fields never narrow again.
class Splice {
 public:
  /// Plans to replace up to `count` entries from `at` on by `elements`, which must outlive this object.
  Splice(View list, Position at, size_t count, std::span<const Element> elements);

  size_t old_size() const { return old_size_; }
  size_t new_size() const { return old_size_ + inserted_bytes_ - (to_ - from_) + cascade_bytes(); }
  /// Whether fewer bytes lie before the run than after it.
  bool is_near_front() const { return from_ - kHeaderSize < old_size_ - 1 - to_; }
  /// The `target` offset from `source` at which the bytes after the run stay where they are.
  ptrdiff_t front_shift() const { return static_cast<ptrdiff_t>(to_ - from_ - inserted_bytes_); }

  /// Writes the changed list, new_size() bytes, at `target`. It may overlap `source`, the list as measured.
  void apply(const char* source, char* target) const;

 private:
  size_t cascade_bytes() const { return widened_ * (kWidePreviousSize - 1); }
  void measure_cascade(View list);
  void cascade(char* rest) const;

  std::span<const Element> elements_;
  size_t old_size_;
  Position from_;
  Position to_;
  size_t removed_ = 0;
  size_t inserted_bytes_ = 0;
  /// The sizes of the entry before the run, and of the one before `to_` once the change is made.
  size_t size_before_;
  size_t size_before_rest_;
  /// How many entries from `to_` on get a wide field, and where they end.
  size_t widened_ = 0;
  Position cascade_end_;
  size_t last_widened_size_ = 0;
};

}  // namespace dunlin::ziplist
