#pragma once

#include <bit>
#include <cassert>
#include <cstddef>
#include <vector>

namespace dunlin {

/// A row of counts that start at 0, as a Fenwick tree: a change and a search both take logarithmic time.
class PrefixSums {
 public:
  PrefixSums() = default;
  explicit PrefixSums(size_t size) : sums_(size + 1) {}

  size_t total() const { return total_; }

  /// Requires that the count stays at 0 or above.
  void add(size_t index, ptrdiff_t change) {
    assert(index + 1 < sums_.size() && (change >= 0 || count_at(index) >= static_cast<size_t>(-change)));
    if (change == 0) return;
    total_ += change;
    for (size_t node = index + 1; node < sums_.size(); node += node & (0 - node)) sums_[node] += change;
  }

  /// The index whose count includes the unit with this `rank`, numbering all units from 0. Requires
  /// `rank < total()`.
  size_t index_of(size_t rank) const {
    assert(rank < total_);
    size_t passed = 0;
    for (size_t step = std::bit_floor(sums_.size()); step > 0; step /= 2) {
      if (passed + step >= sums_.size() || sums_[passed + step] > rank) continue;
      passed += step;
      rank -= sums_[passed];
    }
    return passed;
  }

  size_t sum_before(size_t index) const {
    size_t sum = 0;
    for (size_t node = index; node > 0; node &= node - 1) sum += sums_[node];
    return sum;
  }

 private:
  size_t count_at(size_t index) const { return sum_before(index + 1) - sum_before(index); }

  /// Node n holds the sum of the counts before index n, as many as the lowest set bit of n says.
  std::vector<size_t> sums_;
  size_t total_ = 0;
};

}  // namespace dunlin
