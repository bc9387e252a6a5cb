#pragma once

#include <array>
#include <atomic>
#include <memory>
#include <utility>

#include "dunlin/base/memory.h"
#include "dunlin/base/random.h"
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

/// A hash table of the caller's nodes, which have `std::string_view key() const` and move only in
/// move_nodes().
///
/// It resizes in steps, one at each insert or removal. A large new table first gets its pages. Then it takes
/// all inserts, and the old one's buckets move across. Lookups change nothing. No visitor may insert, remove
/// or pick at random.
template <class Node, class Deleter = FreeBlock>
class Dict {
 public:
  using Owned = std::unique_ptr<Node, Deleter>;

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
  /// Without the nodes.
  size_t table_bytes() const { return table_.bytes() + old_.bytes() + (next_ ? next_->bytes() : 0); }
  /// The part of that which goes when the resizing under way, if any, ends.
  size_t draining_bytes() const { return (next_ ? table_ : old_).bytes(); }
  /// What the next doubling adds for good, unless it has been allocated.
  size_t growth_bytes() const { return next_ ? 0 : table_.bytes(); }

  Node* find(HashedKey key) const {
    const Position at = locate(key);
    return at.bucket ? at.node() : nullptr;
  }

  /// Whether a node with this hash is at `address`, which is never read.
  bool holds(const Node* address, uint64_t hash) const {
    bool found = false;
    const auto look = [&](const DictBucket& bucket, uint8_t displaced) {
      for (const unsigned slot : bucket.match(DictBucket::tag_of(hash) | displaced))
        found = found || bucket.nodes[slot] == address;
      return found;
    };
    table_.probe(table_.home_of(hash), look);
    if (!found && is_rehashing()) old_.probe(old_.home_of(hash), look);
    return found;
  }

  /// The size at which it doubles even if that is put off.
  size_t held_capacity() const { return (bucket_count() * kHeldQuarterLoad + 3) / 4; }

  /// Requires that the node's key is absent and has this `hash`. `held` puts off doubling, as a hold does.
  Node& insert(Owned node, uint64_t hash, bool held = false) {
    if (is_resizing()) {
      advance_resizing(kBucketsPerChange);
    } else if (size_ >= bucket_count() * kMaxLoad &&
               (size_ >= held_capacity() || (!held && !DictResizeHold::active()))) {
      start_resizing(std::max<size_t>(bucket_count() * 2, 1));
    }
    if (next_ && size_ >= held_capacity()) switch_to(next_->take());
    table_.place(node.get(), hash);
    ++size_;
    return *node.release();
  }
  Node& insert(Owned node) {
    const uint64_t hash = hash_bytes(node->key());
    return insert(std::move(node), hash);
  }

  /// Puts `node` in the place of the present node with the same key, and returns that one.
  Owned replace(Owned node, uint64_t hash) {
    const Position at = locate({node->key(), hash});
    return Owned(static_cast<Node*>(std::exchange(at.bucket->nodes[at.slot], node.release())));
  }

  /// Null if the key is absent.
  Owned extract(HashedKey key) {
    const Position at = locate(key);
    if (!at.bucket) return nullptr;
    Owned node(at.node());
    (at.in_old ? old_ : table_).vacate(*at.bucket, at.slot, key.hash);
    if (!at.in_old && at.bucket->passed != 0) close_gap(static_cast<size_t>(at.bucket - &table_[0]));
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
    NextDictTable next(wanted);
    next.warm_up(wanted);
    switch_to(next.take());
    rehash(SIZE_MAX);
  }

  /// Spends idle time on resizing, `buckets` at most. Tells whether there is more to do.
  bool tidy(size_t buckets) {
    if (DictResizeHold::active()) return false;
    if (!is_resizing()) shrink_if_sparse();
    advance_resizing(buckets);
    return is_resizing();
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
    for (size_t index = table.first_live(); index < table.bucket_count(); ++index) {
      prefetch_bucket_nodes(table, index + kBucketsAhead);
      for_each_in(table[index], visit);
    }
  }

  /// Visits the nodes of one cursor position and returns the next; a scan starts and ends at 0. A node that
  /// is present for a whole scan is visited, and more than once only if the table shrank meanwhile.
  template <class Visit>
  uint64_t scan(uint64_t cursor, Visit visit) const {
    if (empty()) return 0;
    const uint64_t mask =
        (is_rehashing() ? std::min(bucket_count(), old_.bucket_count()) : bucket_count()) - 1;
    for_each_with_hash(cursor & mask, mask, visit);
    return next_scan_cursor(cursor, mask);
  }

