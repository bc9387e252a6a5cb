#pragma once

#include <cstddef>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "dunlin/containers/radix_tree.h"
#include "dunlin/types/consumer_group.h"
#include "dunlin/types/encoding_limits.h"
#include "dunlin/types/idempotency.h"
#include "dunlin/types/stream_node.h"
#include "dunlin/types/value_type.h"

namespace dunlin {

/// What a stream remembers beyond its entries.
struct StreamHistory {
  /// New entries must be above it, and no entry is.
  StreamId last_id;
  /// The highest ID that erase() has removed; trimming does not count.
  StreamId max_deleted_id;
  int64_t entries_added = 0;
};

/// Which entries to remove from the front: those beyond `max_length`, or those below `min_id`.
struct StreamTrim {
  std::optional<size_t> max_length;
  StreamId min_id;
  bool whole_nodes_only = false;
  /// Stop before a node that would take the count of removed entries past this; 0 for no limit.
  size_t limit = 0;
};

/// A log of entries in the order of their IDs, and the groups that read it.
class Stream {
 public:
  static constexpr ValueType kType{5};
  static constexpr bool kKeepsKeyWhenEmpty = true;
  /// The most bytes in the fields and values of one entry.
  static constexpr size_t kMaxEntryBytes = size_t{1} << 30;
  /// By their bases.
  using Nodes = RadixTree<StreamId, StreamNode>;
  using Groups = std::map<std::string, ConsumerGroup, std::less<>>;

  static size_t entry_bytes(StreamFields fields);

  Stream clone() const;
  size_t size() const { return state_->length; }
  bool empty() const { return size() == 0; }
  static std::string_view encoding_name() { return "stream"; }
  size_t memory_usage(size_t samples) const;
  /// Whether its nodes, groups, consumers, pending entries and idempotent IDs are together more than `limit`.
  bool has_more_parts_than(size_t limit) const;
  uint64_t compact(Compactor& compactor, uint64_t cursor);

  const StreamHistory& history() const { return state_->history; }
  /// Requires `history.last_id >= top_id()`. The groups' counters move along with `entries_added`.
  void set_history(const StreamHistory& history);
  /// The lowest and the highest ID of an entry; 0-0 if there is none.
  StreamId first_id() const { return state_->first_id; }
  StreamId top_id() const { return edge_id(Direction::kDown); }

  void walk(StreamRange range, Direction direction, StreamVisitor visit) const;

  /// Requires `id > history().last_id`, and a field or more within kMaxEntryBytes.
  void append(StreamId id, StreamFields fields, const StreamLimits& limits);
  bool erase(StreamId id);
  /// Returns how many entries it removed.
  size_t trim(const StreamTrim& rule);

  const Groups& groups() const { return state_->groups; }
  ConsumerGroup* find_group(std::string_view name);
  const ConsumerGroup* find_group(std::string_view name) const;
  /// Null if the name is taken.
  ConsumerGroup* add_group(std::string_view name, StreamId last_id, int64_t entries_read);
  bool remove_group(std::string_view name);

  /// Whether some group has `id` pending, or has yet to be handed it.
  bool is_awaited(StreamId id) const;

  /// Null until the stream is first given an idempotent entry or a window of its own.
  const Idempotency* idempotency() const { return state_->idempotency.get(); }
  /// Makes it, with `window`, if there is none.
  Idempotency& make_idempotent(IdempotencyWindow window);

  /// How many entries were ever added up to `id`, where that follows from the stream's ends alone.
  /// Otherwise ConsumerGroup::kUnknownCount.
  int64_t entries_added_until(StreamId id) const;
  /// Puts `group` at any `id`. The caller's word for `entries_read` is taken up to `entries_added`.
  void place(ConsumerGroup& group, StreamId id, int64_t entries_read) const;
  /// Moves `group` on to `id`, the next entry after its last.
  void advance(ConsumerGroup& group, StreamId id) const;
  /// How many entries `group` has yet to be handed. Empty if deletions hide that.
  std::optional<int64_t> lag(const ConsumerGroup& group) const;

  /// The stream as a series of nodes, which is how files hold it.
  const Nodes& nodes() const { return state_->nodes; }
  /// Counts its entries into the history. False, changing nothing, unless they are above all others.
  bool append_node(StreamId base, StreamNode node);

 private:
  /// Where compact() goes on, which a cursor is too small to hold.
  struct Bookmark {
    /// Empty while it is among the nodes.
    std::optional<std::string> group;
    StreamId id;
  };

  struct State {
    /// Each has a live entry.
    Nodes nodes;
    size_t length = 0;
    StreamId first_id;
    StreamHistory history;
    Groups groups;
    std::unique_ptr<Idempotency> idempotency;
    std::unique_ptr<Bookmark> bookmark;
  };

  StreamId edge_id(Direction direction) const;
  bool has_gaps() const;
  bool has_removals_after(StreamId id) const;
  /// Moves one node or pending entry. False if it was the last.
  bool compact_one(Compactor& compactor, Bookmark& at);
  void trim_within(Nodes::Item& node, const StreamTrim& rule);

  std::unique_ptr<State> state_ = std::make_unique<State>();
};

/// Looks up entries in a stream that does not change meanwhile. Rising IDs take one pass over each node.
class StreamFinder {
 public:
  explicit StreamFinder(const Stream& stream) : stream_(stream) {}

  /// Null if there is no such entry. Valid until the next call.
  const StreamEntry* find(StreamId id);

 private:
  const Stream& stream_;
  const Stream::Nodes::Item* node_ = nullptr;
  /// No live entry of `node_` before it is as high as `wanted_`.
  std::optional<StreamEntry> entry_;
  StreamId wanted_;
};

}  // namespace dunlin
