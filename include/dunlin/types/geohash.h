#pragma once

#include <optional>
#include <string>
#include <vector>

#include "dunlin/types/zset_range.h"

/// Places as the scores of a sorted set. A score interleaves 26 bits of longitude with 26 of latitude, so
/// every cell of every coarser grid is one range of scores. The Earth is a sphere.
namespace dunlin::geo {

/// In degrees.
struct Point {
  double longitude = 0;
  double latitude = 0;
};

/// Whether it lies on the Web Mercator map, which leaves out the poles.
bool is_on_map(Point point);
/// Requires is_on_map().
double score_of(Point point);
/// The middle of the score's cell. Every score gives some point on the map.
Point point_of(double score);
/// The standard geohash, in 11 letters.
std::string geohash_of(Point point);
double meters_between(Point from, Point to);
/// Disjoint ranges of scores, in order, that cover the box between two points on the map.
std::vector<ScoreRange> cover_of(Point south_west, Point north_east);

/// A circle or an upright box. Its sizes are in its own unit.
struct Area {
  /// How many meters `point` is from the middle, if it is inside.
  std::optional<double> reach(Point point) const;
  /// Disjoint ranges of scores that cover it: the middle's cell, and those around it that matter.
  std::vector<ScoreRange> cover() const;

  Point middle;
  bool is_box = false;
  /// From the middle to the edge. For a circle, both are the radius.
  double half_width = 0;
  double half_height = 0;
  double meters_per_unit = 1;
};

}  // namespace dunlin::geo