  /// As scan(), but quicker in a full table: it takes nodes where they lie, and may miss one that moves.
  template <class Visit>
  uint64_t scan_loosely(uint64_t cursor, Visit visit) const {
    if (empty() || is_rehashing()) return scan(cursor, visit);
    const uint64_t mask = bucket_count() - 1;
    const uint64_t next = next_scan_cursor(cursor, mask);
    prefetch(&table_[next_scan_cursor(next, mask)]);
    prefetch_bucket_nodes(table_, next);
    for_each_in(table_[cursor & mask], visit);
    return next;
  }

  /// One step of a walk from cursor 0 to 0, in which `move(Node&)` returns the node's new address. Resizing
  /// makes it miss some.
  template <class Move>
  uint64_t move_nodes(uint64_t cursor, Move move) {
    const uint64_t index = cursor + old_.first_live();
    const bool in_old = index < old_.bucket_count();
    if (index >= old_.bucket_count() + bucket_count()) return 0;
    DictBucket& bucket = in_old ? old_[index] : table_[index - old_.bucket_count()];
    for (unsigned slot = 0; slot < DictBucket::kSlots; ++slot) {
      if (bucket.tags[slot] != 0) bucket.nodes[slot] = move(*static_cast<Node*>(bucket.nodes[slot]));
    }
    return cursor + 1;
  }

  /// Visits the nodes with `hash & mask == suffix`, where `mask + 1` is a power of two.
  template <class Visit>
  void for_each_with_hash(uint64_t suffix, uint64_t mask, Visit visit) const {
    for (const DictTable* table : {&old_, &table_}) {
      if (!table->exists()) continue;
      const bool mixes_suffixes = table->bucket_count() <= mask;
      for (size_t home = table->home_of(suffix); home < table->bucket_count(); home += mask + 1) {
        for_each_at_home(*table, home, [&](Node& node) {
          if (!mixes_suffixes || (hash_bytes(node.key()) & mask) == suffix) visit(node);
        });
      }
    }
  }

  /// Every node is equally likely: slots are drawn until one is in use. Requires !empty().
  /// Each miss is a step of resizing, or a table that was left sparse would make every pick slow until the
  /// next change. Only growth waits for a hold.
  Node& random_node(Random& random) {
    while (true) {
      const size_t drawn = random.below(bucket_count() + old_.live_count());
      const DictBucket& bucket =
          drawn < bucket_count() ? table_[drawn] : old_[old_.first_live() + drawn - bucket_count()];
      const size_t slot = random.below(DictBucket::kSlots);
      if (bucket.tags[slot] != 0) return *static_cast<Node*>(bucket.nodes[slot]);
      if (!is_growing() || !DictResizeHold::active()) step_resizing();
    }
  }

  /// The two steps that hide a lookup's cache misses; leave time between them. Both are only hints.
  void prefetch_bucket(uint64_t hash) const {
    if (table_.exists()) prefetch(&table_[table_.home_of(hash)]);
    if (is_rehashing()) prefetch(&old_[old_.home_of(hash)]);
  }
  /// Returns the node that most likely has this hash, or null.
  const Node* prefetch_node(uint64_t hash) const {
    const void* likely = nullptr;
    const auto fetch = [&](const DictBucket& bucket, uint8_t displaced) {
      for (const unsigned slot : bucket.match(DictBucket::tag_of(hash) | displaced)) {
        likely = bucket.nodes[slot];
        prefetch(likely);
      }
      return likely != nullptr;
    };
    table_.probe(table_.home_of(hash), fetch);
    if (!likely && is_rehashing()) old_.probe(old_.home_of(hash), fetch);
    return static_cast<const Node*>(likely);
  }

 private:
  /// Nodes per bucket at which the table doubles; the same in quarters under a DictResizeHold.
  static constexpr size_t kMaxLoad = 6;
  static constexpr size_t kHeldQuarterLoad = 26;
  /// At this pace a rehash ends before the new table can fill, even one that shrank to a quarter.
  static constexpr size_t kBucketsPerChange = 2;
  static constexpr size_t kBucketsAhead = 4;

  struct Position {
    DictBucket* bucket = nullptr;
    unsigned slot = 0;
    bool in_old = false;

    Node* node() const { return static_cast<Node*>(bucket->nodes[slot]); }
  };

  [[gnu::always_inline]] static Position locate_in(const DictTable& table, HashedKey key) {
    Position found;
    table.probe(table.home_of(key.hash), [&](DictBucket& bucket, uint8_t displaced) {
      for (const unsigned slot : bucket.match(DictBucket::tag_of(key.hash) | displaced)) {
        if (!equal_bytes(static_cast<const Node*>(bucket.nodes[slot])->key(), key.text)) continue;
        found = {.bucket = &bucket, .slot = slot};
        return true;
      }
      return false;
    });
    return found;
  }

