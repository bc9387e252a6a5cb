#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include "dunlin/base/memory.h"
#include "dunlin/persistence/byte_stream.h"

namespace dunlin {

/// The next bytes of an input in one piece, with a running checksum of those that were consumed.
class InputWindow {
 public:
  explicit InputWindow(Source& source) : source_(&source) {}
  /// `bytes` are the whole input, and are not copied.
  explicit InputWindow(std::string_view bytes) : view_(bytes), unsummed_(bytes.data()), end_(bytes.size()) {}

  /// Valid until the next fill().
  std::string_view view() const { return view_; }
  /// Tries to make view() at least this long. Memory grows with the bytes that arrive, not with `size`.
  bool fill(uint64_t size) { return view_.size() >= size || refill(size); }
  void consume(size_t size) { view_.remove_prefix(size); }

  /// Of view() in the input.
  uint64_t offset() const { return end_ - view_.size(); }
  /// About how many bytes are left, if that is known.
  std::optional<uint64_t> remaining() const;
  /// Why a fill() failed, unless the input simply ended.
  const Status& status() const { return status_; }

  /// The CRC-64 of what was consumed since the start, or since restart_checksum().
  uint64_t checksum();
  void restart_checksum() {
    checksum_ = 0;
    unsummed_ = view_.data();
  }

 private:
  bool refill(uint64_t size);

  std::string_view view_;
  const char* unsummed_ = nullptr;
  /// The offset of the end of `view_`.
  uint64_t end_ = 0;
  uint64_t checksum_ = 0;
  Source* source_ = nullptr;
  Block<char> buffer_;
  size_t capacity_ = 0;
  Status status_;
};

}  // namespace dunlin
