#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <string_view>

#include "dunlin/base/function_ref.h"
#include "dunlin/containers/listpack.h"
#include "dunlin/containers/radix_tree.h"
#include "dunlin/types/stream_id.h"

namespace dunlin {

/// Fields and values in turn.
using StreamFields = std::span<const std::string_view>;

/// A view of one entry of a StreamNode. Valid until the node changes.
class StreamEntry {
 public:
  StreamId id() const { return id_; }
  size_t field_count() const { return field_count_; }

  /// Visits the fields and values in turn.
  template <class Visit>
  void for_each(Visit visit) const {
    listpack::Position shared_field = shared_fields_;
    listpack::Position at = body_;
    for (size_t i = 0; i < field_count_; ++i) {
      visit(list_.read(shares_fields() ? shared_field : at));
      visit(list_.read(at));
    }
  }

 private:
  friend class StreamFinder;
  friend class StreamNode;
  enum Flag : int64_t { kDeleted = 1, kSharesFields = 2 };

  /// Stands on no entry, but at the end from which a walk in `direction` starts.
  StreamEntry(listpack::View list, StreamId base, Direction direction);

  bool is_deleted() const { return (flags_ & kDeleted) != 0; }
  bool shares_fields() const { return (flags_ & kSharesFields) != 0; }
  /// Moves on to the next entry, deleted or not. False if there is none.
  bool step(Direction direction);
  void read_head(listpack::Position at);

  listpack::View list_;
  StreamId base_;
  size_t shared_count_;
  listpack::Position shared_fields_;
  listpack::Position first_entry_;

  /// A walk up goes on from `end_`, and a walk down from `start_`.
  listpack::Position start_;
  listpack::Position end_;
  listpack::Position body_ = 0;
  int64_t flags_ = 0;
  StreamId id_;
  size_t field_count_ = 0;
};

/// Returns false to stop the walk.
using StreamVisitor = FunctionRef<bool(const StreamEntry&)>;

/// A run of entries in one listpack, laid out as RDB files hold it:
///
///     node  = live deleted n field{n} 0 entry...
///     entry = flags ms seq (value{n} | m (field value){m}) elements
///
/// The node's `n` fields are those of the entry that began it, and an entry with the same ones omits them.
/// `ms` and `seq` are differences from the node's `base`, which its owner keeps and no live entry is below.
/// `elements` counts those of the entry before it, for walking back. A deleted entry only gets a flag.
class StreamNode {
 public:
  /// Starts a node whose base is the ID of this entry.
  explicit StreamNode(StreamFields fields);
  /// Empty unless `bytes` is a well-formed node, with its IDs in order. They may start below `base`.
  static std::optional<StreamNode> from_bytes(StreamId base, std::string_view bytes);
  StreamNode clone() const { return StreamNode(list_.view()); }
  /// A copy that counts from `new_base`. Of the deleted entries it keeps only one that sets last_id().
  StreamNode rewritten(StreamId base, StreamId new_base) const;
  void compact(Compactor& compactor) { list_.compact(compactor); }

  std::string_view bytes() const { return list_.bytes(); }
  size_t memory_usage() const { return list_.memory_usage(); }
  size_t size() const { return list_.view().at(listpack::View::begin()).integer(); }
  size_t deleted_count() const;
  /// The ID that was appended last, which no live entry is above.
  StreamId last_id(StreamId base) const;

  /// Visits the live entries. False if `visit` stopped it.
  bool walk(StreamId base, Direction direction, StreamVisitor visit) const;

  void append(StreamId base, StreamId id, StreamFields fields);
  bool erase(StreamId base, StreamId id);
  /// Deletes live entries from the front for as long as `should_erase`, and returns how many.
  size_t erase_front(StreamId base, FunctionRef<bool(StreamId)> should_erase);

 private:
  friend class StreamFinder;

  explicit StreamNode(listpack::View list) : list_(list) {}

  bool has_shared_fields(StreamFields fields) const;
  void mark_deleted(const StreamEntry& entry);
  void set_counts(size_t live, size_t deleted);

  ListPack list_;
};

}  // namespace dunlin
