#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "dunlin/base/random.h"
#include "dunlin/types/geohash.h"
#include "support/command_test.h"

namespace dunlin {
namespace {

class GeoTest : public CommandTest {
 public:
  GeoTest() { run("GEOADD k 13.361389 38.115556 Palermo 15.087269 37.502669 Catania"); }
};

TEST_F(GeoTest, GivesRedisScoresAndDistances) {
  EXPECT_REPLY("ZSCORE k Palermo", "'3479099956230698'");
  EXPECT_REPLY("GEOPOS k Palermo Rome", "[['13.36138933897018433', '38.11555639549629859'], nil-array]");
  EXPECT_REPLY("GEOHASH k Palermo Rome Catania", "['sqc8b49rny0', nil, 'sqdtr74hyu0']");
  EXPECT_REPLY("GEODIST k Palermo Catania", "'166274.1516'");
  EXPECT_REPLY("GEODIST k Palermo Catania mi", "'103.3182'");
  EXPECT_REPLY("GEODIST k Palermo Rome", "nil");
  run("HELLO 3");
  EXPECT_REPLY("GEOPOS k Palermo", "[[,13.36138933897018433, ,38.11555639549629859]]");
}

TEST_F(GeoTest, AddsAsZaddDoes) {
  EXPECT_EQ(effects_of("GEOADD k NX 13.361389 38.115556 twin"), "ZADD k NX 3479099956230698 twin");
  EXPECT_EQ(events_of("GEOADD k 1 1 twin"), "zadd k");
  EXPECT_REPLY("GEOADD k XX CH 2 2 twin 3 3 new", "1");
  EXPECT_REPLY("GEOADD k 1 1 new 1 86 pole", "-ERR invalid longitude,latitude pair 1.000000,86.000000");
  EXPECT_REPLY("GEOADD k NX XX 1 1 new", kSyntaxReply);
  EXPECT_REPLY("ZCARD k", "3");
}

TEST_F(GeoTest, SearchesCirclesAndBoxes) {
  EXPECT_REPLY("GEORADIUS k 15 37 200 km WITHDIST ASC", "[['Catania', '56.4413'], ['Palermo', '190.4424']]");
  EXPECT_REPLY("GEORADIUS_RO k 15 37 200 km COUNT 1 DESC WITHHASH", "[['Palermo', 3479099956230698]]");
  EXPECT_REPLY("GEORADIUSBYMEMBER k Palermo 100 km", "['Palermo']");
  EXPECT_REPLY("GEORADIUSBYMEMBER_RO k Rome 100 km", "-ERR could not decode requested zset member");
  EXPECT_REPLY("GEOSEARCH k FROMLONLAT 15 37 BYBOX 400 200 km", "['Catania']");
  EXPECT_REPLY("GEOSEARCH k FROMLONLAT 15 37 BYRADIUS inf m COUNT 1 ANY", "['Palermo']");
  EXPECT_REPLY("GEOSEARCH missing FROMMEMBER Rome BYRADIUS 1 m", "[]");
  EXPECT_REPLY("GEORADIUS_RO k 15 37 200 km STORE near", kSyntaxReply);
}

TEST_F(GeoTest, StoresPlacesOrDistances) {
  EXPECT_EQ(events_of("GEORADIUS k 15 37 100 km STORE near"), "georadiusstore near");
  EXPECT_REPLY("ZRANGE near 0 -1 WITHSCORES", "['Catania', '3479447370796909']");
  EXPECT_EQ(events_of("GEOSEARCHSTORE near k FROMLONLAT 0 0 BYRADIUS 1 m"), "del near");
  EXPECT_EQ(events_of("GEOSEARCHSTORE k k FROMLONLAT 15 37 BYRADIUS 99 km STOREDIST"), "geosearchstore k");
  EXPECT_REPLY("ZSCORE k Catania", "'56.44125...");
  EXPECT_REPLY("COMMAND GETKEYS GEORADIUS k 1 1 1 m STORE a STORE b", "['k', 'a', 'b']");
}

TEST_F(GeoTest, ReadsAnyScoreAsSomePlace) {
  run("ZADD odd -inf a -1 b 1e300 c inf d");
  for (const RespValue& point : query("GEOPOS odd a b c d").elements)
    EXPECT_TRUE(geo::is_on_map({std::stod(point.elements[0].text), std::stod(point.elements[1].text)}));
}

TEST(GeoAreaTest, TheCoverHoldsEveryPointInside) {
  Random random(3);
  const auto within = [&](double limit) {
    return (static_cast<double>(random.below(20'001)) / 10'000 - 1) * limit;
  };
  int inside = 0;
  for (int round = 0; round < 20'000; ++round) {
    const double degrees = 8.0 / static_cast<double>(1 << random.below(16));
    const geo::Area area{.middle = {within(179.9), within(70)},
                         .is_box = round % 2 == 0,
                         .half_width = degrees * 111'000,
                         .half_height = degrees * (round % 2 == 0 ? 50'000 : 111'000)};
    const double score = geo::score_of({std::remainder(area.middle.longitude + within(2 * degrees), 360),
                                        area.middle.latitude + within(degrees)});
    if (!area.reach(geo::point_of(score))) continue;
    ++inside;
    const auto holds = [&](const ScoreRange& range) {
      return range.reaches_min(score) && range.within_max(score);
    };
    ASSERT_EQ(std::ranges::count_if(area.cover(), holds), 1)
        << fmt::format("{} degrees around {}, {}", degrees, area.middle.longitude, area.middle.latitude);
  }
  EXPECT_GT(inside, 5000);
}

}  // namespace
}  // namespace dunlin
