#include <algorithm>

#include "dunlin/aggregation/stage.h"

namespace dunlin::aggregation {
namespace {

/// A heap sort, since that can pause after any row, and stays within bounds even where compare() is not
/// transitive, as among texts and numbers.
class Sorter final : public Stage {
 public:
  Sorter(StagePtr before, std::vector<SortKey> keys, uint64_t count)
      : before_(std::move(before)), keys_(std::move(keys)), count_(count) {}

  Result<Pulled> pull(Row& row, Run& run) override {
    while (before_) {
      const Pulled pulled = DUNLIN_TRY(before_->pull(row, run));
      if (pulled == Pulled::kPaused) return pulled;
      if (pulled == Pulled::kRow) DUNLIN_TRY(add(row, run));
      if (pulled == Pulled::kEnd) before_.reset();
    }
    for (; heap_size_ > 0; --heap_size_) {
      if (run.should_pause()) return Pulled::kPaused;
      std::pop_heap(rows_.begin(), rows_.begin() + static_cast<ptrdiff_t>(heap_size_), Precedes{keys_});
    }
    if (given_ == rows_.size()) return Pulled::kEnd;
    if (run.should_pause()) return Pulled::kPaused;
    row = std::move(rows_[given_++].row);
    run.release(row.memory_usage());
    return Pulled::kRow;
  }

 private:
  struct Numbered {
    Row row;
    uint64_t arrival;
  };

  struct Precedes {
    bool operator()(const Numbered& a, const Numbered& b) const {
      for (const SortKey& key : keys) {
        const Value& first = a.row.values[key.column];
        const Value& second = b.row.values[key.column];
        // Rows without the property come last, in either direction.
        if (first.is_missing() != second.is_missing()) return second.is_missing();
        if (const int order = compare(first, second); order != 0) return (order < 0) != key.descending;
      }
      return keys.back().descending ? a.arrival > b.arrival : a.arrival < b.arrival;
    }

    std::span<const SortKey> keys;
  };

  /// Leaves in `row` one that is not needed, whose memory the next pull can use.
  Status add(Row& row, Run& run) {
    const Precedes precedes{keys_};
    Numbered entry{std::move(row), arrivals_++};
    if (rows_.size() == count_ && !precedes(entry, rows_.front())) {
      row = std::move(entry.row);
      return {};
    }
    if (rows_.size() == count_) {
      std::ranges::pop_heap(rows_, precedes);
      row = std::move(rows_.back().row);
      rows_.pop_back();
      run.release(row.memory_usage());
    }
    DUNLIN_TRY(run.hold(entry.row.memory_usage()));
    rows_.push_back(std::move(entry));
    std::ranges::push_heap(rows_, precedes);
    heap_size_ = rows_.size();
    return {};
  }

  StagePtr before_;  ///< Null once it has ended.
  std::vector<SortKey> keys_;
  uint64_t count_;
  uint64_t arrivals_ = 0;
  /// First a heap with the last row on top, and behind it the rows that are in order already.
  std::vector<Numbered> rows_;
  size_t heap_size_ = 0;
  size_t given_ = 0;
};

}  // namespace

StagePtr make_sorter(StagePtr before, std::vector<SortKey> keys, uint64_t count) {
  return std::make_unique<Sorter>(std::move(before), std::move(keys), count);
}

}  // namespace dunlin::aggregation
