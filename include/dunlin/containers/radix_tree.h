#pragma once

#include <array>
#include <compare>
#include <cstddef>
#include <cstdint>
#include <iterator>
#include <span>
#include <utility>

#include "dunlin/base/compactor.h"
#include "dunlin/base/function_ref.h"
#include "dunlin/base/memory.h"
#include "dunlin/base/result.h"

namespace dunlin {

enum class Direction : uint8_t { kUp, kDown };

namespace radix {

/// A key of 16 bytes, the most significant first.
struct Leaf {
  uint64_t high;
  uint64_t low;

  auto operator<=>(const Leaf&) const = default;
};

class Branch;

/// Points to a leaf, to a branch or to nothing.
class Link {
 public:
  Link() = default;
  Link(Leaf* leaf) : target_(reinterpret_cast<char*>(leaf)) {}
  Link(Branch* branch) : target_(reinterpret_cast<char*>(branch) + 1) {}

  bool is_branch() const { return (reinterpret_cast<uintptr_t>(target_) & 1) != 0; }
  Branch* branch() const { return reinterpret_cast<Branch*>(target_ - 1); }
  Leaf* leaf() const { return reinterpret_cast<Leaf*>(target_); }

 private:
  char* target_ = nullptr;
};

/// The branches of a tree, over leaves that it does not own.
///
/// A branch stands only where keys part, and names the byte at which they do. The bytes that it passes over
/// are not stored again: a search checks them at the leaf that it ends on.
class Index {
 public:
  size_t size() const { return size_; }
  size_t branch_count() const { return branch_count_; }
  size_t branch_bytes() const { return branch_bytes_; }

  Leaf* find(Leaf key) const;
  /// Where a walk in `direction` starts.
  Leaf* start(Direction direction) const;
  Leaf* seek(Leaf key, Direction direction, bool inclusive) const;

  /// Requires that its key is absent.
  void insert(Leaf* leaf);
  /// Null if `key` is absent.
  Leaf* extract(Leaf key);
  void clear(FunctionRef<void(Leaf*)> dispose);

  /// Points the way to a leaf at `copy` instead. Requires that its key is present.
  void relink(Leaf* copy);
  /// Moves the branches whose first leaf has `key`, so that doing this for every key moves each branch once.
  void compact_branches(Leaf key, Compactor& compactor);

  /// For tests.
  Status check_invariants() const;

 private:
  friend class Cursor;

  Leaf* nearest(Leaf key) const;
  Branch* make_branch(size_t depth, size_t capacity);
  void free_branch(Branch* branch);
  void resize(Link& link, size_t capacity);
  void dismantle(Link link, FunctionRef<void(Leaf*)> dispose);

  Link root_;
  size_t size_ = 0;
  size_t branch_count_ = 0;
  size_t branch_bytes_ = 0;
};

/// Goes up through the leaves of an index that does not change meanwhile, in constant time for each.
class Cursor {
 public:
  /// `first` is a leaf of `index`, or null.
  Cursor(const Index& index, Leaf* first);

  /// Null past the last.
  Leaf* leaf() const { return leaf_; }
  void advance();

 private:
  /// For each branch on the way to the leaf, its children that are still to come.
  std::array<std::span<Link>, sizeof(Leaf)> ahead_;
  size_t depth_ = 0;
  Leaf* leaf_;
};

}  // namespace radix

/// Orders items that a RadixTree owns: all of them, or some. `Key` is a struct of two uint64_t, the more
/// significant first. No operation looks at more than 16 branches on its way down. Null stands for no item.
template <class Key, class Value>
class RadixView {
 public:
  class Item : radix::Leaf {
   public:
    Item(Key key, Value initial) : radix::Leaf(bits(key)), value(std::move(initial)) {}

    Key key() const { return {high, low}; }

    [[no_unique_address]] Value value;

   private:
    friend class RadixView;
  };

