#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "dunlin/keyspace/entry.h"

namespace dunlin {

/// How many values of each type have each size: bytes for a string, and elements for a list, set, sorted set
/// or hash. Other types are left out.
class SizeHistograms {
 public:
  /// The types that are counted have the tags below this.
  static constexpr size_t kTypes = 5;

  /// Bin 0 has the empty values, and any other the sizes from this up to the start of the next.
  static uint64_t start_of(size_t bin) { return bin == 0 ? 0 : uint64_t{1} << (bin - 1); }

  void add(const Entry& entry) { adjust(entry, 1); }
  /// Requires that it was added, and has had the same size since.
  void remove(const Entry& entry) { adjust(entry, -1); }

  /// The bins from here on are empty.
  size_t bin_count() const { return bins_.size(); }
  int64_t count(ValueType type, size_t bin) const { return bins_[bin][std::to_underlying(type)]; }
  int64_t total_size(ValueType type) const { return totals_[std::to_underlying(type)]; }

  bool operator==(const SizeHistograms& other) const;

 private:
  using ByType = std::array<int64_t, kTypes>;

  void adjust(const Entry& entry, int64_t change);

  std::vector<ByType> bins_;
  ByType totals_{};
};

/// Keeps the SizeHistograms of a table true while commands change its values in place.
///
/// A command says that a value will change, but not when it is done. So that entry is taken out of the
/// histograms and held *open*, and is counted again, at its new size, when a few others have been opened
/// after it. Whoever reads the histograms gets the open entries added. Writing the same key again costs one
/// comparison, and a short string, which keeps its size for life, is never opened.
class KeySizes {
 public:
  /// A new entry counts as about to change.
  void add(const Entry& entry);
  void remove(const Entry& entry);
  /// Its size may change until it is removed, or three other entries have been added or passed here.
  void will_change(const Entry& entry) {
    if (entry.may_change_size() && open_.front() != &entry) open(entry);
  }
  /// Call it when an entry's bytes were copied to another place.
  void moved(const Entry* from, const Entry* to);

  SizeHistograms histograms() const;

 private:
  /// A command changes at most two values at once, as SMOVE does.
  static constexpr size_t kMaxOpen = 4;

  void open(const Entry& entry);
  void hold_open(const Entry& entry);

  /// The latest first; some may be null.
  std::array<const Entry*, kMaxOpen> open_{};
  SizeHistograms closed_;
};

}  // namespace dunlin
