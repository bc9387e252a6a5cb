#include "dunlin/persistence/rdb/ziplist.h"

#include <algorithm>
#include <bit>
#include <utility>

#include "dunlin/base/bytes.h"
#include "dunlin/containers/listpack_encoding.h"

namespace dunlin::rdb {
namespace {
namespace zip {

constexpr size_t kLastField = 4;
constexpr size_t kCountField = 8;
constexpr size_t kHeaderSize = 10;
constexpr size_t kUnknownCount = UINT16_MAX;
constexpr uint8_t kWidePrevious = 0xfe;
constexpr size_t kWidePreviousSize = 5;
constexpr uint8_t kEndMark = 0xff;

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

/// Writes a byte and the low `size` bytes of `number`. Requires room for all eight.
char* put(char* to, uint64_t first, uint64_t number = 0, size_t size = 0) {
  store(to, static_cast<uint8_t>(first));
  if (size > 0) store(to + 1, number);
  return to + 1 + size;
}

char* put_integer(char* to, int64_t value) {
  if (value >= 0 && value <= kTwelve - kZero) return put(to, kZero + value);
  if (std::in_range<int8_t>(value)) return put(to, kInt8, value, 1);
  if (std::in_range<int16_t>(value)) return put(to, kInt16, value, 2);
  if (value >= -(1 << 23) && value < (1 << 23)) return put(to, kInt24, value, 3);
  return std::in_range<int32_t>(value) ? put(to, kInt32, value, 4) : put(to, kInt64, value, 8);
}

char* put_string(char* to, std::string_view text) {
  const size_t size = text.size();
  if (size < kString14) [[likely]] {
    to = put(to, size);
  } else if (size < (1 << 14)) {
    to = put(to, kString14 | size >> 8, size, 1);
  } else {
    to = put(to, kString32, std::byteswap(static_cast<uint32_t>(size)), 4);
  }
  return copy_bytes(text, to);
}

// Each take_ function consumes the start of `rest`, and gives nothing if that is damaged or cut short.

std::optional<size_t> take_previous(std::string_view& rest) {
  const char* const field = rest.data();
  const auto first = load<uint8_t>(field);
  const size_t size = first < kWidePrevious ? 1 : kWidePreviousSize;
  if (first == kEndMark || rest.size() <= size) return std::nullopt;
  rest.remove_prefix(size);
  return size == 1 ? first : load<uint32_t>(field + 1);
}

std::optional<Element> take_string(std::string_view& rest, size_t head_size, size_t size) {
  if (rest.size() < head_size + size) return std::nullopt;
  const std::string_view text(rest.data() + head_size, size);
  rest.remove_prefix(head_size + size);
  return text;
}

/// Loads the eight bytes that end with the integer; the header sees to it that they are there.
std::optional<Element> take_integer(std::string_view& rest, size_t size) {
  if (rest.size() <= size) return std::nullopt;
  rest.remove_prefix(1 + size);
  return Element(load<int64_t>(rest.data() - sizeof(int64_t)) >> (64 - 8 * size));
}

std::optional<Element> take_element(std::string_view& rest) {
  const char* const head = rest.data();
  const auto tag = load<uint8_t>(head);
  if (tag < kString14) [[likely]]
    return take_string(rest, 1, tag);
  if (tag >= kZero && tag <= kTwelve) {
    rest.remove_prefix(1);
    return Element(int64_t{tag} - kZero);
  }
  if (tag == kInt8) return take_integer(rest, 1);
  if (tag == kInt16) return take_integer(rest, 2);
  if (tag < kString32 && rest.size() >= 2)
    return take_string(rest, 2, std::byteswap(load<uint16_t>(head)) & 0x3fffU);
  if (tag == kInt24) return take_integer(rest, 3);
  if (tag == kInt32) return take_integer(rest, 4);
  if (tag == kInt64) return take_integer(rest, 8);
  if (tag == kString32 && rest.size() >= 5)
    return take_string(rest, 5, std::byteswap(load<uint32_t>(head + 1)));
  return std::nullopt;
}

}  // namespace zip
}  // namespace

std::string_view encode_ziplist(ziplist::View list, Block<char>& storage) {
  // An entry grows by a byte at most, and by four more after a long one.
  const size_t count = list.size();
  const size_t old_size = list.bytes().size();
  storage = allocate_block<char>(zip::kHeaderSize + old_size + count + old_size / 32 + sizeof(uint64_t));
  char* const data = storage.get();
  char* to = data + zip::kHeaderSize;
  size_t previous = 0;
  for (ziplist::Position at = ziplist::View::begin(), end = list.end(); at != end;) {
    const char* const entry = to;
    const Element element = list.read(at);
    to = previous < zip::kWidePrevious ? zip::put(to, previous)
                                       : zip::put(to, zip::kWidePrevious, previous, 4);
    to =
        element.is_integer() ? zip::put_integer(to, element.integer()) : zip::put_string(to, element.bytes());
    previous = to - entry;
  }
  store(data + zip::kLastField, static_cast<uint32_t>(to - data - previous));
  store(data + zip::kCountField, static_cast<uint16_t>(std::min(count, zip::kUnknownCount)));
  to = zip::put(to, zip::kEndMark);
  store(data, static_cast<uint32_t>(to - data));
  return {data, to};
}

[[gnu::flatten]] std::optional<ZipList> decode_ziplist(std::string_view bytes) {
  if (bytes.size() <= zip::kHeaderSize || load<uint32_t>(bytes.data()) != bytes.size() ||
      load<uint8_t>(&bytes.back()) != zip::kEndMark) {
    return std::nullopt;
  }
  // Only a string of over 125 bytes grows, and by less than one part in 64.
  const auto storage = allocate_block<char>(bytes.size() + bytes.size() / 64);
  char* const data = storage.get();
  char* to = data + listpack::kHeaderSize;
  size_t count = 0;
  size_t previous = 0;
  for (auto rest = bytes.substr(zip::kHeaderSize, bytes.size() - zip::kHeaderSize - 1); !rest.empty();
       ++count) {
    const size_t left = rest.size();
    if (zip::take_previous(rest) != previous) return std::nullopt;
    const auto element = zip::take_element(rest);
    if (!element) return std::nullopt;
    to = listpack::ShortestForm(*element).write(to);
    previous = left - rest.size();
  }
  store(to++, listpack::kEndMark);
  const size_t stated = load<uint16_t>(&bytes[zip::kCountField]);
  if (load<uint32_t>(&bytes[zip::kLastField]) != bytes.size() - 1 - previous ||
      (stated != zip::kUnknownCount && stated != count) || !std::in_range<uint32_t>(to - data)) {
    return std::nullopt;
  }
  store(data, static_cast<uint32_t>(to - data));
  store(data + listpack::kCountField, static_cast<uint16_t>(std::min(count, listpack::kUnknownCount)));
  return ZipList(ziplist::View(data));
}

}  // namespace dunlin::rdb
