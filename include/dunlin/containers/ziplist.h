#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <string_view>

#include "dunlin/base/compactor.h"
#include "dunlin/base/element.h"
#include "dunlin/base/memory.h"
#include "dunlin/base/result.h"
#include "dunlin/containers/ziplist_format.h"

namespace dunlin {

/// A sequence of strings and integers in one block, laid out as ziplist_format.h says.
/// Text that spells an integer is stored as that integer. Elements passed in must not view this list.
class ZipList {
 public:
  /// The byte offset of an entry. A change invalidates the positions after the place that it touches.
  using Position = ziplist::Position;

  /// Callers switch to another encoding rather than grow a list past this.
  static constexpr size_t kMaxBytes = size_t{1} << 30;

  ZipList() : ZipList(ziplist::View(ziplist::kEmpty)) {}
  explicit ZipList(ziplist::View original);
  /// Empty unless `bytes` is a whole, well-formed listpack.
  static std::optional<ZipList> from_bytes(std::string_view bytes);
  ZipList clone() const { return ZipList(view()); }

  ziplist::View view() const { return ziplist::View(block_.get()); }
  /// Walks the list if it has 65535 entries or more.
  size_t size() const { return view().size(); }
  bool empty() const { return view().empty(); }
  std::string_view bytes() const { return view().bytes(); }
  size_t memory_usage() const { return usable_size(block_.get()); }
  void compact(Compactor& compactor) { compactor.move(block_); }

  // NOLINTNEXTLINE(readability-convert-member-functions-to-static): the counterpart of end()
  Position begin() const { return ziplist::kHeaderSize; }
  /// After the last entry.
  Position end() const { return view().end(); }
  Position next(Position at) const { return view().next(at); }
  /// Requires `at != begin()`; `at` may be end().
  Position previous(Position at) const { return view().previous(at); }
  /// Walks from the nearer end; end() if `index >= size()`.
  Position position_of(size_t index) const { return view().position_of(index); }
  Element at(Position at) const { return view().at(at); }

  /// The first match among the entries 0, `stride`, 2 × `stride`, ...; or end().
  Position find(std::string_view text, size_t stride = 1) const { return view().find(text, stride); }

  /// Inserts before `at`, which then is the position of the first new entry.
  void insert(Position at, std::span<const Element> elements) { splice(at, 0, elements); }
  void insert(Position at, Element element) { splice(at, 0, {&element, 1}); }
  void push_back(Element element) { insert(end(), element); }
  void replace(Position at, Element element);
  /// Removes up to `count` entries; `at` then is the position of the entry that followed them.
  void erase(Position at, size_t count = 1) { splice(at, count, {}); }
  /// An erase and an insert in one move.
  void splice(Position at, size_t count, std::span<const Element> elements);

  /// For tests.
  Status check_invariants() const;

 private:
  Block<char> block_;
};

static_assert(sizeof(ZipList) == sizeof(void*));

}  // namespace dunlin
