#include "dunlin/types/zset.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <map>
#include <string>
#include <vector>

namespace dunlin {
namespace {

using Pairs = std::vector<std::pair<double, std::string>>;
using Outcome = ZSet::Outcome;

constexpr double kInfinity = std::numeric_limits<double>::infinity();
constexpr PackedLimits kRoomy{.max_entries = 128, .max_value = 64};
constexpr PackedLimits kTight{.max_entries = 3, .max_value = 4};
constexpr PackedLimits kNeverPacked{.max_entries = 0, .max_value = 0};

Pairs pairs_in(const ZSet& set, RankRange ranks, Order order = Order::kAscending) {
  Pairs pairs;
  set.visit(ranks, order,
            [&](Element member, double score) { pairs.emplace_back(score, member.to_string()); });
  return pairs;
}
Pairs pairs_in(const ZSet& set) { return pairs_in(set, set.all()); }

ZSet zset_of(const Pairs& pairs, PackedLimits limits) {
  ZSet set;
  for (const auto& [score, member] : pairs) set.add(member, score, {}, limits);
  return set;
}

std::optional<ZSet> adopt(std::initializer_list<std::string_view> entries, PackedLimits limits = kRoomy) {
  ZipList list;
  for (const std::string_view entry : entries) list.push_back(entry);
  return ZSet::from_ziplist(std::move(list), limits);
}

double random_score(Random& random) {
  constexpr double kRare[] = {-kInfinity, kInfinity, 0x1p62, 0x1.8p62, -0x1p63, 1e300, 5e-324, 0.1};
  if (random.below(8) == 0) return kRare[random.below(std::size(kRare))];
  return static_cast<double>(random.below(20)) / 2 - 3;
}

class ZSetEncodingTest : public testing::TestWithParam<PackedLimits> {};

TEST_P(ZSetEncodingTest, AgreesWithASortedVector) {
  Random random(1);
  ZSet set;
  Pairs model;
  for (int step = 0; step < 4000; ++step) {
    const std::string member = (random.below(2) == 0 ? "m" : "") + std::to_string(random.below(20));
    const auto found = std::ranges::find(model, member, &Pairs::value_type::second);
    const bool present = found != model.end();
    ASSERT_EQ(set.score(member), present ? std::optional(found->first) : std::nullopt);
    ASSERT_EQ(set.rank(member).value_or(RankedScore{model.size()}).rank, found - model.begin());

    const ScoreRange range{.min = {random_score(random), random.below(2) == 0},
                           .max = {random_score(random), random.below(2) == 0}};
    const auto in_range = [&](const auto& pair) {
      return range.reaches_min(pair.first) && range.within_max(pair.first);
    };
    Pairs expected;
    std::ranges::copy_if(model, std::back_inserter(expected), in_range);
    std::ranges::reverse(expected);
    ASSERT_EQ(pairs_in(set, set.ranks_of(range), Order::kDescending), expected);
    const NeededRanks needed{.order = random.below(2) == 0 ? Order::kAscending : Order::kDescending,
                             .count = random.below(12)};
    if (needed.order == Order::kAscending) std::ranges::reverse(expected);
    Pairs start = pairs_in(set, set.ranks_of(range, needed), needed.order);
    for (Pairs* pairs : {&start, &expected}) pairs->resize(std::min(pairs->size(), needed.count));
    ASSERT_EQ(start, expected);

    const uint64_t choice = random.below(100);
    if (choice < 2) {
      set.erase(set.ranks_of(range));
      std::erase_if(model, in_range);
    } else if (choice < 20) {
      ASSERT_EQ(set.erase(member), present);
      if (present) model.erase(found);
    } else {
      if (present) model.erase(found);
      const std::pair added(random_score(random), member);
      model.insert(std::ranges::lower_bound(model, added), added);
      ASSERT_EQ(set.add(member, added.first, {}, GetParam()).outcome == Outcome::kAdded, !present);
    }
    ASSERT_EQ(pairs_in(set), model);
  }
}

TEST_P(ZSetEncodingTest, FollowsTheRulesOfAnAddition) {
  ZSet set;
  const auto add = [&](double score, ZSet::AddRules rules) {
    return set.add("m", score, rules, GetParam()).outcome;
  };
  EXPECT_EQ(add(1, {.only_existing = true}), Outcome::kHeldBack);
  EXPECT_EQ(add(1, {.only_greater = true}), Outcome::kAdded);
  EXPECT_EQ(add(2, {.only_new = true}), Outcome::kHeldBack);
  EXPECT_EQ(add(1, {}), Outcome::kSameScore);
  EXPECT_EQ(add(1, {.only_greater = true}), Outcome::kHeldBack);
  EXPECT_EQ(add(2, {.only_less = true}), Outcome::kHeldBack);
  EXPECT_EQ(add(-3, {.only_less = true, .increment = true}), Outcome::kUpdated);
  EXPECT_EQ(set.score("m"), -2);
  EXPECT_EQ(add(kInfinity, {}), Outcome::kUpdated);
  EXPECT_EQ(add(-kInfinity, {.increment = true}), Outcome::kNotANumber);
  EXPECT_EQ(set.score("m"), kInfinity);
}

TEST_P(ZSetEncodingTest, LexRangesCompareBytesEvenOfNumbers) {
  using enum LexBound::Kind;
  const ZSet set = zset_of({{0, "9"}, {0, "10"}, {0, "a"}, {0, ""}, {0, "\xff"}}, GetParam());
  const auto between = [&](LexBound min, LexBound max) {
    return pairs_in(set, set.ranks_of(LexRange{min, max}));
  };
  EXPECT_EQ(between({kBelowAll}, {kExclusive, "a"}), (Pairs{{0, ""}, {0, "10"}, {0, "9"}}));
  EXPECT_EQ(between({kExclusive, "9"}, {kAboveAll}), (Pairs{{0, "a"}, {0, "\xff"}}));
  EXPECT_EQ(between({kInclusive, "9"}, {kInclusive, "9"}), (Pairs{{0, "9"}}));
  EXPECT_EQ(between({kInclusive, "a"}, {kInclusive, "1"}), Pairs());
  EXPECT_EQ(between({kAboveAll}, {kAboveAll}), Pairs());
  EXPECT_EQ(between({kBelowAll}, {kBelowAll}), Pairs());
}

TEST_P(ZSetEncodingTest, AWalkStopsWhenAskedOrAtTheEndOfItsRanks) {
  const ZSet set = zset_of({{1, "a"}, {2, "b"}, {3, "c"}, {4, "d"}}, GetParam());
  const auto walked = [&](RankRange ranks, double last) {
    std::string seen;
    set.visit_while(ranks, [&](Element member, double score) {
      seen += member.to_string();
      return score < last;
    });
    return seen;
  };
  EXPECT_EQ(walked(set.all(), 2), "ab");
  EXPECT_EQ(walked({.first = 1, .count = 2}, 9), "bc");
  EXPECT_EQ(walked({.first = 4, .count = 0}, 9), "");
}

TEST_P(ZSetEncodingTest, CloneIsIndependentAndKeepsTheEncoding) {
  const Pairs pairs{{1, "a"}, {2.5, "7"}};
  ZSet set = zset_of(pairs, GetParam());
  const ZSet copy = set.clone();
  set.erase(set.all());
  EXPECT_TRUE(set.empty());
  EXPECT_EQ(pairs_in(copy), pairs);
  EXPECT_EQ(copy.score("7"), 2.5);
  EXPECT_EQ(copy.encoding_name(), set.encoding_name());
  EXPECT_GT(copy.memory_usage(0), set.memory_usage(0));
}

TEST_P(ZSetEncodingTest, ScansAndDrawsReachEveryMember) {
  ZSet set;
  for (int number = 0; number < 40; ++number) set.add(std::to_string(number), number, {}, GetParam());
  std::map<int64_t, int> seen;
  const auto note = [&](Element member, double score) {
    EXPECT_EQ(member.to_integer(), static_cast<int64_t>(score));
    ++seen[*member.to_integer()];
  };
  for (uint64_t cursor = set.scan(0, note); cursor != 0;) cursor = set.scan(cursor, note);
  EXPECT_EQ(seen.size(), 40);

  Random random(2);
  seen.clear();
  int draws = 0;
  set.draw(random, [&](Element member, double score) {
    note(member, score);
    return ++draws < 8000;
  });
  for (int number = 0; number < 40; ++number) EXPECT_NEAR(seen[number], 200, 90);

  for (const size_t count : {1, 4, 20}) {
    seen.clear();
    for (size_t drawn = 0; drawn < 4000; drawn += count) set.sample(count, random, note);
    for (int number = 0; number < 40; ++number) EXPECT_NEAR(seen[number], 100, 65);
  }
}

INSTANTIATE_TEST_SUITE_P(Both, ZSetEncodingTest, testing::Values(kRoomy, kNeverPacked));

TEST(ZSetTest, LeavesThePackedEncodingPastEitherLimit) {
  ZSet set = zset_of({{1, "a"}, {2, "b"}, {3, "four"}}, kTight);
  set.add("a", 4, {}, kTight);
  set.add("too long", 4, {.only_existing = true}, kTight);
  set.reserve(3, kTight);
  EXPECT_EQ(set.encoding_name(), "listpack");
  set.add("d", 0, {}, kTight);
  EXPECT_EQ(set.encoding_name(), "skiplist");
  EXPECT_EQ(pairs_in(set), (Pairs{{0, "d"}, {2, "b"}, {3, "four"}, {4, "a"}}));

  EXPECT_EQ(zset_of({{1, "12345"}}, kTight).encoding_name(), "skiplist");
  ZSet reserved;
  reserved.reserve(4, kTight);
  EXPECT_EQ(reserved.ziplist(), nullptr);
}

TEST(ZSetTest, OnlyTheIndexedEncodingKeepsNegativeZero) {
  EXPECT_FALSE(std::signbit(*zset_of({{-0.0, "a"}}, kRoomy).score("a")));
  EXPECT_TRUE(std::signbit(*zset_of({{-0.0, "a"}}, kNeverPacked).score("a")));
}

TEST(ZSetTest, BuilderPacksWhatFitsAndRefusesRepeats) {
  const auto build = [](const Pairs& pairs) {
    ZSet::Builder builder(pairs.size());
    for (const auto& [score, member] : pairs) EXPECT_TRUE(builder.add(std::string_view(member), score));
    EXPECT_FALSE(builder.add(std::string_view(pairs[0].second), 9));
    return std::move(builder).finish(kTight);
  };
  const ZSet small = build({{3, "c"}, {1, "a"}, {2, "b"}});
  EXPECT_EQ(small.encoding_name(), "listpack");
  EXPECT_EQ(pairs_in(small), (Pairs{{1, "a"}, {2, "b"}, {3, "c"}}));
  EXPECT_EQ(build({{1, "a"}, {2, "b"}, {3, "c"}, {4, "d"}}).encoding_name(), "skiplist");
  EXPECT_EQ(build({{1, "longer"}}).encoding_name(), "skiplist");
}

TEST(ZSetTest, AdoptsASoundZipListAsItIs) {
  const auto set = adopt({"a", "0.10000000000000001", "10", "2", "9", "2", "z", "inf"});
  EXPECT_EQ(pairs_in(*set), (Pairs{{0.1, "a"}, {2, "10"}, {2, "9"}, {kInfinity, "z"}}));
  EXPECT_TRUE(set->ziplist()->bytes().contains("0.10000000000000001"));
}

TEST(ZSetTest, RebuildsAZipListThatIsUnsortedOrTooLong) {
  EXPECT_EQ(pairs_in(*adopt({"a", "2", "b", "1"})), (Pairs{{1, "b"}, {2, "a"}}));
  EXPECT_EQ(pairs_in(*adopt({"b", "1", "a", "1"})), (Pairs{{1, "a"}, {1, "b"}}));
  EXPECT_EQ(adopt({"a", "1", "b", "2", "c", "3", "d", "4"}, kTight)->encoding_name(), "skiplist");
}

TEST(ZSetTest, RefusesAZipListThatIsNoSortedSet) {
  EXPECT_FALSE(adopt({"a", "1", "b"}));
  EXPECT_FALSE(adopt({"a", "nan"}));
  EXPECT_FALSE(adopt({"a", "one"}));
  EXPECT_FALSE(adopt({"a", "1", "b", "2", "a", "3"}));
  EXPECT_FALSE(adopt({"a", "1", "a", "3"}, kNeverPacked));
}

}  // namespace
}  // namespace dunlin
