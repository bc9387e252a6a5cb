#pragma once

#include <cstdint>
#include <optional>

#include "dunlin/engine/call.h"
#include "dunlin/types/geo_polygon.h"

namespace dunlin {

class ZSet;

/// How one of the searching commands is spelled.
struct GeoDialect {
  /// Whether the middle and a radius follow the key, or options name the area.
  enum Start : uint8_t { kAtPoint, kAtMember, kByOptions };

  Start start;
  bool can_store = false;

  /// GEOSEARCHSTORE has its destination first.
  size_t source_index() const { return start == kByOptions && can_store ? 2 : 1; }
};

/// What a search for places asks.
struct GeoQuery {
  /// `places` is null for a missing key, for which the area is left incomplete.
  static Result<GeoQuery> parse(const Call& call, GeoDialect dialect, const ZSet* places);

  size_t detail_count() const {
    return (with_distance ? 1 : 0) + (with_score ? 1 : 0) + (with_point ? 1 : 0);
  }

  geo::Area area;
  /// In the place of `area`, of which then only the unit counts.
  std::optional<geo::Polygon> polygon;
  /// By distance; empty for the order in which places are found.
  std::optional<Order> order;
  std::optional<size_t> count;
  /// Whether the first `count` that are found will do.
  bool takes_any = false;
  bool with_distance = false;
  bool with_score = false;
  bool with_point = false;
  /// The index of the key that gets the result.
  std::optional<size_t> destination;
  bool stores_distances = false;
};

}  // namespace dunlin
