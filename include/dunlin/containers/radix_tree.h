#pragma once

#include <compare>
#include <cstddef>
#include <cstdint>
#include <utility>

#include "dunlin/base/function_ref.h"
#include "dunlin/base/memory.h"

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

/// The branches of a RadixTree, over leaves that the tree owns.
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

 private:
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

}  // namespace radix

/// An ordered map whose `Key` is a struct of two uint64_t, the more significant first. No operation looks at
/// more than 16 branches on its way down. An item keeps its address until it is erased; null stands for none.
template <class Key, class Value>
class RadixTree {
 public:
  class Item : radix::Leaf {
   public:
    Key key() const { return {high, low}; }

    [[no_unique_address]] Value value;

   private:
    friend class RadixTree;
    Item(radix::Leaf key, Value initial) : radix::Leaf(key), value(std::move(initial)) {}
  };

  RadixTree() = default;
  RadixTree(RadixTree&& other) noexcept : index_(std::exchange(other.index_, {})) {}
  RadixTree& operator=(RadixTree&& other) noexcept {
    std::swap(index_, other.index_);
    return *this;
  }
  ~RadixTree() { clear(); }

  size_t size() const { return index_.size(); }
  bool empty() const { return size() == 0; }
  /// Branches and leaves.
  size_t node_count() const { return size() + index_.branch_count(); }
  /// Without what the values own.
  size_t memory_usage() const { return size() * size_class(sizeof(Item)) + index_.branch_bytes(); }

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

  /// Requires that `key` is absent.
  Item& insert(Key key, Value value = {}) {
    auto* added = new Item(bits(key), std::move(value));
    index_.insert(added);
    return *added;
  }
  bool erase(Key key) {
    const Item* removed = item(index_.extract(bits(key)));
    const bool found = removed != nullptr;
    delete removed;
    return found;
  }
  void clear() {
    index_.clear([](radix::Leaf* leaf) { delete item(leaf); });
  }

  /// Goes up through the items.
  struct Iterator {
    const Item& operator*() const { return *at; }
    void operator++() { at = tree->after(at->key()); }
    bool operator==(const Iterator&) const = default;

    const RadixTree* tree;
    const Item* at;
  };
  Iterator begin() const { return {this, first()}; }
  Iterator end() const { return {this, nullptr}; }

 private:
  static radix::Leaf bits(Key key) {
    const auto [high, low] = key;
    return {high, low};
  }
  static Item* item(radix::Leaf* leaf) { return static_cast<Item*>(leaf); }

  radix::Index index_;
};

}  // namespace dunlin
