#include "dunlin/json/matches.h"

#include <algorithm>

namespace dunlin::json {

Status Matches::find(const Path& path, Value root) {
  // Each location repeats the names on its way, so they can take far more than the document.
  constexpr size_t kMostLocationBytes = 256 << 20;
  matches_.clear();
  locations_.truncate(0);
  bool fits = true;
  DUNLIN_TRY(path.locate(root, scratch_, [&](Value value, Location location) {
    fits = locations_.size() + location.bytes().size() <= kMostLocationBytes;
    if (!fits) return false;
    matches_.push_back({.value = value,
                        .rank = matches_.size(),
                        .location_start = static_cast<uint32_t>(locations_.size()),
                        .location_size = static_cast<uint32_t>(location.bytes().size())});
    locations_.append(location.bytes());
    return true;
  }));
  return fits ? Status() : Error("ERR the path matches too many values to change at once");
}

void Matches::sort_for_editing() {
  if (size() < 2) return;
  const auto bytes_of = [this](const Match& match) { return location_of(match).bytes(); };
  // The elements of one array come in just the wrong order.
  if (std::ranges::adjacent_find(matches_, std::greater_equal(), bytes_of) == matches_.end()) {
    std::ranges::reverse(matches_);
  } else {
    std::ranges::stable_sort(matches_, std::greater(), bytes_of);
  }
}

void Matches::keep_outermost() {
  if (size() < 2) return;
  sort_for_editing();
  size_t kept = 0;
  for (const Match match : matches_) {
    while (kept > 0 && location_of(matches_[kept - 1]).is_within(location_of(match))) --kept;
    matches_[kept++] = match;
  }
  matches_.erase(matches_.begin() + static_cast<ptrdiff_t>(kept), matches_.end());
}

void Matches::clear() {
  clear_for_reuse(matches_);
  locations_.clear();
  scratch_.clear();
}

}  // namespace dunlin::json
