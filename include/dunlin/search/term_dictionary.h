#pragma once

#include <algorithm>
#include <map>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "dunlin/base/function_ref.h"
#include "dunlin/search/postings.h"

namespace dunlin::search {

/// Terms in byte order, each with its postings. A term goes with its last posting.
///
/// Most terms of real text are in a few documents only, and a node for each would outweigh its postings. So
/// terms are packed into leaves of some hundred bytes, and short lists stay there too:
///
///     record = size term, size << 1 run  |  size term, slot << 1 | 1
///
/// A long list has a slot of its own, which a small cache finds without a search of the leaves.
class TermDictionary {
 public:
  /// A term and its postings, until the next change.
  class Term {
   public:
    std::string_view text() const { return text_; }
    PostingCursor postings() const { return list_ ? PostingCursor(*list_) : PostingCursor(run_); }

   private:
    friend class TermDictionary;
    std::string_view text_;
    std::string_view run_;
    const PostingList* list_ = nullptr;
  };

  /// Requires that the term lacks `doc`.
  void insert(std::string_view term, DocId doc, std::string_view body = kBareBody);
  /// Does nothing if the term lacks `doc`.
  void erase(std::string_view term, DocId doc);

  /// Empty for an unknown term.
  PostingCursor find(std::string_view term) const;
  /// In order, for as long as `visit` returns true.
  void for_each(std::string_view prefix, FunctionRef<bool(const Term&)> visit) const;

  size_t term_count() const { return term_count_; }
  size_t posting_count() const { return posting_count_; }
  size_t block_count() const { return leaves_.size() + list_runs_; }
  size_t memory_usage() const;

 private:
  struct LongList {
    std::string term;
    PostingList postings;
  };
  struct Record;
  /// Byte order. Terms differ early, so this is quicker than a call of memcmp().
  struct Before {
    using is_transparent = void;
    bool operator()(std::string_view a, std::string_view b) const {
      const auto [left, right] = std::ranges::mismatch(a, b);
      return right != b.end() &&
             (left == a.end() || static_cast<uint8_t>(*left) < static_cast<uint8_t>(*right));
    }
  };
  /// By a bound that none of the leaf's terms is below. The first has the empty one.
  using Leaves = std::map<std::string, PackedBytes, Before>;

  static Record read_record(std::string_view leaf, size_t offset);
  static Record locate(std::string_view leaf, std::string_view term);
  Term term_of(const Record& record) const;
  LongList* cached(std::string_view term) const;
  void remember(std::string_view term, size_t slot);
  /// Gives the postings of `run`, and one more, a slot.
  size_t promote(std::string_view term, std::string_view run, DocId doc, std::string_view body);
  void release(size_t slot);
  void change_list(PostingList& list, FunctionRef<void()> change);
  void rewrite(Leaves::iterator leaf, size_t offset, size_t count, std::string_view bytes);
  void split(Leaves::iterator leaf);

  Leaves leaves_;
  std::vector<std::unique_ptr<LongList>> lists_;
  std::vector<uint32_t> free_slots_;
  /// Some of the long lists, by the hash of their terms.
  std::vector<LongList*> cache_;
  size_t term_count_ = 0;
  size_t posting_count_ = 0;
  size_t list_runs_ = 0;
  /// Of the leaves' contents and the long lists.
  size_t bytes_ = 0;
};

}  // namespace dunlin::search
