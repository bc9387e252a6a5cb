// Storing places in sorted sets, and reading them back.

#include <vector>

#include "dunlin/commands/geo/geo_terms.h"
#include "dunlin/commands/tables.h"
#include "dunlin/engine/options.h"
#include "dunlin/types/zset.h"

namespace dunlin {
namespace {

struct GeoAddition {
  ZSet::AddRules rules;
  bool counts_moves = false;
  /// Where the first longitude stands.
  size_t first = 2;
  std::vector<double> scores;

  std::string_view member(const Call& call, size_t place) const { return call.arg(first + place * 3 + 2); }
};

Result<GeoAddition> parse_geo_addition(const Call& call) {
  GeoAddition addition;
  Options options(call, addition.first);
  while (options.next()) {
    options.flag("NX", addition.rules.only_new);
    options.flag("XX", addition.rules.only_existing);
    options.flag("CH", addition.counts_moves);
  }
  addition.first = options.position();
  const size_t words = options.left();
  if (words == 0 || words % 3 != 0 || (addition.rules.only_new && addition.rules.only_existing))
    return errors::kSyntax;
  addition.scores.reserve(words / 3);
  for (size_t i = addition.first; i < call.size(); i += 3) {
    const auto point = DUNLIN_TRY(parse_point(call, i));
    addition.scores.push_back(geo::score_of(point));
  }
  return addition;
}

void propagate_geo_addition(Call& call, const GeoAddition& addition) {
  std::vector<Element> effect = {"ZADD"};
  for (size_t i = 1; i < addition.first; ++i) effect.emplace_back(call.arg(i));
  for (size_t place = 0; place < addition.scores.size(); ++place) {
    effect.emplace_back(static_cast<int64_t>(addition.scores[place]));
    effect.emplace_back(addition.member(call, place));
  }
  call.propagate(effect);
}

Status geoadd(Call& call) {
  const auto addition = DUNLIN_TRY(parse_geo_addition(call));
  auto zset = DUNLIN_TRY(call.write<ZSet>(1));
  if (!zset.exists()) {
    if (addition.rules.only_existing) return call.reply().integer(0);
    zset.create();
  }
  const PackedLimits limits = call.limits().zset;
  zset->reserve(addition.scores.size(), limits);
  size_t added = 0;
  size_t moved = 0;
  for (size_t place = 0; place < addition.scores.size(); ++place) {
    const auto result =
        zset->add(addition.member(call, place), addition.scores[place], addition.rules, limits);
    if (result.outcome == ZSet::Outcome::kAdded) ++added;
    if (result.outcome == ZSet::Outcome::kUpdated) ++moved;
  }
  if (added + moved > 0) {
    zset.changed("zadd", added + moved);
    if (call.is_fed()) propagate_geo_addition(call, addition);
  }
  return call.reply().integer(addition.counts_moves ? added + moved : added);
}

std::optional<geo::Point> place_of(const Readable<ZSet>& zset, std::string_view member) {
  const auto score = zset.exists() ? zset->score(member) : std::nullopt;
  return score ? std::optional(geo::point_of(*score)) : std::nullopt;
}

template <class Write>
Status reply_for_each_place(Call& call, Write write) {
  const auto zset = DUNLIN_TRY(call.read<ZSet>(1));
  call.reply().array(call.size() - 2);
  for (const std::string_view member : call.args(2)) write(call.reply(), place_of(zset, member));
  return {};
}

Status geopos(Call& call) {
  return reply_for_each_place(call, [](Reply reply, std::optional<geo::Point> point) {
    point ? reply_point(reply, *point) : reply.null_array();
  });
}

Status geohash(Call& call) {
  return reply_for_each_place(call, [](Reply reply, std::optional<geo::Point> point) {
    point ? reply.bulk(geo::geohash_of(*point)) : reply.null();
  });
}

Status geodist(Call& call) {
  if (call.size() > 5) return errors::kSyntax;
  const auto unit = DUNLIN_TRY(call.size() == 5 ? parse_distance_unit(call, 4) : Result<double>(1.0));
  const auto zset = DUNLIN_TRY(call.read<ZSet>(1));
  const auto from = place_of(zset, call.arg(2));
  const auto to = place_of(zset, call.arg(3));
  if (!from || !to) return call.reply().null();
  return reply_distance(call.reply(), geo::meters_between(*from, *to) / unit);
}

constexpr Command kGeoCommands[] = {
    {.name = "geoadd",
     .run = geoadd,
     .arity = -5,
     .flags = kWrite | kDenyOom,
     .keys = {key_at(1, kRw | kUpdate)},
     .syntax = "key [NX|XX] [CH] longitude latitude member [longitude latitude member ...]",
     .summary = "Add members to a geospatial index."},
    {.name = "geopos",
     .run = geopos,
     .arity = -2,
     .flags = kReadOnly,
     .keys = {key_at(1, kRo | kAccess)},
     .syntax = "key [member [member ...]]",
     .summary = "Read the longitudes and latitudes of members."},
    {.name = "geohash",
     .run = geohash,
     .arity = -2,
     .flags = kReadOnly,
     .keys = {key_at(1, kRo | kAccess)},
     .syntax = "key [member [member ...]]",
     .summary = "Read members' positions as standard geohashes."},
    {.name = "geodist",
     .run = geodist,
     .arity = -4,
     .flags = kReadOnly,
     .keys = {key_at(1, kRo | kAccess)},
     .syntax = "key member1 member2 [M|KM|FT|MI]",
     .summary = "Measure the distance between two members."},
};

}  // namespace

std::span<const Command> tables::geo() { return kGeoCommands; }

}  // namespace dunlin
