#pragma once

#include <array>
#include <compare>
#include <cstdint>
#include <optional>
#include <string_view>

namespace dunlin {

/// Names an entry of a stream: a time in milliseconds, and a count within it.
struct StreamId {
  static constexpr StreamId max() { return {UINT64_MAX, UINT64_MAX}; }
  /// Reads "ms-seq", or "ms" with `default_seq`.
  static std::optional<StreamId> parse(std::string_view text, uint64_t default_seq = 0);

  /// Empty at the ends of the range.
  std::optional<StreamId> next() const {
    if (*this == max()) return std::nullopt;
    return StreamId{seq == UINT64_MAX ? ms + 1 : ms, seq + 1};
  }
  std::optional<StreamId> previous() const {
    if (is_zero()) return std::nullopt;
    return StreamId{seq == 0 ? ms - 1 : ms, seq - 1};
  }

  bool is_zero() const { return ms == 0 && seq == 0; }
  auto operator<=>(const StreamId&) const = default;

  uint64_t ms = 0;
  uint64_t seq = 0;
};

/// Both ends are included.
struct StreamRange {
  StreamId first;
  StreamId last = StreamId::max();
};

/// The text of an ID, without allocating.
class StreamIdText {
 public:
  explicit StreamIdText(StreamId id);

  std::string_view view() const { return {text_.data(), size_}; }

 private:
  static constexpr size_t kMaxDigits = 20;

  std::array<char, 2 * kMaxDigits + 1> text_;
  uint8_t size_;
};

}  // namespace dunlin
