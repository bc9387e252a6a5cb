#pragma once

#include <bit>
#include <cstdint>
#include <string_view>

#include "dunlin/json/buffer.h"

namespace dunlin::json {

/// From a container to one of its children.
struct Step {
  static constexpr uint64_t kByName = UINT64_MAX;

  static Step to(std::string_view name) { return {.name = name}; }
  static Step to(size_t index) { return {.index = index}; }
  bool is_by_name() const { return index == kByName; }

  std::string_view name;
  uint64_t index = kByName;
};

/// A view of the steps from the root to a value. Unlike a Value it outlasts edits, other than to a container
/// on its way.
///
/// A step is a big-endian word, which is an index or else the size of a name that follows. So the bytes of a
/// location start with those of its ancestors and sort after those of earlier elements: editing in descending
/// order never moves a value that is still to come.
class Location {
 public:
  /// The root.
  Location() = default;
  explicit Location(std::string_view bytes) : bytes_(bytes) {}

  static void write(Step step, Buffer& out) {
    char* at = out.reserve(sizeof(uint64_t) + step.name.size());
    store(at, std::byteswap(step.is_by_name() ? kNameBit | step.name.size() : step.index));
    out.commit(copy_bytes(step.name, at + sizeof(uint64_t)));
  }

  std::string_view bytes() const { return bytes_; }
  bool is_root() const { return bytes_.empty(); }
  /// Also true of the same location.
  bool is_within(Location outer) const { return bytes_.starts_with(outer.bytes_); }
  size_t depth() const {
    size_t steps = 0;
    for (Location rest = *this; !rest.is_root(); rest.take_first()) ++steps;
    return steps;
  }

  /// These require !is_root().
  Step take_first() {
    const uint64_t word = std::byteswap(load<uint64_t>(bytes_.data()));
    const Step step =
        word < kNameBit ? Step::to(word) : Step::to(bytes_.substr(sizeof word, word - kNameBit));
    bytes_.remove_prefix(sizeof word + step.name.size());
    return step;
  }
  Step take_last() {
    for (Location rest = *this;;) {
      const size_t size = rest.bytes_.size();
      const Step step = rest.take_first();
      if (!rest.is_root()) continue;
      bytes_.remove_suffix(size);
      return step;
    }
  }

 private:
  static constexpr uint64_t kNameBit = uint64_t{1} << 63;

  std::string_view bytes_;
};

}  // namespace dunlin::json
