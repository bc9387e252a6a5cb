#include "dunlin/containers/skiplist.h"

#include <algorithm>
#include <bit>
#include <cassert>
#include <new>
#include <utility>

#include "dunlin/base/bytes.h"
#include "dunlin/base/memory.h"
#include "dunlin/base/random.h"

namespace dunlin {
namespace {

/// Each further level takes two more zero bits, so one node in four reaches it.
size_t random_height() {
  return std::min<size_t>(1 + std::countr_zero(thread_random().next()) / 2, SkipList::kMaxHeight);
}

}  // namespace

SkipList::Node* SkipList::Node::create(size_t height, double score, std::string_view member) {
  static_assert(offsetof(Node, short_size_) + 1 == kHeaderBytes);
  const bool is_long = member.size() >= kLongMember;
  const size_t link_bytes = (height - 1) * sizeof(UpperLink);
  const size_t member_offset = kHeaderBytes + (is_long ? sizeof(size_t) : 0);
  const size_t node_bytes = std::max(member_offset + member.size(), sizeof(Node));
  char* const start = static_cast<char*>(allocate(link_bytes + node_bytes)) + link_bytes;

  Node* node = new (start) Node;
  node->next_ = nullptr;
  node->score_ = score;
  node->height_ = static_cast<uint8_t>(height);
  node->short_size_ = is_long ? kLongMember : static_cast<uint8_t>(member.size());
  if (is_long) store(start + kHeaderBytes, member.size());
  copy_bytes(member, start + member_offset);
  return node;
}

void* SkipList::Node::block() const { return &const_cast<Node*>(this)->upper(height_ - 1); }

size_t SkipList::Node::memory_usage() const { return usable_size(block()); }

inline SkipList::Node::UpperLink& SkipList::Node::upper(size_t level) {
  return *(reinterpret_cast<UpperLink*>(this) - level);
}

/// `next_` lies where level 0's UpperLink would start, so one address rule serves every level.
inline SkipList::Node*& SkipList::Node::link(size_t level) {
  return *reinterpret_cast<Node**>(&upper(level));
}

inline size_t SkipList::Node::span(size_t level) { return level == 0 ? 1 : upper(level).span; }

inline bool SkipList::Node::precedes(double score, std::string_view member) const {
  return score_ < score || (score_ == score && key() < member);
}

/// A descent from the head that fills in a Path, one node at a time. Its time goes into waiting for nodes,
/// so each step asks for those that the following steps can need, and two searches can take turns.
class SkipList::Search {
 public:
  Search(const SkipList& list, Path& path) : path_(&path), at_(list.head_), level_(list.height_ - 1) {}

  /// Tells whether there are more steps to take.
  template <class IsBefore>
  [[gnu::always_inline]] bool step(const IsBefore& is_before) {
    Node* const next = at_->link(level_);
    if (next && is_before(*next)) {
      count_ += at_->span(level_);
      at_ = next;
      prefetch_successor(level_);
    } else {
      path_->before_[level_] = at_;
      path_->count_[level_] = count_;
      if (level_ == 0) return false;
      --level_;
    }
    if (level_ > 0) prefetch_successor(level_ - 1);
    return true;
  }

  template <class IsBefore>
  [[gnu::always_inline]] void finish(const IsBefore& is_before) {
    while (step(is_before)) {
    }
  }

 private:
  [[gnu::always_inline]] void prefetch_successor(size_t level) const {
    Node* const next = at_->link(level);
    if (!next) return;
    prefetch(next);
    prefetch(&next->upper(level));
  }

