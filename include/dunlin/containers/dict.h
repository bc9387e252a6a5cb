#pragma once

#include <array>
#include <atomic>
#include <cassert>
#include <memory>
#include <utility>

#include "dunlin/base/bytes.h"
#include "dunlin/base/memory.h"
#include "dunlin/base/random.h"
#include "dunlin/base/result.h"
#include "dunlin/base/siphash.h"
#include "dunlin/containers/dict_table.h"

namespace dunlin {

/// While one of these lives, every Dict puts off resizing for as long as it can. Resizing rewrites whole
/// tables, which doubles their memory while a forked child shares the pages.
class DictResizeHold {
 public:
  DictResizeHold() { ++count(); }
  DictResizeHold(const DictResizeHold&) = delete;
  DictResizeHold& operator=(const DictResizeHold&) = delete;
  ~DictResizeHold() { --count(); }

  static bool active() { return count().load(std::memory_order_relaxed) > 0; }

 private:
  static std::atomic<int>& count() {
    static std::atomic<int> holds{0};
    return holds;
  }
};

/// The Deleter of a Dict that only indexes nodes which something else owns.
struct KeepNode {
  void operator()(const void* /*node*/) const {}
};

/// A hash table of the caller's nodes, which have `std::string_view key() const` and move only in compact().
/// Lookups change nothing. No visitor may insert, remove or pick at random.
///
/// A node is in the bucket that the low bits of its hash name, and never in a neighbour. So no order of
/// inserts and removals makes one bucket's crowd slow down another. Crowds do arise: the first keys that SCAN
/// gives share their low bits, and meet in one bucket of a smaller table. Their high bits still differ, and a
/// DictBucket is searched by those in logarithmic time.
///
/// Resizing drains the old table from the front, a few buckets at each insert or removal:
///
///     old_    | drained | drained |  live   |  live   |
///     table_  |  live   |  live   |    -    |    -    |  live   |  live   |    -    |    -    |
///
/// A key belongs to the old table until its bucket there is drained, even if it is new. So a lookup reads one
/// bucket at any time, and the new table's pages are touched in order, not all at once.
template <class Node, class Deleter = FreeBlock>
class Dict {
 public:
  using Owned = std::unique_ptr<Node, Deleter>;

  /// Nodes per bucket at which the table doubles, and at which it does even if that is put off. The first is
  /// a power of two so that it doubles at the same sizes as Redis's table, and is never the larger of the
  /// two.
  static constexpr size_t kMaxLoad = 8;
  static constexpr size_t kMaxHeldLoad = 12;

  Dict() = default;
  Dict(Dict&& other) noexcept { swap(other); }
  Dict& operator=(Dict&& other) noexcept {
    swap(other);
    return *this;
  }
  ~Dict() {
    if constexpr (!std::is_same_v<Deleter, KeepNode>) for_each([](Node& node) { Deleter()(&node); });
  }

  size_t size() const { return size_; }
  bool empty() const { return size_ == 0; }
  size_t bucket_count() const { return table_.bucket_count(); }
  bool is_rehashing() const { return old_.exists(); }
  /// Whether tidy() has work, now or once a hold ends.
  bool is_untidy() const { return is_rehashing() || is_sparser_than(bucket_count()); }
  /// Without the nodes.
  size_t table_bytes() const { return table_.bytes() + old_.bytes(); }
  /// The part of that which goes when the resizing under way, if any, ends.
  size_t draining_bytes() const { return old_.bytes(); }
  /// What the next doubling adds for good, at most.
  size_t growth_bytes() const { return bucket_count() * sizeof(DictBucket); }

  Node* find(HashedKey key) const {
    const DictLink* link = locate(key);
    return link ? node_of(*link) : nullptr;
  }

  /// Whether a node with this hash is at `address`, which is never read.
  bool holds(const Node* address, uint64_t hash) const {
    return locate(hash, [address](const void* each) { return each == address; }) != nullptr;
  }

  /// Requires that the node's key is absent and has this `hash`. `held` puts off doubling, as a hold does.
  Node& insert(Owned node, uint64_t hash, bool held = false) {
    assert((hash & ~kSpareHashBits) == hash_bytes(node->key()) && !locate({node->key(), hash}));
    if (is_rehashing()) {
      rehash(kBucketsPerChange);
    } else if (size_ >= bucket_count() * kMaxLoad &&
               (size_ >= bucket_count() * kMaxHeldLoad || (!held && !DictResizeHold::active()))) {
      start_resizing(std::max<size_t>(bucket_count() * 2, 1));
    }
    (is_in_old(hash) ? old_ : table_).add(node.get(), hash);
    ++size_;
    return *node.release();
  }
  Node& insert(Owned node) {
    const uint64_t hash = hash_bytes(node->key());
    return insert(std::move(node), hash);
  }

  /// Puts `node` in the place of the present node with the same key, and returns that one.
  Owned replace(Owned node, uint64_t hash) {
    DictLink* link = locate({node->key(), hash});
    assert(link);
    Owned old(node_of(*link));
    link->point_to(node.release());
    return old;
  }

