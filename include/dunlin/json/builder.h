#pragma once

#include <array>
#include <string_view>

#include "dunlin/base/result.h"
#include "dunlin/json/buffer.h"
#include "dunlin/json/value.h"

namespace dunlin::json {

inline constexpr ErrorText kTooDeep{"ERR recursion limit exceeded: JSON may be nested 128 levels deep"};
inline constexpr ErrorText kTooLarge{"ERR the JSON value is too large"};

/// Writes flat values to the end of a buffer. Whoever uses it checks their depth and their UTF-8.
class Builder {
 public:
  /// A container that has been opened. It must be closed before the one around it.
  class Open {
   private:
    friend class Builder;
    explicit Open(size_t start) : start_(start) {}

    size_t start_;
    size_t names_ = 0;
    /// A Bloom filter of the names so far.
    std::array<uint64_t, 8> seen_{};
    bool may_repeat_ = false;
  };

  explicit Builder(Buffer& out) : out_(out) {}

  void number(Number number) { out_.commit(write_number(number, out_.reserve(kMaxNumberSize))); }
  void string(std::string_view text) { string(text, needs_no_escapes(text)); }
  void string(std::string_view text, bool is_plain) {
    out_.commit(write_string(text, is_plain, out_.reserve(kWideHeader + text.size())));
  }
  /// Any value, flat or not. Requires that it is not in the buffer.
  void copy(Value value);

  Open open() {
    const size_t start = out_.size();
    out_.commit(out_.reserve(kWideHeader) + kWideHeader);
    return Open(start);
  }
  /// Starts a member, whose value must follow. A name that comes twice keeps its first place and its last
  /// value.
  void name(Open& object, std::string_view text, bool is_plain);
  void close_array(const Open& array) { close(array, Tag::kArray, Tag::kWideArray); }
  void close_object(const Open& object);

  /// False if a size may have overflowed its header; nothing that was written may then be read.
  bool fits() const { return out_.size() <= UINT32_MAX; }

 private:
  std::string_view body_of(const Open& container) const {
    return out_.view().substr(container.start_ + kWideHeader);
  }
  void close(const Open& container, Tag packed, Tag wide);
  void drop_repeated_names(const Open& object);

  Buffer& out_;
};

}  // namespace dunlin::json
