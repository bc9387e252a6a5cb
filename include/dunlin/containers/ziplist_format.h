#pragma once

#include <cstddef>
#include <span>
#include <string_view>

#include "dunlin/base/element.h"
#include "dunlin/containers/listpack.h"

/// The bytes of a ZipList or of a QuickList's node, apart from who owns them.
///
/// They are laid out as a listpack, not as the ziplist of RDB files: small integers take a byte less, and an
/// entry ends in its own size instead of starting with its neighbour's, so no change cascades.
namespace dunlin::ziplist {

using listpack::kEmpty;
using listpack::kHeaderSize;
using listpack::Position;

/// The most that an entry takes beyond its element's text.
inline constexpr size_t kMaxEntryOverhead = 10;

/// Reads a well-formed list. ZipList documents the members.
class View : public listpack::View {
 public:
  explicit View(const char* data) : listpack::View(data) {}
  explicit View(std::string_view bytes) : listpack::View(&bytes.front()) {}

  const char* data() const { return bytes().data(); }
  Position position_of(size_t index) const;
  Position find(std::string_view text, size_t stride = 1) const;
};

/// The replacement of a run of entries, measured before it is made so that the owner can find room once.
class Splice {
 public:
  /// Plans to replace up to `count` entries from `at` on by `elements`, which must outlive this object.
  Splice(View list, Position at, size_t count, std::span<const Element> elements);

  size_t old_size() const { return old_size_; }
  size_t new_size() const { return old_size_ + inserted_bytes_ - (to_ - from_); }
  /// Whether fewer bytes lie before the run than after it.
  bool is_near_front() const { return from_ - kHeaderSize < old_size_ - 1 - to_; }
  /// The `target` offset from `source` at which the bytes after the run stay where they are.
  ptrdiff_t front_shift() const { return static_cast<ptrdiff_t>(to_ - from_ - inserted_bytes_); }

  /// Writes the changed list, new_size() bytes, at `target`. It may overlap `source`, the list as measured.
  void apply(const char* source, char* target) const;

 private:
  std::span<const Element> elements_;
  size_t old_size_;
  Position from_;
  Position to_;
  size_t removed_ = 0;
  size_t inserted_bytes_ = 0;
};

}  // namespace dunlin::ziplist