  /// Null if the key is absent.
  Owned extract(HashedKey key) {
    DictLink* link = locate(key);
    if (!link) return nullptr;
    Owned node(node_of(*link));
    (is_in_old(key.hash) ? old_ : table_).remove(*link, key.hash);
    --size_;
    step_resizing();
    return node;
  }
  bool erase(HashedKey key) { return extract(key) != nullptr; }

  /// Makes room for `count` nodes at once, finishing any rehash that this takes.
  void reserve(size_t count) {
    const size_t wanted = std::bit_ceil((count + kMaxLoad - 1) / kMaxLoad);
    if (wanted <= bucket_count()) return;
    rehash(SIZE_MAX);
    old_ = std::exchange(table_, DictTable(wanted));
    table_.warm_up();
    rehash(SIZE_MAX);
  }

  /// Spends idle time on resizing, about `buckets` at most. Tells whether there is more to do now.
  bool tidy(size_t buckets) {
    if (DictResizeHold::active()) return false;
    if (!is_rehashing()) shrink_if_sparse();
    rehash(buckets);
    return is_untidy();
  }

  /// Calls `visit(Node&)` on every node, fetching the nodes ahead of it.
  template <class Visit>
  void for_each(Visit visit) const {
    for (const DictTable* table : tables()) for_each_of(*table, visit);
  }

  /// The older first. Either may not exist.
  std::array<const DictTable*, 2> tables() const { return {&old_, &table_}; }
  template <class Visit>
  void for_each_of(const DictTable& table, Visit&& visit) const {
    for (size_t index = &table == &old_ ? drained_ : 0; index < table.bucket_count(); ++index) {
      prefetch_ahead(table, index);
      if (is_live(table, index)) for_each_in(table[index], visit);
    }
  }

  /// Visits the nodes of one cursor position and returns the next; a scan starts and ends at 0. A node that
  /// is present for a whole scan is visited, and more than once only if the table shrank meanwhile.
  template <class Visit>
  uint64_t scan(uint64_t cursor, Visit visit) const {
    if (empty()) return 0;
    const uint64_t mask =
        (is_rehashing() ? std::min(bucket_count(), old_.bucket_count()) : bucket_count()) - 1;
    const uint64_t next = next_scan_cursor(cursor, mask);
    prefetch_bucket(next_scan_cursor(next, mask));
    prefetch_nodes(bucket_of(next));
    for_each_with_hash(cursor & mask, mask, visit);
    return next;
  }

  /// Visits the nodes with `hash & mask == suffix`, where `mask + 1` is a power of two.
  template <class Visit>
  void for_each_with_hash(uint64_t suffix, uint64_t mask, Visit visit) const {
    assert(std::has_single_bit(mask + 1) && suffix <= mask);
    for (const DictTable* table : tables()) {
      if (!table->exists()) continue;
      const bool mixes_suffixes = table->bucket_count() <= mask;
      for (size_t index = table->index_of(suffix); index < table->bucket_count(); index += mask + 1) {
        if (!is_live(*table, index)) continue;
        prefetch_nodes((*table)[index]);
        for_each_in((*table)[index], [&](Node& node) {
          if (!mixes_suffixes || (hash_bytes(node.key()) & mask) == suffix) visit(node);
        });
      }
    }
  }

  /// One step of a walk from cursor 0 to 0, in which `move(Node&)` returns the node's new address. Resizing
  /// makes it miss some.
  template <class Move>
  uint64_t compact(Compactor& compactor, uint64_t cursor, Move move) {
    if (cursor >= old_.bucket_count() + bucket_count()) return 0;
    if (DictBucket* bucket = live_bucket(cursor)) {
      bucket->compact(compactor);
      bucket->for_each([&](DictLink& link) { link.point_to(move(*node_of(link))); });
    }
    return cursor + 1;
  }

  /// Draws a bucket and one of kFairBucketSize places in it, until that holds a node. So all nodes are
  /// equally likely, but for those of a rare larger bucket. Requires !empty().
  ///
  /// Each miss is a step of resizing, or a table that was left sparse would make every pick slow until the
  /// next change. Only growth waits for a hold.
  Node& random_node(Random& random) {
    assert(!empty());
    while (true) {
      if (const DictBucket* bucket = live_bucket(random.below(old_.bucket_count() + bucket_count()))) {
        const size_t size = bucket->size();
        const size_t place = random.below(std::max(size, kFairBucketSize));
        if (place < size) return *static_cast<Node*>((*bucket)[place]);
      }
      if (!is_growing() || !DictResizeHold::active()) step_resizing();
    }
  }

  /// The two steps that hide a lookup's cache misses; leave time between them. Both are only hints.
  void prefetch_bucket(uint64_t hash) const {
    if (table_.exists()) prefetch(&bucket_of(hash));
  }
  /// Returns the node that most likely has this hash, or null.
  const Node* prefetch_node(uint64_t hash) const {
    const DictLink* link = locate(hash, [](const void* /*node*/) { return true; });
    if (!link) return nullptr;
    prefetch(link->address());
    return node_of(*link);
  }

