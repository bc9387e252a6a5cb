#include <algorithm>
#include <cmath>

#include "dunlin/base/random.h"
#include "dunlin/observability/heavy_keys.h"
#include "support/command_test.h"

namespace dunlin {
namespace {

/// Draws ranks from 0, the likeliest, by Zipf's law with the exponent 0.99.
class ZipfRanks {
 public:
  explicit ZipfRanks(size_t count) : sums_(count) {
    double sum = 0;
    for (size_t rank = 0; rank < count; ++rank) sums_[rank] = sum += std::pow(rank + 1, -0.99);
  }
  size_t next() {
    const double point = std::ldexp(static_cast<double>(random_.next() >> 11), -53) * sums_.back();
    return std::lower_bound(sums_.data(), &sums_.back(), point) - sums_.data();
  }

 private:
  std::vector<double> sums_;
  Random random_{1};
};

TEST(HeavyKeysTest, NamesTheTrueTopTenOfAZipfLoadOverAMillionKeys) {
  constexpr size_t kKeys = 1'000'000;
  ZipfRanks ranks(kKeys);
  std::vector<uint64_t> truth(kKeys);
  HeavyKeys heavy(10);
  for (int i = 0; i < 300'000; ++i) {
    const size_t rank = ranks.next();
    truth[rank] += 50;
    heavy.add({std::to_string(rank)}, 50);
  }
  ASSERT_EQ(heavy.leaders().size(), 10U);
  for (const HeavyKeys::Leader& leader : heavy.leaders()) {
    const size_t rank = std::stoul(leader.name);
    EXPECT_LT(rank, 10U);
    EXPECT_LE(leader.weight, truth[rank]);
    EXPECT_GE(leader.weight, truth[rank] * 98 / 100);
  }
  EXPECT_TRUE(std::ranges::is_sorted(heavy.leaders(), std::greater(), &HeavyKeys::Leader::weight));
}

TEST(HeavyKeysTest, FindsAKeyThatTurnsHotAfterEveryCounterIsTaken) {
  HeavyKeys heavy(3);
  for (int i = 0; i < 50'000; ++i) heavy.add({std::to_string(i)}, 10);
  for (int i = 0; i < 20'000; ++i) heavy.add({i % 100 == 0 ? "late" : std::to_string(-i)}, 10);
  EXPECT_EQ(heavy.leaders().at(0).name, "late");
  EXPECT_GT(heavy.leaders().at(0).weight, 1700U);
  EXPECT_LE(heavy.leaders().at(1).weight, 10U);
}

TEST(HeavyKeysTest, KeepsOnlyTheStartOfAVeryLongName) {
  HeavyKeys heavy(1);
  heavy.add({std::string(100'000, 'k')}, 1);
  EXPECT_EQ(heavy.leaders().at(0).name, std::string(HeavyKeys::kLongestName, 'k'));
}

class HotKeysTest : public CommandTest {
 public:
  RespValue result() { return query("HOTKEYS GET").elements.at(0); }
  std::string by_bytes() { return result()["by-net-bytes"].show(); }
};

TEST_F(HotKeysTest, ASessionStartsStopsAndIsForgotten) {
  EXPECT_REPLY("HOTKEYS GET", "nil");
  EXPECT_REPLY("HOTKEYS STOP", "nil");
  EXPECT_REPLY("HOTKEYS START METRICS 2 CPU NET", "+OK");
  EXPECT_REPLY("HOTKEYS START METRICS 1 CPU", "-ERR hotkey tracking session already in progress");
  EXPECT_REPLY("HOTKEYS RESET", "-ERR hotkey tracking session in progress, stop tracking first");
  EXPECT_EQ(client.info("hotkeys-tracking-active"), "1");
  run("SET a 12345");
  advance(250);
  EXPECT_REPLY("HOTKEYS STOP", "+OK");
  run("GET a");
  advance(250);
  EXPECT_EQ(by_bytes(), "['a', 36]");
  EXPECT_EQ(result()["by-cpu-time-us"].elements.at(0).text, "a");
  EXPECT_EQ(result()["collection-duration-ms"].integer(), 250);
  EXPECT_EQ(result()["selected-slots"].show(), "[[0, 16383]]");
  EXPECT_REPLY("HOTKEYS RESET", "+OK");
  EXPECT_REPLY("HOTKEYS GET", "nil");
}

TEST_F(HotKeysTest, ACallIsSharedAmongItsKeysAndCountsOnce) {
  run("HOTKEYS START METRICS 1 NET");
  for (const char* line : {"MSET b 1 c 2", "MULTI", "GET c", "EXEC", "SPUBLISH channel text"}) run(line);
  EXPECT_EQ(by_bytes(), "['c', 50, 'b', 23]");
  run(R"x(EVAL "return redis.call('strlen', KEYS[1])" 1 d)x");
  EXPECT_EQ(by_bytes(), "['d', 75, 'c', 50, 'b', 23]");
  EXPECT_FALSE(result().show().contains("by-cpu-time-us"));
}

TEST_F(HotKeysTest, ABlockedCallCountsWhenItIsAnswered) {
  run("HOTKEYS START METRICS 1 NET");
  TestClient waiter(core());
  waiter.run("BLPOP q 0");
  EXPECT_EQ(by_bytes(), "[]");
  run("RPUSH q x");
  EXPECT_EQ(by_bytes(), fmt::format("['q', {}]", (29 + 4) + (29 + 18)));
}

TEST_F(HotKeysTest, CountSampleAndDurationLimitTheSession) {
  run("HOTKEYS START METRICS 1 NET COUNT 1 SAMPLE 4 DURATION 2");
  for (int i = 0; i < 2000; ++i) run(i % 4 == 0 ? "GET b" : "GET a");
  const RespValue leaders = result()["by-net-bytes"];
  ASSERT_EQ(leaders.elements.size(), 2U);
  EXPECT_EQ(leaders.elements[0].text, "a");
  EXPECT_NEAR(std::stod(leaders.elements[1].text), 1500 * 25 / 4.0, 3500);
  advance(2000);
  core().events.tick();
  EXPECT_EQ(result()["tracking-active"].integer(), 0);
}

TEST_F(HotKeysTest, BadOptionsStartNothing) {
  for (const auto& [options, error] : std::initializer_list<std::pair<std::string, std::string>>{
           {"", "METRICS parameter is required"},
           {"METRICS 3 CPU NET GPU", "METRICS count must be > 0 and <= 2"},
           {"METRICS 2 CPU", "METRICS count does not match number of metric types provided"},
           {"METRICS 2 NET net", "METRICS NET defined more than once!"},
           {"METRICS 1 GPU", "METRICS no valid metrics passed. Supported: CPU|NET"},
           {"METRICS 1 CPU NET", "syntax error"},
           {"METRICS 1 CPU COUNT 65", "COUNT must be between 1 and 64"},
           {"METRICS 1 CPU DURATION 0", "DURATION must be between 1 and 1000000"},
           {"METRICS 1 CPU SAMPLE 0", "SAMPLE ratio must be positive"},
           {"METRICS 1 CPU SLOTS 1 0", "SLOTS parameter cannot be used in non-cluster mode"}})
    EXPECT_REPLY("HOTKEYS START " + options, "-ERR " + error);
  EXPECT_REPLY("HOTKEYS GET", "nil");
}

}  // namespace
}  // namespace dunlin