  Path* path_;
  Node* at_;
  size_t level_;
  size_t count_ = 0;
};

SkipList::Loader::Loader(SkipList& list) : list_(&list) { list.find_rank(after_latest_, list.size()); }

SkipList::Node& SkipList::Loader::insert(double score, std::string_view member) {
  Path& path = after_latest_;
  const Node& latest = *path.before_[0];
  const bool appends = latest.next_ == nullptr && (&latest == list_->head_ || latest.precedes(score, member));
  if (!appends) list_->find(path, score, member);

  Node& node = list_->insert_at(path, score, member);
  std::fill_n(path.before_.begin(), node.height_, &node);
  std::fill_n(path.count_.begin(), node.height_, path.count_[0] + 1);
  return node;
}

SkipList::SkipList() : head_(Node::create(kMaxHeight, 0, {})) {}

SkipList::~SkipList() {
  for (const Node* node = head_; node;) FreeBlock()(std::exchange(node, node->next_)->block());
}

const SkipList::Node& SkipList::at(size_t rank) const {
  assert(rank < size_);
  if (rank == 0) return *first();
  Path path;
  find_rank(path, rank + 1);
  return *path.before_[0];
}

size_t SkipList::rank_of(const Node& node) const {
  Path path;
  find(path, node.score_, node.key());
  return path.count_[0];
}

std::pair<size_t, const SkipList::Node*> SkipList::skip_while(
    FunctionRef<bool(const Node&)> is_before) const {
  Path path;
  Search(*this, path).finish(is_before);
  return {path.count_[0], path.before_[0]->next_};
}

void SkipList::visit_descending(size_t first, size_t count, Visitor visit) const {
  std::array<const Node*, 512> stretch;
  while (count > 0) {
    const size_t length = std::min(count, stretch.size());
    count -= length;
    size_t held = 0;
    visit_ascending(first + count, length, [&](const Node& node) { stretch[held++] = &node; });
    while (held > 0) visit(*stretch[--held]);
  }
}

SkipList::Node& SkipList::insert(double score, std::string_view member) {
  Path path;
  find(path, score, member);
  assert(!path.before_[0]->next_ || path.before_[0]->next_->score_ != score ||
         path.before_[0]->next_->key() != member);
  return insert_at(path, score, member);
}

void SkipList::set_score(Node& node, double score) {
  const std::string_view member = node.key();
  const auto before_old = [&](const Node& other) { return other.precedes(node.score_, member); };
  const auto before_new = [&](const Node& other) { return other.precedes(score, member); };
  Path from;
  Path to;
  Search old_place(*this, from);
  Search new_place(*this, to);
  bool seeking_old = true;
  bool seeking_new = true;
  while (seeking_old || seeking_new) {
    seeking_old = seeking_old && old_place.step(before_old);
    seeking_new = seeking_new && new_place.step(before_new);
  }

  node.score_ = score;
  if (to.before_[0] == &node || to.before_[0] == from.before_[0]) return;

  // The new place was found with the node still in the old one.
  for (size_t level = 0; level < height_; ++level) {
    if (to.before_[level] == &node) {
      to.before_[level] = from.before_[level];
      to.count_[level] = from.count_[level];
    } else if (to.count_[level] > from.count_[0]) {
      --to.count_[level];
    }
  }
  unlink(from, node);
  link(to, node);
}

SkipList::Node& SkipList::compact(Node& node, Compactor& compactor) {
  Node* current = &node;
  compactor.move(node.block(), [&](void* copy) {
    current = reinterpret_cast<Node*>(static_cast<Node::UpperLink*>(copy) + node.height_ - 1);
    Path path;
    find(path, node.score_, node.key());
    for (size_t level = 0; level < node.height_; ++level) path.before_[level]->link(level) = current;
  });
  return *current;
}

void SkipList::erase(Node& node) {
  Path path;
  find(path, node.score_, node.key());
  erase_at(path, node);
}

void SkipList::erase(size_t first, size_t count, Visitor farewell) {
  assert(first + count <= size_);
  Path path;
  find_rank(path, first);
  for (; count > 0; --count) {
    Node& node = *path.before_[0]->next_;
    farewell(node);
    erase_at(path, node);
  }
}

void SkipList::find(Path& path, double score, std::string_view member) const {
  Search(*this, path).finish([&](const Node& node) { return node.precedes(score, member); });
}

/// Finds the place before `rank`, which may be size(). Spans alone lead there, so no node is read in vain.
void SkipList::find_rank(Path& path, size_t rank) const {
  Node* node = head_;
  size_t count = 0;
  for (size_t level = height_; level-- > 0;) {
    for (; count + node->span(level) <= rank; node = node->link(level)) count += node->span(level);
    path.before_[level] = node;
    path.count_[level] = count;
  }
}

SkipList::Node& SkipList::insert_at(Path& path, double score, std::string_view member) {
  Node& node = *Node::create(random_height(), score, member);
  for (; height_ < node.height_; ++height_) {
    head_->upper(height_) = {.next = nullptr, .span = size_ + 1};
    path.before_[height_] = head_;
    path.count_[height_] = 0;
  }
  link(path, node);
  return node;
}

void SkipList::link(const Path& path, Node& node) {
  node.next_ = std::exchange(path.before_[0]->next_, &node);
  for (size_t level = 1; level < height_; ++level) {
    Node::UpperLink& before = path.before_[level]->upper(level);
    if (level < node.height_) {
      const size_t skipped = path.count_[0] - path.count_[level];
      node.upper(level) = {.next = before.next, .span = before.span - skipped};
      before = {.next = &node, .span = skipped + 1};
    } else {
      ++before.span;
    }
  }
  ++size_;
}

void SkipList::unlink(const Path& path, Node& node) {
  path.before_[0]->next_ = node.next_;
  for (size_t level = 1; level < height_; ++level) {
    Node::UpperLink& before = path.before_[level]->upper(level);
    if (level < node.height_) {
      before = {.next = node.upper(level).next, .span = before.span + node.upper(level).span};
    }
    --before.span;
  }
  --size_;
}

void SkipList::erase_at(const Path& path, Node& node) {
  unlink(path, node);
  FreeBlock()(node.block());
  while (height_ > 1 && !head_->link(height_ - 1)) --height_;
}

Status SkipList::check_invariants() const {
  if (height_ > 1 && !head_->link(height_ - 1)) return Error("the top level is empty");
  Path path;
  path.before_.fill(head_);
  path.count_.fill(0);
  const auto leads_to = [&](size_t level, const Node* node, size_t count) {
    Node& before = *path.before_[level];
    return before.link(level) == node && path.count_[level] + before.span(level) == count;
  };
  size_t count = 0;
  for (Node* node = head_->next_; node; node = node->next_) {
    if (count++ > 0 && !path.before_[0]->precedes(node->score_, node->key()))
      return Error("the pairs do not ascend");
    if (node->height_ > height_) return Error("a node is taller than the list");
    for (size_t level = 0; level < node->height_; ++level) {
      if (!leads_to(level, node, count)) return Error("a link misses its node, or has a wrong span");
      path.before_[level] = node;
      path.count_[level] = count;
    }
  }
  if (count != size_) return Error("the size is not the number of nodes");
  for (size_t level = 0; level < height_; ++level) {
    if (!leads_to(level, nullptr, size_ + 1)) return Error("a level does not end just after the last node");
  }
  return {};
}

}  // namespace dunlin