  Status check_invariants() const {
    size_t nodes = 0;
    for (const DictTable* table : tables()) {
      size_t spill_bytes = 0;
      for (size_t index = 0; index < table->bucket_count(); ++index) {
        if (!is_live(*table, index)) continue;
        DictBucket& bucket = (*table)[index];
        if (!bucket.is_well_formed()) return Error("a bucket has a gap, or a spill is unsorted or too large");
        spill_bytes += bucket.heap_bytes();
        for_each_in(bucket, [&](Node& node) { nodes += find(node.key()) == &node ? 1 : 0; });
      }
      if (spill_bytes != table->spill_bytes()) return Error("the bytes of the spills are miscounted");
    }
    if (nodes != size_) return Error("the size is not the number of nodes that can be found");
    return {};
  }

 private:
  /// At this pace a rehash ends before the new table can fill, even one that shrank to a quarter.
  static constexpr size_t kBucketsPerChange = 2;
  /// A table up to this size is drained at once, so that a small collection never keeps two.
  static constexpr size_t kBucketsAtOnce = 32;
  static constexpr size_t kBucketsAhead = 4;
  /// One bucket in 270 has more nodes than this when the table is about to double.
  static constexpr size_t kFairBucketSize = 16;

  static Node* node_of(DictLink link) { return static_cast<Node*>(link.address()); }

  bool is_in_old(uint64_t hash) const { return is_rehashing() && old_.index_of(hash) >= drained_; }
  DictBucket& bucket_of(uint64_t hash) const {
    const DictTable& table = is_in_old(hash) ? old_ : table_;
    return table[table.index_of(hash)];
  }
  /// Whether a bucket can hold nodes: it is not drained yet, or draining has reached it.
  bool is_live(const DictTable& table, size_t index) const { return is_in_old(index) == (&table == &old_); }
  /// Numbers the buckets of the old table and then of the new. Null for one that is not live.
  DictBucket* live_bucket(size_t number) const {
    const DictTable& table = number < old_.bucket_count() ? old_ : table_;
    const size_t index = &table == &old_ ? number : number - old_.bucket_count();
    return is_live(table, index) ? &table[index] : nullptr;
  }

  template <class Test>
  [[gnu::always_inline]] DictLink* locate(uint64_t hash, Test is_wanted) const {
    return table_.exists() ? bucket_of(hash).find(DictLink::tag_of(hash), is_wanted) : nullptr;
  }
  DictLink* locate(HashedKey key) const {
    return locate(key.hash, [&](const void* node) {
      return equal_bytes(static_cast<const Node*>(node)->key(), key.text);
    });
  }

  template <class Visit>
  static void for_each_in(DictBucket& bucket, Visit&& visit) {
    bucket.for_each([&](DictLink link) { visit(*node_of(link)); });
  }
  static void prefetch_nodes(DictBucket& bucket) {
    bucket.for_each([](DictLink link) { prefetch(link.address()); });
  }
  /// For a walk in the order of the buckets, which stands at `index`.
  void prefetch_ahead(const DictTable& table, size_t index) const {
    const size_t near = index + kBucketsAhead;
    const size_t far = near + kBucketsAhead;
    if (far < table.bucket_count() && is_live(table, far)) {
      if (const void* spill = table[far].spill_address()) prefetch(spill);
    }
    if (near < table.bucket_count() && is_live(table, near)) prefetch_nodes(table[near]);
  }

  bool is_growing() const { return is_rehashing() && bucket_count() > old_.bucket_count(); }
  bool is_sparser_than(size_t nodes) const { return bucket_count() >= 4 && size_ < nodes; }

  void start_resizing(size_t buckets) {
    old_ = std::exchange(table_, DictTable(buckets));
    if (old_.bucket_count() <= kBucketsAtOnce) rehash(kBucketsAtOnce);
  }
  void step_resizing() { is_rehashing() ? rehash(kBucketsPerChange) : shrink_if_sparse(); }
  void shrink_if_sparse() {
    if (is_sparser_than(bucket_count() / (DictResizeHold::active() ? 4 : 1)))
      start_resizing(bucket_count() / 4);
  }

  void rehash(size_t buckets) {
    for (; buckets > 0 && is_rehashing(); --buckets) {
      prefetch_ahead(old_, drained_);
      for_each_in(old_[drained_], [this](Node& node) { table_.add(&node, hash_bytes(node.key())); });
      old_.retire(drained_);
      if (++drained_ < old_.bucket_count()) continue;
      old_ = DictTable();
      drained_ = 0;
    }
  }

  void swap(Dict& other) noexcept {
    std::swap(table_, other.table_);
    std::swap(old_, other.old_);
    std::swap(drained_, other.drained_);
    std::swap(size_, other.size_);
  }

  DictTable table_;
  DictTable old_;
  /// How many buckets of `old_` have moved.
  size_t drained_ = 0;
  size_t size_ = 0;
};

}  // namespace dunlin