  RadixView() = default;
  RadixView(RadixView&& other) noexcept : index_(std::exchange(other.index_, {})) {}
  RadixView& operator=(RadixView&& other) noexcept {
    std::swap(index_, other.index_);
    return *this;
  }
  ~RadixView() {
    index_.clear([](radix::Leaf* /*leaf*/) {});
  }

  size_t size() const { return index_.size(); }
  bool empty() const { return size() == 0; }
  /// Branches and leaves.
  size_t node_count() const { return size() + index_.branch_count(); }
  size_t branch_bytes() const { return index_.branch_bytes(); }

  Item* find(Key key) const { return item(index_.find(bits(key))); }
  Item* first() const { return item(index_.start(Direction::kUp)); }
  Item* last() const { return item(index_.start(Direction::kDown)); }
  /// The item with `key`, or else the nearest in `direction`.
  Item* seek(Key key, Direction direction = Direction::kUp) const {
    return item(index_.seek(bits(key), direction, true));
  }
  /// The nearest item beyond `key`, which need not be in the tree: a walk may erase as it goes.
  Item* after(Key key, Direction direction = Direction::kUp) const {
    return item(index_.seek(bits(key), direction, false));
  }

  /// Requires that its key is absent.
  void link(Item& added) { index_.insert(&added); }
  Item* unlink(Key key) { return item(index_.extract(bits(key))); }
  /// Follows an item that has moved to `copy`.
  void relink(Item& copy) { index_.relink(&copy); }
  /// Moves the share of the branches that belongs to `key`.
  void compact_branches(Key key, Compactor& compactor) { index_.compact_branches(bits(key), compactor); }

  /// Goes up through the items, and is its own range. Valid until an item is linked or unlinked.
  struct Iterator {
    Item& operator*() const { return *item(cursor.leaf()); }
    void operator++() { cursor.advance(); }
    bool operator==(std::default_sentinel_t /*end*/) const { return cursor.leaf() == nullptr; }
    Iterator begin() const { return *this; }
    static std::default_sentinel_t end() { return {}; }

    radix::Cursor cursor;
  };
  Iterator begin() const { return {{index_, first()}}; }
  static std::default_sentinel_t end() { return {}; }
  /// The items from `key` on.
  Iterator from(Key key) const { return {{index_, seek(key)}}; }

  /// For tests.
  Status check_invariants() const { return index_.check_invariants(); }

 protected:
  void delete_items() {
    index_.clear([](radix::Leaf* leaf) { delete item(leaf); });
  }

 private:
  static radix::Leaf bits(Key key) {
    const auto [high, low] = key;
    return {high, low};
  }
  static Item* item(radix::Leaf* leaf) { return static_cast<Item*>(leaf); }

  radix::Index index_;
};

/// An ordered map. An item keeps its address until it is erased or compacted.
template <class Key, class Value>
class RadixTree : public RadixView<Key, Value> {
 public:
  using View = RadixView<Key, Value>;
  using Item = View::Item;

  RadixTree() = default;
  RadixTree(RadixTree&&) noexcept = default;
  RadixTree& operator=(RadixTree&&) noexcept = default;
  ~RadixTree() { clear(); }

  /// Without what the values own.
  size_t memory_usage() const { return View::size() * size_class(sizeof(Item)) + View::branch_bytes(); }

  /// Requires that `key` is absent.
  Item& insert(Key key, Value value = {}) {
    auto* added = new Item(key, std::move(value));
    link(*added);
    return *added;
  }
  bool erase(Key key) {
    const Item* removed = unlink(key);
    const bool found = removed != nullptr;
    delete removed;
    return found;
  }
  void clear() { View::delete_items(); }

  /// Moves `item` by its bytes, with its share of the branches, and returns where it is now.
  Item& compact(Item& item, Compactor& compactor) {
    View::compact_branches(item.key(), compactor);
    return *static_cast<Item*>(
        compactor.move(&item, [this](void* copy) { relink(*static_cast<Item*>(copy)); }));
  }

 private:
  using View::link;
  using View::relink;
  using View::unlink;
};

}  // namespace dunlin
