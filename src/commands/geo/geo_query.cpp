#include "dunlin/commands/geo/geo_query.h"

#include "dunlin/commands/geo/geo_terms.h"
#include "dunlin/engine/options.h"
#include "dunlin/types/zset.h"

namespace dunlin {
namespace {

/// Each take_...() moves past the words that it reads.
class GeoQueryParser {
 public:
  GeoQueryParser(const Call& call, GeoDialect dialect, const ZSet* places)
      : call_(call), dialect_(dialect), places_(places), options_(call, dialect.source_index() + 1) {}

  Result<GeoQuery> parse() {
    DUNLIN_TRY(take_start());
    while (options_.left() > 0) DUNLIN_TRY(take_option());
    DUNLIN_TRY(check_combination());
    if (query_.count && !query_.order && !query_.takes_any) query_.order = Order::kAscending;
    return query_;
  }

 private:
  bool names_area_by_options() const { return dialect_.start == GeoDialect::kByOptions; }

  Status take_start() {
    if (names_area_by_options()) {
      if (dialect_.can_store) query_.destination = 1;
      return {};
    }
    if (dialect_.start == GeoDialect::kAtMember && !places_) {
      options_.index(3);  // without a key, not even the radius is checked
      return {};
    }
    const Status middle = dialect_.start == GeoDialect::kAtPoint ? take_point() : take_member();
    return middle ? take_radius() : middle;
  }

  Status take_option() {
    if (take_flag()) return {};
    if (options_.take("COUNT", 1)) return take_count();
    if (names_area_by_options()) return take_area_option();
    if (!dialect_.can_store) return errors::kSyntax;
    query_.stores_distances = options_.take("STOREDIST", 1);
    if (!query_.stores_distances && !options_.take("STORE", 1)) return errors::kSyntax;
    query_.destination = options_.index();
    return {};
  }

  bool take_flag() {
    if (options_.take("WITHDIST")) {
      query_.with_distance = true;
    } else if (options_.take("WITHHASH")) {
      query_.with_score = true;
    } else if (options_.take("WITHCOORD")) {
      query_.with_point = true;
    } else if (options_.take("ANY")) {
      query_.takes_any = true;
    } else if (options_.take("ASC")) {
      query_.order = Order::kAscending;
    } else if (options_.take("DESC")) {
      query_.order = Order::kDescending;
    } else if (names_area_by_options() && dialect_.can_store && options_.take("STOREDIST")) {
      query_.stores_distances = true;
    } else {
      return false;
    }
    return true;
  }

  Status take_area_option() {
    const bool has_other_shape = has_point_ || has_member_ || has_radius_ || query_.area.is_box;
    if (!has_other_shape && options_.take("BYPOLYGON", 2)) return take_polygon();
    if (query_.polygon) return errors::kSyntax;
    if (!has_point_ && options_.take("FROMMEMBER", 1)) return take_member();
    if (!has_member_ && options_.take("FROMLONLAT", 2)) return take_point();
    if (!query_.area.is_box && options_.take("BYRADIUS", 2)) return take_radius();
    if (!has_radius_ && options_.take("BYBOX", 3)) return take_box();
    return errors::kSyntax;
  }

  Status take_count() {
    const auto count = DUNLIN_TRY(options_.integer());
    if (count <= 0) return Error("ERR COUNT must be > 0");
    query_.count = count;
    return {};
  }

  Status take_point() {
    has_point_ = true;
    query_.area.middle = DUNLIN_TRY(parse_point(call_, options_.index(2)));
    return {};
  }

  Status take_member() {
    has_member_ = true;
    const std::string_view member = options_.text();
    if (!places_) return {};
    const auto score = places_->score(member);
    if (!score) return Error("ERR could not decode requested zset member");
    query_.area.middle = geo::point_of(*score);
    return {};
  }

  Status take_radius() {
    has_radius_ = true;
    const auto radius = DUNLIN_TRY(options_.real({"ERR need numeric radius"}));
    if (radius < 0) return Error("ERR radius cannot be negative");
    query_.area.half_width = query_.area.half_height = radius;
    return take_unit();
  }

  Status take_box() {
    query_.area.is_box = true;
    const auto width = DUNLIN_TRY(options_.real({"ERR need numeric width"}));
    const auto height = DUNLIN_TRY(options_.real({"ERR need numeric height"}));
    if (width < 0 || height < 0) return Error("ERR height or width cannot be negative");
    query_.area.half_width = width / 2;
    query_.area.half_height = height / 2;
    return take_unit();
  }

  Status take_polygon() {
    const auto count = DUNLIN_TRY(options_.integer({"ERR invalid number of vertices"}));
    if (count < 3 || std::cmp_greater(count, options_.left() / 2))
      return Error("ERR GEOSEARCH BYPOLYGON must have at least 3 vertices");
    std::vector<geo::Point> corners(count);
    for (geo::Point& corner : corners) corner = DUNLIN_TRY(parse_point(call_, options_.index(2)));
    query_.polygon.emplace(std::move(corners));
    return {};
  }

  Status take_unit() {
    query_.area.meters_per_unit = DUNLIN_TRY(parse_distance_unit(call_, options_.index()));
    return {};
  }

  Status check_combination() const {
    if (query_.destination && query_.detail_count() > 0) {
      return Error::format("ERR {} is not compatible with WITHDIST, WITHHASH and WITHCOORD options",
                           names_area_by_options() ? "GEOSEARCHSTORE" : "STORE option in GEORADIUS");
    }
    const bool needs_area = names_area_by_options() && !query_.polygon;
    if (needs_area && !has_member_ && !has_point_)
      return Error::format("ERR exactly one of FROMMEMBER or FROMLONLAT can be specified for {}",
                           call_.arg(0));
    if (needs_area && !has_radius_ && !query_.area.is_box)
      return Error::format("ERR exactly one of BYRADIUS and BYBOX can be specified for {}", call_.arg(0));
    if (query_.takes_any && !query_.count) return Error("ERR the ANY argument requires COUNT argument");
    return {};
  }

  const Call& call_;
  GeoDialect dialect_;
  const ZSet* places_;
  Options options_;
  GeoQuery query_;
  bool has_member_ = false;
  bool has_point_ = false;
  bool has_radius_ = false;
};

}  // namespace

Result<GeoQuery> GeoQuery::parse(const Call& call, GeoDialect dialect, const ZSet* places) {
  return GeoQueryParser(call, dialect, places).parse();
}

}  // namespace dunlin
