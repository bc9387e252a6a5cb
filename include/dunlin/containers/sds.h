#pragma once

#include <cassert>
#include <cstddef>
#include <cstdint>
#include <span>
#include <string_view>

#include "dunlin/base/bytes.h"
#include "dunlin/base/compactor.h"
#include "dunlin/base/memory.h"
#include "dunlin/base/result.h"

namespace dunlin {

/// An owning, binary-safe, growable string the size of one pointer.
///
/// The block is `width | size | capacity | bytes`: one byte that tells the width (1, 2, 4 or 8) of the two
/// numbers after it, which is the least that holds the capacity. An empty string needs no block.
class Sds {
 public:
  Sds() = default;
  /// Takes no more room than `bytes` needs.
  explicit Sds(std::string_view bytes);

  size_t size() const { return block_ ? field(kSize) : 0; }
  size_t capacity() const { return block_ ? field(kCapacity) : 0; }
  bool empty() const { return size() == 0; }
  std::string_view view() const { return {data(), size()}; }
  std::span<char> bytes() { return {data(), size()}; }
  size_t memory_usage() const { return usable_size(block_.get()); }
  void compact(Compactor& compactor) { compactor.move(block_); }

  /// Growth doubles the capacity up to 1 MiB and adds 1 MiB from there. `bytes` must not view this string.
  void append(std::string_view bytes);
  /// New bytes are zero.
  void resize(size_t size);
  void reserve(size_t capacity);
  void shrink_to_fit();
  /// The unused capacity. Write there, then extend() by as many bytes as were written.
  std::span<char> spare() { return {data() + size(), capacity() - size()}; }
  void extend(size_t count) {
    assert(count <= capacity() - size());
    set_field(kSize, size() + count);
  }

  /// For tests.
  Status check_invariants() const;

 private:
  enum Field { kSize, kCapacity };

  size_t width() const { return static_cast<size_t>(*block_); }
  char* data() const { return block_ ? block_.get() + 1 + 2 * width() : nullptr; }
  size_t field(Field which) const {
    const char* at = block_.get() + 1 + which * width();
    switch (width()) {
      case 1:
        return load<uint8_t>(at);
      case 2:
        return load<uint16_t>(at);
      case 4:
        return load<uint32_t>(at);
      default:
        return load<uint64_t>(at);
    }
  }
  void set_field(Field which, size_t value);
  void set_capacity(size_t wanted);
  void make_room(size_t size);

  Block<char> block_;
};

static_assert(sizeof(Sds) == sizeof(void*));

}  // namespace dunlin
