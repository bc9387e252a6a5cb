#pragma once

#include <vector>

#include "dunlin/json/path.h"

namespace dunlin::json {

/// What a path matched, with the locations that editing needs. It can be used again without allocating.
class Matches {
 public:
  struct Match {
    /// Valid until the document changes.
    Value value;
    /// Its place among the matches as the path found them.
    size_t rank;
    uint32_t location_start;
    uint32_t location_size;
  };

  /// Replaces what it held. The order is the path's.
  Status find(const Path& path, Value root);
  /// Puts a value before those around it and before earlier elements, so that no edit disturbs the next.
  void sort_for_editing();
  /// The same, without the matches that repeat another or lie within one.
  void keep_outermost();
  void clear();

  auto begin() const { return matches_.begin(); }
  auto end() const { return matches_.end(); }
  size_t size() const { return matches_.size(); }
  bool empty() const { return matches_.empty(); }
  Location location_of(const Match& match) const {
    return Location(locations_.view().substr(match.location_start, match.location_size));
  }

 private:
  std::vector<Match> matches_;
  Buffer locations_;
  Buffer scratch_;
};

/// Empties `items`, and gives their block back unless it is small.
template <class T>
void clear_for_reuse(std::vector<T>& items) {
  constexpr size_t kKeptItems = 1024;
  items.clear();
  if (items.capacity() > kKeptItems) items = std::vector<T>();
}

}  // namespace dunlin::json
