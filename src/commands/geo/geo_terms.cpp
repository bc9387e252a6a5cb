#include "dunlin/commands/geo/geo_terms.h"

#include <cmath>

namespace dunlin {

Result<geo::Point> parse_point(const Call& call, size_t index) {
  const auto longitude = call.real(index);
  const auto latitude = call.real(index + 1);
  if (!longitude || !latitude) return errors::kNotFloat;
  const geo::Point point{.longitude = *longitude, .latitude = *latitude};
  if (geo::is_on_map(point)) return point;
  return Error::format("ERR invalid longitude,latitude pair {:f},{:f}", *longitude, *latitude);
}

Result<double> parse_distance_unit(const Call& call, size_t index) {
  if (call.is(index, "M")) return 1.0;
  if (call.is(index, "KM")) return 1000.0;
  if (call.is(index, "FT")) return 0.3048;
  if (call.is(index, "MI")) return 1609.34;
  return Error("ERR unsupported unit provided. please use M, KM, FT, MI");
}

// Coordinates have 17 decimals, unlike other doubles.
Replied reply_point(Reply reply, geo::Point point) {
  reply.array(2);
  for (const double degrees : {point.longitude, point.latitude}) {
    const std::string text = format_long_double(degrees);
    reply.is_resp3() ? reply.raw(fmt::format(",{}\r\n", text)) : reply.bulk(text);
  }
  return {};
}

Replied reply_distance(Reply reply, double distance) {
  constexpr int64_t kScale = 10'000;
  const int64_t scaled = std::llrint(distance * kScale);
  return reply.bulk(fmt::format("{}.{:04}", scaled / kScale, scaled % kScale));
}

}  // namespace dunlin
