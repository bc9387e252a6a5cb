#pragma once

#include <cstddef>
#include <memory>
#include <span>
#include <string_view>
#include <variant>

#include "dunlin/containers/quicklist.h"
#include "dunlin/containers/ziplist.h"
#include "dunlin/types/encoding_limits.h"
#include "dunlin/types/value_type.h"

namespace dunlin {

/// A sequence of strings: one ZipList while it fits a node, and a QuickList beyond. It turns back once it is
/// down to half a node, so that a list at the limit does not convert with every change.
///
/// Text passed in must not view this list, nor be longer than kMaxElementBytes.
class List {
 public:
  static constexpr ValueType kType{1};
  static constexpr size_t kMaxElementBytes = QuickList::kMaxElementBytes;
  enum class Side : uint8_t { kBefore, kAfter };

  List clone() const;
  size_t size() const { return packed() ? packed()->size() : quick().size(); }
  bool empty() const { return size() == 0; }
  std::string_view encoding_name() const { return packed() ? "listpack" : "quicklist"; }
  size_t memory_usage(size_t samples) const;
  uint64_t compact(Compactor& compactor, uint64_t cursor);

  /// Visits up to `count` elements after skipping `skip`.
  void walk(ListEnd from, size_t skip, size_t count, ListVisitor visit) const;

  /// Pushes one after the other, so at the front they end up in reverse.
  void push(ListEnd end, std::span<const std::string_view> texts, const ListLimits& limits);
  /// Removes up to `count` elements.
  void drop(ListEnd end, size_t count, const ListLimits& limits);
  /// Inserts next to the first element that equals `pivot`; false if there is none.
  bool insert(Side side, std::string_view pivot, std::string_view text, const ListLimits& limits);
  /// Requires `index < size()`.
  void replace(size_t index, std::string_view text, const ListLimits& limits);
  /// Removes the first `limit` elements that equal `text`, and returns how many there were.
  size_t remove(std::string_view text, ListEnd from, size_t limit, const ListLimits& limits);

  /// The list as a series of ZipLists, each of which becomes a ziplist in files.
  size_t node_count() const { return packed() ? 1 : quick().nodes().size(); }
  void for_each_node(FunctionRef<void(std::string_view)> visit) const;
  void append_node(ZipList node, const ListLimits& limits);

 private:
  using Quick = std::unique_ptr<QuickList>;

  const ZipList* packed() const { return std::get_if<ZipList>(&elements_); }
  ZipList* packed() { return std::get_if<ZipList>(&elements_); }
  QuickList& quick() const { return *std::get<Quick>(elements_); }

  void make_room(std::span<const std::string_view> texts, const ListLimits& limits);
  void unpack(const QuickList::Limits& limits);
  void pack_if_small(const ListLimits& limits);

  std::variant<ZipList, Quick> elements_;
};

static_assert(sizeof(List) == 16);

}  // namespace dunlin
