#pragma once

#include <compare>
#include <map>
#include <vector>

#include "dunlin/base/function_ref.h"
#include "dunlin/search/doc_id.h"
#include "dunlin/types/zset_range.h"

namespace dunlin::search {

/// Documents in the order of their numbers, in sorted leaves. Places are kept as their geohash scores.
class NumberIndex {
 public:
  /// A pair that is there already, or is not there, changes nothing. Requires that `number` is not NaN.
  void insert(double number, DocId doc);
  void erase(double number, DocId doc);

  void for_each_in(const ScoreRange& range, FunctionRef<void(double number, DocId doc)> visit) const;

  size_t size() const { return size_; }
  size_t memory_usage() const;

 private:
  struct Pair {
    double number;
    DocId doc;
    auto operator<=>(const Pair&) const = default;
  };
  /// By a bound that none of the leaf's pairs is below. The first has the least possible.
  using Leaves = std::map<Pair, std::vector<Pair>>;

  void resize_room(std::vector<Pair>& leaf, size_t room);

  Leaves leaves_;
  size_t size_ = 0;
  size_t room_ = 0;
};

}  // namespace dunlin::search
