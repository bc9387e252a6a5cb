#pragma once

#include "dunlin/base/bytes.h"
#include "dunlin/containers/listpack.h"

/// Writing the entries of a listpack. Each write returns its end.
namespace dunlin::listpack {

inline char* write_length(char* to, size_t length, size_t size) {
  for (size_t i = size - 1; i > 0; --i, length >>= 7) store(to + i, static_cast<uint8_t>(length | 0x80));
  store(to, static_cast<uint8_t>(length));
  return to + size;
}

inline char* write_length(char* to, size_t length) {
  return write_length(to, length, length_field_size(length));
}

/// A well-formed listpack as Redis 8.8 and Valkey 9 need it; see View::from_any_release(). Empty if it is the
/// same, as nearly all are.
std::optional<std::string> with_shortest_lengths(std::string_view bytes);

/// An element in its shortest form.
class ShortestForm {
 public:
  [[gnu::always_inline]] explicit ShortestForm(Element element) {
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

  [[gnu::always_inline]] char* write(char* to) const {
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

}  // namespace dunlin::listpack
