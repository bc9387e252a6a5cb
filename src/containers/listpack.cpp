#include "dunlin/containers/listpack.h"

#include <algorithm>
#include <array>

#include "dunlin/base/bytes.h"

namespace dunlin::listpack {
namespace {

constexpr size_t kMaxHeadSize = 9;
constexpr size_t kMaxLengthFieldSize = 5;

char* write_length(char* to, size_t length) {
  const size_t size = length_field_size(length);
  for (size_t i = size - 1; i > 0; --i, length >>= 7) store(to + i, static_cast<uint8_t>(length | 0x80));
  store(to, static_cast<uint8_t>(length));
  return to + size;
}

/// An element in its shortest form.
class ShortestForm {
 public:
  explicit ShortestForm(Element element) {
    if (const auto value = element.to_integer()) {
      set_integer(*value);
      return;
    }
    text_ = element.bytes();
    const size_t size = text_.size();
    if (size < (1 << 6)) {
      set(kString6 | size, 0, 0);
    } else if (size < (1 << 12)) {
      set(kString12 | (size >> 8), size, 1);
    } else {
      set(kString32, size, 4);
    }
  }

  size_t size() const { return length() + length_field_size(length()); }

  char* write(char* to) const {
    store(to++, tag_);
    for (size_t i = 0; i < number_size_; ++i) store(to++, static_cast<uint8_t>(number_ >> (8 * i)));
    return write_length(copy_bytes(text_, to), length());
  }

 private:
  size_t length() const { return 1 + number_size_ + text_.size(); }

  void set(uint64_t tag, uint64_t number, size_t number_size) {
    tag_ = static_cast<uint8_t>(tag);
    number_ = number;
    number_size_ = number_size;
  }

  void set_integer(int64_t value) {
    const auto bits = static_cast<uint64_t>(value);
    const int64_t magnitude = value < 0 ? ~value : value;
    if (bits < kString6) {
      set(bits, 0, 0);
    } else if (magnitude < (1 << 12)) {
      set(kInt13 | ((bits >> 8) & 0x1f), bits, 1);
    } else if (magnitude <= INT16_MAX) {
      set(kInt16, bits, 2);
    } else if (magnitude < (1 << 23)) {
      set(kInt24, bits, 3);
    } else if (magnitude <= INT32_MAX) {
      set(kInt32, bits, 4);
    } else {
      set(kInt64, bits, 8);
    }
  }

  uint8_t tag_ = 0;
  /// What follows the tag: an integer or a length, or the rest of one.
  uint64_t number_ = 0;
  size_t number_size_ = 0;
  std::string_view text_;
};

/// The size of the entry that `rest` starts with, if it is whole and ends in its own length.
std::optional<size_t> checked_entry_size(std::string_view rest) {
  // Decoding from a padded copy cannot read past the input.
  std::array<char, kMaxHeadSize> head{};
  rest.copy(head.data(), head.size());
  if (load<uint8_t>(head.data()) > kInt64) return std::nullopt;
  const Entry entry(head.data());
  if (entry.size() > rest.size()) return std::nullopt;
  std::array<char, kMaxLengthFieldSize> field{};
  const std::string_view expected(field.data(), write_length(field.data(), entry.length));
  if (!rest.substr(entry.length).starts_with(expected)) return std::nullopt;
  return entry.size();
}

}  // namespace

void Entry::decode_wide(const char* start) {
  const auto set_integer = [this](int64_t value, size_t size) {
    element = Element(value);
    length = size;
  };
  const auto set_string = [this, start](size_t head_size, size_t size) {
    element = Element({start + head_size, size});
    length = head_size + size;
  };
  const auto tag = load<uint8_t>(start);
  const uint16_t two_bytes = __builtin_bswap16(load<uint16_t>(start));
  if (tag < kString12) {
    set_integer(static_cast<int16_t>(two_bytes << 3) >> 3, 2);
  } else if (tag < kString32) {
    set_string(2, two_bytes & 0xfffU);
  } else if (tag == kString32) {
    set_string(5, load<uint32_t>(start + 1));
  } else if (tag == kInt16) {
    set_integer(load<int16_t>(start + 1), 3);
  } else if (tag == kInt24) {
    set_integer(load<int32_t>(start) >> 8, 4);
  } else if (tag == kInt32) {
    set_integer(load<int32_t>(start + 1), 5);
  } else {
    set_integer(load<int64_t>(start + 1), 9);
  }
}

std::optional<View> View::from_bytes(std::string_view bytes) {
  if (bytes.size() < kEmpty.size() || load<uint8_t>(&bytes.back()) != kEndMark) return std::nullopt;
  const View list(&bytes.front());
  if (list.bytes().size() != bytes.size()) return std::nullopt;
  size_t count = 0;
  for (Position at = begin(); at != list.end(); ++count) {
    const auto size = checked_entry_size(bytes.substr(at, list.end() - at));
    if (!size) return std::nullopt;
    at += *size;
  }
  const size_t stated = load<uint16_t>(&bytes[kCountField]);
  if (stated != kUnknownCount && stated != count) return std::nullopt;
  return list;
}

size_t View::size() const {
  size_t count = load<uint16_t>(data_ + kCountField);
  if (count != kUnknownCount) return count;
  count = 0;
  for (Position at = end(); at != begin(); at = previous(at)) ++count;
  return count;
}

}  // namespace dunlin::listpack

namespace dunlin {

ListPack::ListPack(listpack::View original) : block_(allocate_block<char>(original.bytes().size())) {
  copy_bytes(original.bytes(), block_.get());
}

void ListPack::splice(Position at, size_t count, std::span<const Element> elements) {
  const size_t old_size = bytes().size();
  Position rest = at;
  size_t removed = 0;
  for (; removed < count && rest != old_size - 1; ++removed) rest = view().next(rest);
  size_t new_rest = at;
  for (const Element element : elements) new_rest += listpack::ShortestForm(element).size();
  const size_t new_size = old_size - rest + new_rest;

  if (new_size > old_size) make_room(new_size);
  char* const data = block_.get();
  if (new_rest != rest) std::memmove(data + new_rest, data + rest, old_size - rest);
  char* to = data + at;
  for (const Element element : elements) to = listpack::ShortestForm(element).write(to);
  update_header(new_size, elements.size(), removed);
  if (new_size < old_size && size_class(new_size) < memory_usage()) resize_block(block_, new_size);
}

void ListPack::push_back(Element element) {
  const listpack::ShortestForm form(element);
  const size_t new_size = bytes().size() + form.size();
  make_room(new_size);
  store(form.write(block_.get() + view().end()), listpack::kEndMark);
  update_header(new_size, 1, 0);
}

/// The allocator's size classes grow geometrically, so appending seldom moves the block.
void ListPack::make_room(size_t size) {
  if (size > memory_usage()) resize_block(block_, size_class(size));
}

void ListPack::update_header(size_t size, size_t added, size_t removed) {
  store(block_.get(), static_cast<uint32_t>(size));
  char* const count_field = block_.get() + listpack::kCountField;
  if (const size_t count = load<uint16_t>(count_field); count != listpack::kUnknownCount) {
    store(count_field, static_cast<uint16_t>(std::min(count + added - removed, listpack::kUnknownCount)));
  }
}

}  // namespace dunlin
