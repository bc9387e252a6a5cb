#include "dunlin/containers/radix_tree.h"

#include <algorithm>
#include <bit>
#include <cassert>
#include <new>
#include <span>

namespace dunlin::radix {
namespace {

constexpr size_t kKeySize = sizeof(Leaf);

uint8_t byte_at(Leaf key, size_t depth) {
  return static_cast<uint8_t>((depth < 8 ? key.high : key.low) >> (56 - 8 * (depth % 8)));
}

size_t shared_bytes(Leaf a, Leaf b) {
  return a.high != b.high ? std::countl_zero(a.high ^ b.high) / 8 : 8 + std::countl_zero(a.low ^ b.low) / 8;
}

}  // namespace

/// One block: `header | labels | links`, with the labels in order. It has two children or more.
class Branch {
 public:
  Branch(size_t depth, size_t capacity)
      : depth_(static_cast<uint16_t>(depth)), capacity_(static_cast<uint16_t>(capacity)) {}

  static size_t block_size(size_t capacity) { return links_offset(capacity) + capacity * sizeof(Link); }

  /// The byte in which the children's keys differ.
  size_t depth() const { return depth_; }
  size_t size() const { return size_; }
  size_t capacity() const { return capacity_; }
  std::span<Link> children() { return {links(), size_}; }
  uint8_t label(size_t index) { return labels()[index]; }

  /// The number of children whose keys are below `key` in this branch's byte.
  size_t rank(Leaf key) { return rank_of(byte_at(key, depth_)); }
  /// The way to `key`, or else any child.
  Link& toward(Leaf key) { return links()[std::min(rank(key), size() - 1)]; }

  /// `key` is one of those below `child`.
  void insert(Leaf key, Link child) {
    const size_t at = rank(key);
    std::shift_right(labels() + at, labels() + size_ + 1, 1);
    std::shift_right(links() + at, links() + size_ + 1, 1);
    labels()[at] = byte_at(key, depth_);
    links()[at] = child;
    ++size_;
  }

  void erase(Leaf key) {
    const size_t at = rank(key);
    std::shift_left(labels() + at, labels() + size_, 1);
    std::shift_left(links() + at, links() + size_, 1);
    --size_;
  }

  void copy_from(Branch& other) {
    size_ = other.size_;
    std::copy_n(other.labels(), size_, labels());
    std::copy_n(other.links(), size_, links());
  }

 private:
  static size_t links_offset(size_t capacity) {
    return (sizeof(Branch) + capacity + alignof(Link) - 1) / alignof(Link) * alignof(Link);
  }
  uint8_t* labels() { return reinterpret_cast<uint8_t*>(this + 1); }
  Link* links() { return reinterpret_cast<Link*>(reinterpret_cast<char*>(this) + links_offset(capacity_)); }
  size_t rank_of(uint8_t label) { return std::lower_bound(labels(), labels() + size_, label) - labels(); }

  uint16_t depth_;
  uint16_t capacity_;
  uint16_t size_ = 0;
};

namespace {

Leaf* start_below(Link link, Direction direction) {
  while (link.is_branch()) {
    const auto children = link.branch()->children();
    link = direction == Direction::kUp ? children.front() : children.back();
  }
  return link.leaf();
}

/// Tells whether `key` leads to the first leaf below `link`.
bool compact_way(Link& link, Leaf key, Compactor& compactor) {
  if (!link.is_branch()) return true;
  Branch* const branch = link.branch();
  Link& child = branch->toward(key);
  if (!compact_way(child, key, compactor) || &child != &branch->children().front()) return false;
  link = static_cast<Branch*>(compactor.move(branch));
  return true;
}

struct Totals {
  size_t leaves = 0;
  size_t branches = 0;
  size_t branch_bytes = 0;

