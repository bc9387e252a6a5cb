#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <string_view>

#include "dunlin/base/bytes.h"
#include "dunlin/base/element.h"
#include "dunlin/base/memory.h"
#include "dunlin/persistence/byte_stream.h"
#include "dunlin/persistence/rdb/format.h"

namespace dunlin::rdb {

/// Encodes numbers and strings into a buffer in front of a Sink. After an error it drops what it is given,
/// so callers check once, at flush().
class Writer {
 public:
  Writer(Sink& sink, bool uses_lzf, size_t buffer_size);

  void byte(uint8_t value) { fixed(value); }
  template <class T>
  void fixed(T value) {
    if (room() < sizeof value) drain();
    store(cursor_, value);
    cursor_ += sizeof value;
  }
  void length(uint64_t value) {
    if (value < kLength14) [[likely]] {
      byte(static_cast<uint8_t>(value));
    } else {
      wide_length(value);
    }
  }
  void string(Element element);
  /// Without a length.
  void raw(std::string_view bytes);

  bool ok() const { return status_.has_value(); }
  Status flush();
  /// Of all that was flushed.
  uint64_t checksum() const { return checksum_; }
  uint64_t size() const { return size_; }

  /// Whether the reader is Redis 8.8 or Valkey 9, if set. It is asked only for the rare listpack that they
  /// and older servers cannot both read.
  std::function<bool()> has_newer_reader;

 private:
  /// Skips LZF for more and more strings of a size class while it keeps failing on them.
  struct Backoff {
    uint8_t skips_left = 0;
    uint8_t next_skips = 0;
  };

  size_t room() const { return end_ - cursor_; }
  void wide_length(uint64_t value);
  bool try_integer(int64_t value);
  bool try_lzf(std::string_view bytes);
  size_t compress(std::string_view bytes);
  void drain();
  void pass_on(std::string_view bytes);

  Sink& sink_;
  Block<char> buffer_;
  char* cursor_;
  char* end_;
  bool uses_lzf_;
  std::array<Backoff, 33> backoffs_{};
  Block<char> packed_;
  size_t packed_capacity_ = 0;
  uint64_t checksum_ = 0;
  uint64_t size_ = 0;
  Status status_;
};

}  // namespace dunlin::rdb
