#pragma once

#include <optional>
#include <vector>

#include "dunlin/types/geohash.h"

namespace dunlin::geo {

/// An area whose edges are straight in degrees of longitude and latitude, so none crosses the 180th meridian.
/// Where edges cross each other, a point is inside if an odd number of them lie to its east.
class Polygon {
 public:
  /// Requires three corners or more, all on the map.
  explicit Polygon(std::vector<Point> corners);

  /// How many meters `point` is from the middle of the corners, if it is inside.
  std::optional<double> reach(Point point) const;
  /// Disjoint ranges of scores that cover it.
  std::vector<ScoreRange> cover() const { return cover_of(south_west_, north_east_); }

 private:
  bool contains(Point point) const;

  std::vector<Point> corners_;
  Point middle_;
  Point south_west_;
  Point north_east_;
};

}  // namespace dunlin::geo
