// Finding the places that lie in a circle, a box or a polygon.

#include <algorithm>
#include <utility>
#include <vector>

#include "dunlin/commands/geo/geo_query.h"
#include "dunlin/commands/geo/geo_terms.h"
#include "dunlin/commands/older_effects.h"
#include "dunlin/commands/tables.h"
#include "dunlin/types/zset.h"

namespace dunlin {
namespace {

struct FoundPlace {
  Element member;
  double score;
  double meters;
  /// How many were found before it, which settles ties.
  size_t turn;
};
using FoundPlaces = std::vector<FoundPlace>;

FoundPlaces find_places(const ZSet& places, const auto& area, size_t limit) {
  FoundPlaces found;
  const auto consider = [&](Element member, double score) {
    if (const auto meters = area.reach(geo::point_of(score)))
      found.push_back({member, score, *meters, found.size()});
    return found.size() < limit;
  };
  for (const ScoreRange& scores : area.cover()) {
    if (found.size() < limit) places.visit_while(places.ranks_of(scores), consider);
  }
  return found;
}

FoundPlaces answer_geo_query(const ZSet& places, const GeoQuery& query) {
  const size_t limit = query.takes_any ? *query.count : SIZE_MAX;
  FoundPlaces found =
      query.polygon ? find_places(places, *query.polygon, limit) : find_places(places, query.area, limit);
  if (!query.order) return found;
  const auto sort_key = [sign = query.order == Order::kAscending ? 1.0 : -1.0](const FoundPlace& place) {
    return std::pair(sign * place.meters, place.turn);
  };
  if (query.count && *query.count < found.size()) {
    const auto last = found.begin() + static_cast<ptrdiff_t>(*query.count);
    std::ranges::nth_element(found, last, {}, sort_key);
    found.erase(last, found.end());
  }
  std::ranges::sort(found, {}, sort_key);
  return found;
}

Replied reply_places(Reply reply, const GeoQuery& query, const FoundPlaces& found) {
  reply.array(found.size());
  for (const FoundPlace& place : found) {
    if (query.detail_count() > 0) reply.array(1 + query.detail_count());
    reply.bulk(place.member);
    if (query.with_distance) reply_distance(reply, place.meters / query.area.meters_per_unit);
    if (query.with_score) reply.integer(static_cast<int64_t>(place.score));
    if (query.with_point) reply_point(reply, geo::point_of(place.score));
  }
  return {};
}

Status search_places(Call& call, GeoDialect dialect) {
  const auto places = DUNLIN_TRY(call.read<ZSet>(dialect.source_index()));
  const auto query = DUNLIN_TRY(GeoQuery::parse(call, dialect, places.get()));
  FoundPlaces found = places.exists() ? answer_geo_query(*places, query) : FoundPlaces();
  if (!query.destination) return reply_places(call.reply(), query, found);

  // A Builder takes ascending scores without a search.
  std::ranges::sort(found, {}, query.stores_distances ? &FoundPlace::meters : &FoundPlace::score);
  ZSet::Builder result(found.size());
  for (const FoundPlace& place : found)
    result.add(place.member,
               query.stores_distances ? place.meters / query.area.meters_per_unit : place.score);
  call.store(*query.destination, std::move(result).finish(call.limits().zset),
             dialect.start == GeoDialect::kByOptions ? "geosearchstore" : "georadiusstore");
  if (query.polygon) propagate_as_older_commands(call, *query.destination);
  return call.reply().integer(found.size());
}

template <GeoDialect::Start kStart, bool kCanStore = false>
Status geo_search(Call& call) {
  return search_places(call, {.start = kStart, .can_store = kCanStore});
}

/// A key specification finds the first STORE, but the last one counts; so this tells them all.
template <size_t kFirstOption>
void find_georadius_keys(Args args, KeyUses& uses) {
  uses.push_back({1, kRo | kAccess});
  for (size_t i = kFirstOption; i + 1 < args.size(); ++i) {
    if (equals_ignoring_case(args[i], "STORE") || equals_ignoring_case(args[i], "STOREDIST"))
      uses.push_back({++i, kOw | kUpdate});
  }
}

constexpr Command kGeoSearchCommands[] = {
    {.name = "geosearch",
     .run = geo_search<GeoDialect::kByOptions>,
     .arity = -7,
     .flags = kReadOnly,
     .keys = {key_at(1, kRo | kAccess)},
     .syntax = "key <<FROMMEMBER member|FROMLONLAT longitude latitude> <BYRADIUS radius <M|KM|FT|MI>|BYBOX "
               "width height <M|KM|FT|MI>>|BYPOLYGON num-vertices <longitude latitude> [<longitude latitude> "
               "...]> [ASC|DESC] [COUNT count [ANY]] [WITHCOORD] [WITHDIST] [WITHHASH]",
     .summary = "List the members in a circle, a box or a polygon."},
    {.name = "geosearchstore",
     .run = geo_search<GeoDialect::kByOptions, true>,
     .arity = -8,
     .flags = kWrite | kDenyOom,
     .keys = {key_at(1, kOw | kUpdate), key_at(2, kRo | kAccess)},
     .syntax = "destination source <<FROMMEMBER member|FROMLONLAT longitude latitude> <BYRADIUS radius "
               "<M|KM|FT|MI>|BYBOX width height <M|KM|FT|MI>>|BYPOLYGON num-vertices <longitude latitude> "
               "[<longitude latitude> ...]> [ASC|DESC] [COUNT count [ANY]] [STOREDIST]",
     .summary = "Store the members in a circle, a box or a polygon, or their distances."},
    {.name = "georadius",
     .run = geo_search<GeoDialect::kAtPoint, true>,
     .arity = -6,
     .flags = kWrite | kDenyOom,
     .keys = {key_at(1, kRo | kAccess), keys_after("STORE", 6, kOw | kUpdate),
              keys_after("STOREDIST", 6, kOw | kUpdate)},
     .find_keys = find_georadius_keys<6>,
     .syntax = "key longitude latitude radius <M|KM|FT|MI> [WITHCOORD] [WITHDIST] [WITHHASH] [COUNT count "
               "[ANY]] [ASC|DESC] [STORE key|STOREDIST key]",
     .summary = "List or store the members around a point."},
    {.name = "georadius_ro",
     .run = geo_search<GeoDialect::kAtPoint>,
     .arity = -6,
     .flags = kReadOnly,
     .keys = {key_at(1, kRo | kAccess)},
     .syntax = "key longitude latitude radius <M|KM|FT|MI> [WITHCOORD] [WITHDIST] [WITHHASH] [COUNT count "
               "[ANY]] [ASC|DESC]",
     .summary = "GEORADIUS without storing, for replicas."},
    {.name = "georadiusbymember",
     .run = geo_search<GeoDialect::kAtMember, true>,
     .arity = -5,
     .flags = kWrite | kDenyOom,
     .keys = {key_at(1, kRo | kAccess), keys_after("STORE", 5, kOw | kUpdate),
              keys_after("STOREDIST", 5, kOw | kUpdate)},
     .find_keys = find_georadius_keys<5>,
     .syntax = "key member radius <M|KM|FT|MI> [WITHCOORD] [WITHDIST] [WITHHASH] [COUNT count [ANY]] "
               "[ASC|DESC] [STORE key|STOREDIST key]",
     .summary = "List or store the members around another member."},
    {.name = "georadiusbymember_ro",
     .run = geo_search<GeoDialect::kAtMember>,
     .arity = -5,
     .flags = kReadOnly,
     .keys = {key_at(1, kRo | kAccess)},
     .syntax =
         "key member radius <M|KM|FT|MI> [WITHCOORD] [WITHDIST] [WITHHASH] [COUNT count [ANY]] [ASC|DESC]",
     .summary = "GEORADIUSBYMEMBER without storing, for replicas."},
};

}  // namespace

std::span<const Command> tables::geo_search() { return kGeoSearchCommands; }

}  // namespace dunlin