  Position locate(HashedKey key) const {
    Position at = locate_in(table_, key);
    if (at.bucket || !is_rehashing()) return at;
    at = locate_in(old_, key);
    at.in_old = true;
    return at;
  }

  template <class Visit>
  static void for_each_in(const DictBucket& bucket, Visit&& visit) {
    for (unsigned slot = 0; slot < DictBucket::kSlots; ++slot) {
      if (bucket.tags[slot] != 0) visit(*static_cast<Node*>(bucket.nodes[slot]));
    }
  }

  template <class Visit>
  static void for_each_at_home(const DictTable& table, size_t home, Visit visit) {
    prefetch_bucket_nodes(table, std::max(home, table.first_live()));
    table.probe(home, [&](const DictBucket& bucket, uint8_t displaced) {
      for (unsigned slot = 0; slot < DictBucket::kSlots; ++slot) {
        if (bucket.tags[slot] == 0 || bucket.is_displaced(slot) != (displaced != 0)) continue;
        Node& node = *static_cast<Node*>(bucket.nodes[slot]);
        if (displaced == 0 || table.home_of(hash_bytes(node.key())) == home) visit(node);
      }
      return false;
    });
  }

  static void prefetch_bucket_nodes(const DictTable& table, size_t index) {
    if (index < table.bucket_count()) for_each_in(table[index], [](const Node& node) { prefetch(&node); });
  }

  /// Moves displaced nodes back towards a slot that was freed. Otherwise, in a full table whose nodes come
  /// and go, every bucket ends up passed and a search for a missing key reads them all.
  void close_gap(size_t gap) {
    table_.probe(gap, [](const DictBucket& bucket, uint8_t after_gap) {
      const auto displaced = bucket.displaced();
      if (after_gap != 0 && !displaced.empty()) prefetch(bucket.nodes[*displaced]);
      return false;
    });
    for (size_t from = table_.home_of(gap + 1); table_[gap].passed != 0 && from != gap;
         from = table_.home_of(from + 1)) {
      if (move_back(from, table_.home_of(from - gap))) {
        gap = from;
      } else if (table_[from].passed == 0) {
        return;
      }
    }
  }

  /// Places again one node of the bucket that lies at least `distance` from its home, if there is one.
  bool move_back(size_t index, size_t distance) {
    DictBucket& bucket = table_[index];
    for (const unsigned slot : bucket.displaced()) {
      Node* node = static_cast<Node*>(bucket.nodes[slot]);
      const uint64_t hash = hash_bytes(node->key());
      if (table_.home_of(index - hash) < distance) continue;
      table_.vacate(bucket, slot, hash);
      table_.place(node, hash);
      return true;
    }
    return false;
  }

  bool is_resizing() const { return next_ || is_rehashing(); }
  bool is_growing() const { return is_resizing() && table_bytes() > 2 * draining_bytes(); }

  void start_resizing(size_t buckets) {
    if (NextDictTable::is_needed_for(buckets)) {
      next_ = std::make_unique<NextDictTable>(buckets);
    } else {
      switch_to(DictTable(buckets));
    }
  }

  void switch_to(DictTable table) {
    old_ = std::exchange(table_, std::move(table));
    next_.reset();
  }

  /// Warming goes twice as far as `buckets`, so that it ends as a table that is doubling reaches its brim.
  void advance_resizing(size_t buckets) {
    if (!next_) return rehash(buckets);
    next_->warm_up(2 * buckets);
    if (next_->is_warm()) switch_to(next_->take());
  }

  void step_resizing() { is_resizing() ? advance_resizing(kBucketsPerChange) : shrink_if_sparse(); }

  void shrink_if_sparse() {
    const size_t limit = DictResizeHold::active() ? bucket_count() / 4 : bucket_count() * 3 / 4;
    if (bucket_count() >= 4 && size_ < limit) start_resizing(bucket_count() / 4);
  }

  void rehash(size_t buckets) {
    for (; buckets > 0 && is_rehashing(); --buckets) {
      prefetch_bucket_nodes(old_, old_.first_live() + kBucketsAhead);
      for_each_in(old_[old_.first_live()],
                  [this](Node& node) { table_.place(&node, hash_bytes(node.key())); });
      old_.drain_one();
      if (old_.live_count() == 0) old_ = DictTable();
    }
  }

  void swap(Dict& other) noexcept {
    std::swap(table_, other.table_);
    std::swap(old_, other.old_);
    std::swap(next_, other.next_);
    std::swap(size_, other.size_);
  }

  DictTable table_;
  DictTable old_;
  /// Never beside `old_`.
  std::unique_ptr<NextDictTable> next_;
  size_t size_ = 0;
};

}  // namespace dunlin
