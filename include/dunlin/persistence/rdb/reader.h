#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "dunlin/base/bytes.h"
#include "dunlin/base/element.h"
#include "dunlin/persistence/input_window.h"
#include "dunlin/persistence/rdb/format.h"

namespace dunlin::rdb {

/// Decodes numbers and strings from input that may be damaged or hostile. It remembers the first problem and
/// from then on returns zeros and empty strings, so callers need to check ok() only to end their loops.
class Reader {
 public:
  explicit Reader(InputWindow& input) : input_(input) {}

  uint8_t byte() { return fixed<uint8_t>(); }
  template <class T>
  T fixed() {
    const std::string_view bytes = raw(sizeof(T));
    return bytes.empty() ? T() : load<T>(bytes.data());
  }
  uint64_t length() { return length_from(byte()); }

  /// What these three return is valid until the next read.
  Element string();
  std::string_view text() { return string().text(number_); }
  std::string_view raw(uint64_t size) {
    if (!ok() || !input_.fill(size)) [[unlikely]]
      return ran_out();
    const std::string_view bytes(input_.view().data(), size);
    input_.consume(size);
    return bytes;
  }

  /// For how many of `count` announced elements it is safe to make room, given the input that is left.
  size_t believable(uint64_t count) const;

  bool ok() const { return problem_.empty(); }
  /// Does nothing if there is a problem already.
  [[gnu::cold]] void fail(std::string_view problem);
  /// The problem and its offset. Requires !ok().
  Error error() const;

 private:
  uint64_t length_from(uint8_t prefix) { return prefix < kLength14 ? prefix : wide_length(prefix); }
  uint64_t wide_length(uint8_t prefix);
  std::string_view expand_lzf();
  [[gnu::cold]] std::string_view ran_out();

  InputWindow& input_;
  std::string problem_;
  uint64_t problem_offset_ = 0;
  NumberText number_;
  Block<char> expanded_;
  size_t expanded_capacity_ = 0;
};

}  // namespace dunlin::rdb
