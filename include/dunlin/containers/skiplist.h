#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <string_view>
#include <utility>

#include "dunlin/base/bytes.h"
#include "dunlin/base/compactor.h"
#include "dunlin/base/function_ref.h"
#include "dunlin/base/result.h"

namespace dunlin {

/// Distinct (score, member) pairs, ordered by score and then by the member's bytes, and reachable by rank.
/// Ranks count from 0, no score is NaN, and a node keeps its address until it is erased or compacted.
///
/// Links only lead forward, which lets a member of up to 14 bytes fit a 32-byte block. Walking backward
/// collects a stretch of nodes at a time.
class SkipList {
 public:
  /// With one node in four reaching each next level, this suits four billion nodes.
  static constexpr size_t kMaxHeight = 16;

  /// One block: the upper links from the highest down, these fields, then the member.
  class Node {
   public:
    double score() const { return score_; }
    std::string_view key() const {
      const char* text = reinterpret_cast<const char*>(this) + kHeaderBytes;
      if (short_size_ != kLongMember) [[likely]]
        return {text, short_size_};
      return {text + sizeof(size_t), load<size_t>(text)};
    }
    /// Null for the last node.
    const Node* next() const { return next_; }
    size_t memory_usage() const;

   private:
    friend class SkipList;

    /// `span` is how many ranks the link advances; a null link leads to just after the last node.
    struct UpperLink {
      Node* next;
      size_t span;
    };

    static constexpr size_t kHeaderBytes = 18;
    /// In place of a size that does not fit a byte; the real one then precedes the member.
    static constexpr uint8_t kLongMember = 0xff;

    static Node* create(size_t height, double score, std::string_view member);
    void* block() const;
    UpperLink& upper(size_t level);
    Node*& link(size_t level);
    size_t span(size_t level);
    bool precedes(double score, std::string_view member) const;

    Node* next_;
    double score_;
    uint8_t height_;
    uint8_t short_size_;
  };

  /// A place between two nodes: on each level, the last node before it and how many nodes end there.
  class Path {
    friend class SkipList;
    std::array<Node*, kMaxHeight> before_;
    std::array<size_t, kMaxHeight> count_;
  };

  /// Inserts without a search while the input ascends. Descending input is quick too, since its searches
  /// never leave the head. Nothing else may change the list while a Loader is in use.
  class Loader {
   public:
    explicit Loader(SkipList& list);
    Node& insert(double score, std::string_view member);

   private:
    SkipList* list_;
    Path after_latest_;
  };

  using Visitor = FunctionRef<void(const Node&)>;

  SkipList();
  SkipList(const SkipList&) = delete;
  SkipList& operator=(const SkipList&) = delete;
  ~SkipList();

  size_t size() const { return size_; }
  /// Null if the list is empty.
  const Node* first() const { return head_->next_; }
  /// Without the nodes.
  size_t head_bytes() const { return head_->memory_usage(); }

  /// Requires `rank < size()`.
  const Node& at(size_t rank) const;
  size_t rank_of(const Node& node) const;
  /// How many nodes satisfy `is_before`, which holds for all nodes up to some rank and for none after.
  size_t count_while(FunctionRef<bool(const Node&)> is_before) const { return skip_while(is_before).first; }
  /// That count, and the node that follows those nodes, or null.
  std::pair<size_t, const Node*> skip_while(FunctionRef<bool(const Node&)> is_before) const;

  /// Both visit the ranks [first, first + count), which must exist.
  template <class Visit>
  void visit_ascending(size_t first, size_t count, Visit visit) const {
    if (count == 0) return;
    for (const Node* node = &at(first); count > 0; --count, node = node->next()) visit(*node);
  }
  void visit_descending(size_t first, size_t count, Visitor visit) const;

  /// Requires that the pair is absent.
  Node& insert(double score, std::string_view member);
  /// Moves `node` to its new place.
  void set_score(Node& node, double score);
  /// Returns where the node is now.
  Node& compact(Node& node, Compactor& compactor);
  void erase(Node& node);
  /// Erases the ranks [first, first + count), showing each node to `farewell` before it is freed.
  void erase(size_t first, size_t count, Visitor farewell);

  /// For tests.
  Status check_invariants() const;

 private:
  class Search;

  void find(Path& path, double score, std::string_view member) const;
  void find_rank(Path& path, size_t rank) const;
  Node& insert_at(Path& path, double score, std::string_view member);
  void link(const Path& path, Node& node);
  void unlink(const Path& path, Node& node);
  void erase_at(const Path& path, Node& node);

  /// Has every level and no pair.
  Node* head_;
  size_t size_ = 0;
  /// The levels in use.
  size_t height_ = 1;
};

}  // namespace dunlin
