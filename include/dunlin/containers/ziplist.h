#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <string_view>

#include "dunlin/base/element.h"
#include "dunlin/base/memory.h"

namespace dunlin {

/// A sequence of strings and integers in one block, in the ziplist byte format of RDB files.
/// Text that spells an integer is stored as that integer. Elements passed in must not view this list.
class ZipList {
 public:
  /// The byte offset of an entry. A change invalidates the positions after the place that it touches.
  using Position = size_t;

  /// Callers switch to another encoding rather than grow a list past this.
  static constexpr size_t kMaxBytes = size_t{1} << 30;

  ZipList();
  /// Empty unless `bytes` is a whole, well-formed ziplist.
  static std::optional<ZipList> from_bytes(std::string_view bytes);
  ZipList clone() const;

  size_t size() const;
  bool empty() const;
  std::string_view bytes() const;
  size_t memory_usage() const;

  Position begin() const;
  /// After the last entry.
  Position end() const;
  Position next(Position at) const;
  /// Requires `at != begin()`; `at` may be end().
  Position previous(Position at) const;
  /// Walks from the nearer end; end() if `index >= size()`.
  Position position_of(size_t index) const;
  Element at(Position at) const;

  /// The first match among the entries 0, `stride`, 2 × `stride`, ...; or end().
  Position find(std::string_view text, size_t stride = 1) const;

  /// Inserts before `at`, which then is the position of the first new entry.
  void insert(Position at, std::span<const Element> elements);
  void insert(Position at, Element element);
  void push_back(Element element);
  void replace(Position at, Element element);
  /// Removes up to `count` entries; `at` then is the position of the entry that followed them.
  void erase(Position at, size_t count = 1);

 private:
  Block<char> block_;
};

static_assert(sizeof(ZipList) == sizeof(void*));

}  // namespace dunlin
