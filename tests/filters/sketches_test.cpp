// The promises that each structure makes, on seeded data.

#include <gtest/gtest.h>

#include <cmath>
#include <map>

#include "dunlin/base/random.h"
#include "dunlin/sketches/chunks.h"
#include "dunlin/sketches/stored.h"

namespace dunlin::sketches {
namespace {

constexpr auto kAnySize = [](size_t /*bytes*/) { return true; };

std::string numbered(std::string_view prefix, uint64_t number) {
  return std::string(prefix) + std::to_string(number);
}

template <class T>
T made(std::optional<T> sketch) {
  if (!sketch) throw std::logic_error("the sketch was refused");
  return std::move(*sketch);
}

/// Allows for three standard deviations of the sample.
void expect_false_positives_below(const auto& filter, double rate) {
  constexpr int kTrials = 20'000;
  int positives = 0;
  for (int i = 0; i < kTrials; ++i) positives += filter.contains(numbered("absent", i)) ? 1 : 0;
  EXPECT_LE(positives, rate * kTrials + 3 * std::sqrt(rate * kTrials)) << rate;
}

/// Item i comes about 1 / i as often as the first.
uint64_t skewed(Random& random, double items) {
  return static_cast<uint64_t>(std::pow(items, static_cast<double>(random.below(1'000'000)) / 1e6));
}

TEST(BloomFilterTest, KeepsItsErrorRateAndForgetsNothing) {
  constexpr uint64_t kItems = 3500;
  for (const double rate : {0.1, 0.01, 0.001}) {
    for (const auto& shape :
         {BloomFilter::Shape{rate, kItems, 2, false}, BloomFilter::Shape{rate, 500, 2, true}}) {
      BloomFilter filter = made(BloomFilter::create(shape, kAnySize));
      for (uint64_t i = 0; i < kItems; ++i) filter.add(numbered("item", i), kAnySize);
      for (uint64_t i = 0; i < kItems; ++i) ASSERT_TRUE(filter.contains(numbered("item", i)));
      expect_false_positives_below(filter, rate);
    }
  }
}

TEST(BloomFilterTest, StopsGrowingWhenItsErrorRateCannotBeHalved) {
  BloomFilter filter = made(BloomFilter::create({1e-320, 1, 1, true}, kAnySize));
  auto outcome = BloomFilter::Outcome::kAdded;
  for (int i = 0; i < 1000 && outcome != BloomFilter::Outcome::kCannotGrow; ++i)
    outcome = filter.add(numbered("item", i), kAnySize);
  EXPECT_EQ(outcome, BloomFilter::Outcome::kCannotGrow);
  EXPECT_TRUE(bloom_from_header(header_of(filter), kAnySize));
}

TEST(BloomFilterTest, AnOldFilterGrowsByPowersOfTwo) {
  std::string header = header_of(made(BloomFilter::create({0.01, 10, 2, true}, kAnySize)));
  constexpr size_t kFlagsOffset = 12;
  header[kFlagsOffset] = 0;
  BloomFilter filter = made(bloom_from_header(header, kAnySize));
  for (int i = 0; i < 30; ++i) filter.add(numbered("item", i), kAnySize);
  for (int i = 0; i < 30; ++i) EXPECT_TRUE(filter.contains(numbered("item", i)));
  EXPECT_EQ(filter.parts().back().power, 8U);
  EXPECT_EQ(filter.parts().back().array.size(), 32U);
}

TEST(CuckooFilterTest, KeepsItsErrorRate) {
  for (const uint64_t bucket_size : {1, 2, 4}) {
    const auto shape = CuckooFilter::Shape::for_capacity(4096, bucket_size, 20, 1);
    CuckooFilter filter = made(CuckooFilter::create(shape, 1, {}, kAnySize));
    for (int i = 0; i < 6000; ++i) filter.add(numbered("item", i), kAnySize);
    expect_false_positives_below(filter, static_cast<double>(2 * bucket_size * filter.parts().size()) / 255);
  }
}

TEST(CuckooFilterTest, ForgetsNothingThroughKicksGrowthAndDeletions) {
  Random random(1);
  for (const uint64_t growth : {0, 1, 2}) {
    CuckooFilter filter =
        made(CuckooFilter::create(CuckooFilter::Shape::for_capacity(64, 2, 20, growth), 1, {}, kAnySize));
    std::vector<std::string> held;
    for (int step = 0; step < 3000; ++step) {
      const uint64_t adds_in_ten = step % 1000 < 500 ? 8 : 2;
      if (held.empty() || random.below(10) < adds_in_ten) {
        std::string item = numbered("item", random.below(1000));
        if (filter.add(item, kAnySize) == CuckooFilter::Outcome::kAdded) held.push_back(std::move(item));
      } else {
        std::swap(held[random.below(held.size())], held.back());
        ASSERT_TRUE(filter.remove(held.back()));
        held.pop_back();
      }
      if (step % 700 == 0) filter.consolidate(CuckooFilter::Reach::kAllTables);
      ASSERT_EQ(filter.size(), held.size());
    }
    for (const std::string& item : held) ASSERT_TRUE(filter.contains(item));
  }
}

TEST(CountMinTest, IsNeverLowAndRarelyFarOff) {
  constexpr double kError = 0.005;
  constexpr double kProbability = 0.05;
  CountMin sketch = made(CountMin::create(made(CountMin::Shape::for_error(kError, kProbability)), kAnySize));
  Random random(1);
  std::map<std::string, uint32_t> counts;
  for (int i = 0; i < 20'000; ++i) {
    const std::string item = numbered("item", skewed(random, 5000));
    ASSERT_GE(sketch.add(item, 1), ++counts[item]);
  }
  const auto far_off = std::ranges::count_if(counts, [&](const auto& each) {
    return sketch.estimate(each.first) - each.second > kError * static_cast<double>(sketch.size());
  });
  EXPECT_LE(static_cast<double>(far_off), kProbability * static_cast<double>(counts.size()));
}

TEST(TopKTest, FindsTheFrequentItems) {
  TopK sketch = made(TopK::create({.k = 10, .width = 100, .depth = 4}, kAnySize));
  Random random(1);
  for (int i = 0; i < 20'000; ++i) sketch.add(numbered("item", skewed(random, 5000)), 1);
  for (int i = 1; i <= 7; ++i) EXPECT_TRUE(sketch.contains(numbered("item", i))) << i;
  EXPECT_EQ(sketch.ranking().front()->item(), "item1");
}

TEST(TopKTest, OneLargeIncrementWearsACellAsManySmallOnesDo) {
  double kept[2] = {};
  for (int trial = 0; trial < 300; ++trial) {
    for (const uint32_t step : {1, 60}) {
      TopK sketch = made(TopK::create({.k = 1, .width = 1, .depth = 1}, kAnySize));
      sketch.add(numbered("owner", trial), 10);
      for (uint32_t units = 0; units < 60; units += step) sketch.add("rival", step);
      kept[step == 1 ? 0 : 1] += sketch.estimate("rival") / 300.0;
    }
  }
  double tries = 0;
  for (int count = 1; count <= 10; ++count) tries += 1 / std::pow(0.9, count);
  for (const double mean : kept) EXPECT_NEAR(mean, 60 - tries + 1, 1);
}

TEST(TDigestTest, RanksAreCloseAndClosestAtTheEnds) {
  constexpr int kValues = 20'000;
  TDigest digest(100);
  Random random(1);
  std::vector<double> values;
  for (int i = 0; i < kValues; ++i) {
    values.push_back(std::exp(static_cast<double>(random.below(1'000'000)) / 2e5));
    digest.add({values.back(), 1});
  }
  std::ranges::sort(values);
  const Distribution all = digest.distribution();
  EXPECT_LT(all.centroids.size(), 100U);
  for (const double fraction : {0.001, 0.01, 0.25, 0.5, 0.9, 0.999}) {
    const double rank = fraction * kValues;
    const double slack = kValues * 0.1 * fraction * (1 - fraction) + 3;
    const auto found = std::ranges::lower_bound(values, all.value_at(rank)) - values.begin();
    EXPECT_NEAR(static_cast<double>(found), rank, slack);
    EXPECT_NEAR(all.rank_of(values[static_cast<size_t>(rank)]), rank, slack);
  }
}

TEST(TDigestTest, TheLargestNumbersStayFinite) {
  TDigest digest(1);
  for (int i = 0; i < 100; ++i) digest.add({i % 2 == 0 ? 1.7e308 : -1.7e308, 1});
  const Distribution all = digest.distribution();
  for (int rank = 0; rank <= 100; ++rank) EXPECT_TRUE(std::isfinite(all.value_at(rank))) << rank;
  EXPECT_TRUE(std::isfinite(all.rank_of(1e308)));
  EXPECT_TRUE(std::isfinite(all.trimmed_mean(0, 1)));
}

TEST(StoredSketchTest, CompactionVisitsEveryBlock) {
  Stored<TopK> value(made(TopK::create({.k = 40, .width = 1000}, kAnySize)));
  for (int i = 0; i < 40; ++i) value.sketch().add(numbered("item", i), i + 1);
  Compactor compactor;
  for (uint64_t cursor = value.compact(compactor, 0); cursor != 0;) cursor = value.compact(compactor, cursor);
  EXPECT_EQ(compactor.moved() + compactor.left(), 3U + 40);
  EXPECT_EQ(value.sketch().ranking().front()->item(), "item39");
}

}  // namespace
}  // namespace dunlin::sketches