  bool operator==(const Totals&) const = default;
};

/// A child's first leaf can stand for all of its leaves, since those part only at a later byte.
Status check_below(Link link, size_t least_depth, Totals& totals) {
  if (!link.is_branch()) {
    totals.leaves += link.leaf() ? 1 : 0;
    return {};
  }
  Branch& branch = *link.branch();
  if (branch.size() < 2 || branch.size() > branch.capacity())
    return Error("a branch has too few or too many children");
  if (branch.depth() < least_depth) return Error("a branch is no deeper than its parent");
  ++totals.branches;
  totals.branch_bytes += usable_size(&branch);
  const Leaf* previous = nullptr;
  for (size_t index = 0; const Link child : branch.children()) {
    DUNLIN_TRY(check_below(child, branch.depth() + 1, totals));
    const Leaf* first = start_below(child, Direction::kUp);
    if (!first || byte_at(*first, branch.depth()) != branch.label(index++))
      return Error("a label is not its child's byte");
    if (previous && (*previous >= *first || shared_bytes(*previous, *first) != branch.depth()))
      return Error("the children do not ascend, or do not part at the branch's byte");
    previous = first;
  }
  return {};
}

}  // namespace

Cursor::Cursor(const Index& index, Leaf* first) : leaf_(first) {
  for (Link link = index.root_; first != nullptr && link.is_branch();) {
    const auto children = link.branch()->children().subspan(link.branch()->rank(*first));
    ahead_[depth_++] = children.subspan(1);
    link = children.front();
  }
}

void Cursor::advance() {
  while (depth_ > 0 && ahead_[depth_ - 1].empty()) --depth_;
  if (depth_ == 0) {
    leaf_ = nullptr;
    return;
  }
  for (std::span<Link> children = ahead_[--depth_];; children = children.front().branch()->children()) {
    ahead_[depth_++] = children.subspan(1);
    if (children.front().is_branch()) continue;
    leaf_ = children.front().leaf();
    return;
  }
}

/// A leaf that shares as many leading bytes with `key` as any does.
Leaf* Index::nearest(Leaf key) const {
  Link link = root_;
  while (link.is_branch()) link = link.branch()->toward(key);
  return link.leaf();
}

Leaf* Index::find(Leaf key) const {
  Leaf* const leaf = nearest(key);
  return leaf && *leaf == key ? leaf : nullptr;
}

Leaf* Index::start(Direction direction) const { return start_below(root_, direction); }

Leaf* Index::seek(Leaf key, Direction direction, bool inclusive) const {
  Leaf* const near = nearest(key);
  if (!near || (inclusive && *near == key)) return near;
  const bool up = direction == Direction::kUp;
  const size_t split = shared_bytes(key, *near);
  // The closest subtree seen so far that lies wholly beyond `key`.
  Link beyond;
  Link link = root_;
  while (link.is_branch() && link.branch()->depth() <= split) {
    const auto children = link.branch()->children();
    const size_t rank = link.branch()->rank(key);
    const bool has_way = link.branch()->depth() < split;
    const size_t above = has_way ? rank + 1 : rank;
    if (up && above < children.size()) beyond = children[above];
    if (!up && rank > 0) beyond = children[rank - 1];
    if (!has_way) return start_below(beyond, direction);
    link = children[rank];
  }
  // All that is left lies on the same side of `key` as `near` does.
  const bool is_ahead = split < kKeySize && (*near > key) == up;
  return start_below(is_ahead ? link : beyond, direction);
}

void Index::insert(Leaf* leaf) {
  assert(!find(*leaf));
  if (size_++ == 0) {
    root_ = leaf;
    return;
  }
  const Leaf near = *nearest(*leaf);
  const size_t split = shared_bytes(*leaf, near);
  Link* link = &root_;
  while (link->is_branch() && link->branch()->depth() < split) link = &link->branch()->toward(*leaf);
  if (!link->is_branch() || link->branch()->depth() > split) {
    Branch* const fork = make_branch(split, 2);
    fork->insert(near, *link);
    *link = fork;
  } else if (link->branch()->size() == link->branch()->capacity()) {
    resize(*link, 2 * link->branch()->capacity());
  }
  link->branch()->insert(*leaf, leaf);
}

Leaf* Index::extract(Leaf key) {
  Link* parent = nullptr;
  Link* link = &root_;
  while (link->is_branch()) {
    parent = link;
    link = &link->branch()->toward(key);
  }
  Leaf* const leaf = link->leaf();
  if (!leaf || *leaf != key) return nullptr;
  --size_;
  if (!parent) {
    root_ = {};
    return leaf;
  }
  Branch* const branch = parent->branch();
  branch->erase(key);
  if (branch->size() == 1) {
    *parent = branch->children().front();
    free_branch(branch);
  } else if (branch->size() <= branch->capacity() / 4) {
    resize(*parent, branch->capacity() / 2);
  }
  return leaf;
}

void Index::relink(Leaf* copy) {
  assert(find(*copy));
  Link* link = &root_;
  while (link->is_branch()) link = &link->branch()->toward(*copy);
  *link = copy;
}

void Index::compact_branches(Leaf key, Compactor& compactor) { compact_way(root_, key, compactor); }

void Index::clear(FunctionRef<void(Leaf*)> dispose) {
  if (std::exchange(size_, 0) > 0) dismantle(std::exchange(root_, {}), dispose);
}

void Index::dismantle(Link link, FunctionRef<void(Leaf*)> dispose) {
  if (!link.is_branch()) {
    dispose(link.leaf());
    return;
  }
  for (const Link child : link.branch()->children()) dismantle(child, dispose);
  free_branch(link.branch());
}

Branch* Index::make_branch(size_t depth, size_t capacity) {
  auto* const branch = new (allocate(Branch::block_size(capacity))) Branch(depth, capacity);
  ++branch_count_;
  branch_bytes_ += usable_size(branch);
  return branch;
}

void Index::free_branch(Branch* branch) {
  --branch_count_;
  branch_bytes_ -= usable_size(branch);
  FreeBlock()(branch);
}

void Index::resize(Link& link, size_t capacity) {
  Branch* const old = link.branch();
  Branch* const moved = make_branch(old->depth(), capacity);
  moved->copy_from(*old);
  link = moved;
  free_branch(old);
}

Status Index::check_invariants() const {
  Totals totals;
  DUNLIN_TRY(check_below(root_, 0, totals));
  if (totals != Totals{size_, branch_count_, branch_bytes_})
    return Error("the leaves or branches are miscounted");
  return {};
}

}  // namespace dunlin::radix
