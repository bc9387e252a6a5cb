#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>

#include "dunlin/base/compactor.h"
#include "dunlin/base/memory.h"
#include "dunlin/base/result.h"

namespace dunlin {

/// A sorted set of integers in one block, in the intset byte format of RDB files.
///
/// The block is `width | count | values`, all little-endian: two 32-bit numbers, then the values in
/// ascending order, `width` (2, 4 or 8) bytes each. The width grows with the values and never shrinks.
class IntSet {
 public:
  /// Callers switch to another encoding rather than grow a set past this.
  static constexpr size_t kMaxSize = size_t{1} << 30;

  /// Allocates nothing.
  IntSet() = default;
  /// Empty unless `bytes` is a whole, well-formed intset.
  static std::optional<IntSet> from_bytes(std::string_view bytes);
  IntSet clone() const;

  size_t size() const;
  bool empty() const { return size() == 0; }
  std::string_view bytes() const;
  size_t memory_usage() const { return usable_size(block_.get()); }
  void compact(Compactor& compactor) { compactor.move(block_); }

  /// Requires `index < size()`.
  int64_t operator[](size_t index) const;
  bool contains(int64_t value) const;

  /// Both tell whether the set changed.
  bool insert(int64_t value);
  bool erase(int64_t value);

  /// For tests.
  Status check_invariants() const;

 private:
  explicit IntSet(std::string_view bytes);

  const char* header() const;
  size_t width() const;
  char* slot(size_t index) const;
  size_t lower_bound(int64_t value) const;
  void reshape(size_t width, size_t count);
  void widen(size_t width);

  Block<char> block_;
};

static_assert(sizeof(IntSet) == sizeof(void*));

}  // namespace dunlin
