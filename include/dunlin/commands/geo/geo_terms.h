#pragma once

#include "dunlin/engine/call.h"
#include "dunlin/types/geohash.h"

/// How the GEO commands read and write places and distances.
namespace dunlin {

/// A longitude at `index`, and the latitude after it.
Result<geo::Point> parse_point(const Call& call, size_t index);
/// The meters in M, KM, FT or MI.
Result<double> parse_distance_unit(const Call& call, size_t index);

Replied reply_point(Reply reply, geo::Point point);
/// With four decimals.
Replied reply_distance(Reply reply, double distance);

}  // namespace dunlin
