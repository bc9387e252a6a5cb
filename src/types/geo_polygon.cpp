#include "dunlin/types/geo_polygon.h"

#include <algorithm>
#include <cassert>
#include <cmath>
#include <numbers>

namespace dunlin::geo {
namespace {

/// The place above the mean of the points in space.
Point mean_of(const std::vector<Point>& points) {
  constexpr double kDegree = std::numbers::pi / 180;
  double x = 0;
  double y = 0;
  double z = 0;
  for (const Point point : points) {
    const double radius = std::cos(point.latitude * kDegree);
    x += radius * std::cos(point.longitude * kDegree);
    y += radius * std::sin(point.longitude * kDegree);
    z += std::sin(point.latitude * kDegree);
  }
  return {.longitude = std::atan2(y, x) / kDegree, .latitude = std::atan2(z, std::hypot(x, y)) / kDegree};
}

}  // namespace

Polygon::Polygon(std::vector<Point> corners) : corners_(std::move(corners)), middle_(mean_of(corners_)) {
  assert(corners_.size() >= 3);
  const auto [west, east] = std::ranges::minmax(corners_, {}, &Point::longitude);
  const auto [south, north] = std::ranges::minmax(corners_, {}, &Point::latitude);
  south_west_ = {west.longitude, south.latitude};
  north_east_ = {east.longitude, north.latitude};
}

std::optional<double> Polygon::reach(Point point) const {
  return contains(point) ? std::optional(meters_between(middle_, point)) : std::nullopt;
}

bool Polygon::contains(Point point) const {
  if (point.longitude < south_west_.longitude || point.longitude > north_east_.longitude ||
      point.latitude < south_west_.latitude || point.latitude > north_east_.latitude) {
    return false;
  }
  bool is_inside = false;
  Point from = corners_.back();
  for (const Point to : corners_) {
    if ((from.latitude > point.latitude) != (to.latitude > point.latitude)) {
      const double share = (point.latitude - to.latitude) / (from.latitude - to.latitude);
      if (point.longitude < to.longitude + share * (from.longitude - to.longitude)) is_inside = !is_inside;
    }
    from = to;
  }
  return is_inside;
}

}  // namespace dunlin::geo
