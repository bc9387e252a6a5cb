#include "dunlin/keyspace/evictor.h"

#include <map>
#include <set>

#include "dunlin/containers/dict_survey.h"
#include "dunlin/keyspace/keyspace.h"
#include "dunlin/server/core.h"
#include "support/command_test.h"

namespace dunlin {
namespace {

class EvictorTest : public CommandTest {
 public:
  void use_policy(std::string_view policy) {
    EXPECT_REPLY(fmt::format("CONFIG SET maxmemory-policy {}", policy), "+OK");
  }
  void put(const std::string& key, UnixMillis deadline = kNever, int db = 0) {
    core().keyspace[db].put(Entry::make_text(key, "v", deadline), hash_bytes(key));
  }
  void put_many(std::string_view prefix, int count, UnixMillis deadline = kNever, int db = 0) {
    for (int i = 0; i < count; ++i) put(fmt::format("{}{}", prefix, i), deadline, db);
  }
  /// The keys that it takes, in order.
  Words evict(size_t count) {
    Words keys;
    Listeners listeners;
    listeners.add(core().keyspace.signals.dropped,
                  [&](Database& /*db*/, std::string_view key, Removal /*why*/) { keys.emplace_back(key); });
    while (keys.size() < count && evictor.has_victims()) evictor.step();
    return keys;
  }
  static int64_t count_prefixed(const Words& keys, std::string_view prefix) {
    return std::ranges::count_if(keys, [&](const std::string& key) { return key.starts_with(prefix); });
  }

  static constexpr UnixMillis kFar = FakeClock::kStart + 1'000'000'000;
  Evictor evictor{core().keyspace};
};

TEST_F(EvictorTest, LruTakesTheIdleKeysOfEveryDatabase) {
  use_policy("allkeys-lru");
  put_many("old", 500, kNever, 3);
  put_many("old", 500);
  advance(5000);
  put_many("new", 1000);
  EXPECT_GE(count_prefixed(evict(500), "old"), 490);
}

TEST_F(EvictorTest, ACandidateThatIsUsedOrFlushedIsSpared) {
  use_policy("allkeys-lru");
  put_many("a", 10);
  advance(5000);
  put_many("b", 10);
  evictor.samples = 64;
  EXPECT_EQ(count_prefixed(evict(1), "a"), 1);
  advance(5000);
  put_many("a", 10);
  EXPECT_EQ(count_prefixed(evict(5), "b"), 5);
  run("FLUSHALL");
  put("only");
  EXPECT_EQ(evict(5), Words{"only"});
}

TEST_F(EvictorTest, LfuKeepsWhatIsUsedOften) {
  use_policy("allkeys-lfu");
  for (int use = 0; use < 3; ++use) put_many("often", 1000);
  advance(5000);
  put_many("once", 1000);
  EXPECT_GE(count_prefixed(evict(500), "once"), 490);
}

TEST_F(EvictorTest, VolatilePoliciesTakeEveryKeyWithADeadlineAndNoOther) {
  put_many("kept", 3000);
  for (const char* policy : {"volatile-lru", "volatile-lfu", "volatile-random", "volatile-ttl"}) {
    use_policy(policy);
    put_many("gone", 400, kFar);
    EXPECT_EQ(count_prefixed(evict(1), "gone"), 1);
    put_many("gone", 200);
    const size_t left = core().keyspace[0].table().volatile_count();
    const Words taken = evict(SIZE_MAX);
    EXPECT_EQ(taken.size(), left) << policy;
    EXPECT_REPLY("DBSIZE", "3200");
  }
  use_policy("noeviction");
  EXPECT_FALSE(evictor.has_victims());
}

TEST_F(EvictorTest, VolatileTtlGoesInExactOrderAcrossDatabasesAndChanges) {
  use_policy("volatile-ttl");
  Random random(7);
  std::map<std::string, UnixMillis> deadlines;
  for (int i = 0; i < 3000; ++i) {
    const uint64_t id = random.below(1500);
    const std::string key = std::to_string(id);
    put(key, deadlines[key] = kFar + static_cast<int64_t>(random.below(100'000)), static_cast<int>(id % 3));
  }
  const Words taken = evict(SIZE_MAX);
  EXPECT_EQ(taken.size(), deadlines.size());
  EXPECT_TRUE(std::ranges::is_sorted(taken, {}, [&](const std::string& key) { return deadlines[key]; }));
}

TEST_F(EvictorTest, VolatileTtlKeepsKeysWithOneExpiryTimeSpreadOverTheTable) {
  use_policy("volatile-ttl");
  put_many("first", 3000, kFar);
  for (int i = 0; i < 30'000; ++i) {
    put(std::to_string(i), kFar);
    ASSERT_EQ(evict(1).size(), 1);
  }
  EXPECT_LT(core().keyspace[0].table().survey().back().most_at_one_home, 150);
}

TEST_F(EvictorTest, RareVolatileKeysAreSampledEquallyAndInFewSteps) {
  put_many("kept", 20'000);
  put_many("rare", 10, kFar);
  Database& db = core().keyspace[0];
  std::map<std::string, int> seen;
  for (int look = 0; look < 1000; ++look)
    db.sample_volatile([&](const Entry& entry) { ++seen[std::string(entry.key())]; });
  std::set<int> counts;
  for (const auto& [key, count] : seen) counts.insert(count);
  ASSERT_EQ(seen.size(), 10);
  EXPECT_GE(*counts.begin(), 99);
  EXPECT_LE(*counts.rbegin() - *counts.begin(), 1);
}

TEST_F(EvictorTest, RandomGivesEachDatabaseItsShare) {
  use_policy("allkeys-random");
  put_many("big", 3000);
  put_many("small", 1000, kNever, 1);
  EXPECT_NEAR(static_cast<double>(count_prefixed(evict(2000), "small")), 500, 150);
}

TEST(DeadlineTreeRoundTest, NextGroupFindsTheFollowingOneAndGoesRound) {
  Random random(3);
  for (size_t groups = 1; groups <= 1024; groups *= 2) {
    DeadlineTree tree(groups);
    std::set<size_t> used;
    for (int added = 0; added < 4; ++added) {
      tree.lower(*used.insert(random.below(groups)).first, 5);
      for (size_t start = 0; start <= groups; ++start) {
        const auto next = used.lower_bound(start);
        ASSERT_EQ(tree.next_group(start), next == used.end() ? *used.begin() : *next)
            << groups << ' ' << start;
      }
    }
  }
}

TEST_F(EvictorTest, TheUseCountRisesSlowlyAndDecays) {
  use_policy("allkeys-lfu");
  run("SET k v");
  EXPECT_REPLY("OBJECT FREQ k", "5");
  EXPECT_REPLY("OBJECT IDLETIME k", "-ERR An LFU maxmemory policy is selected, idle time not tracked...");
  for (int use = 0; use < 1000; ++use) put("k");
  EXPECT_NEAR(std::stod(run("OBJECT FREQ k")), 21, 14);

  run("CONFIG SET lfu-log-factor 0");
  for (int use = 0; use < 300; ++use) put("k");
  EXPECT_REPLY("OBJECT FREQ k", "255");
  advance(10 * 60'000);
  EXPECT_REPLY("OBJECT FREQ k", "245");
  run("CONFIG SET lfu-decay-time 0");
  EXPECT_REPLY("OBJECT FREQ k", "255");
}

TEST_F(EvictorTest, RestoredFiguresCountOnlyUnderTheirOwnPolicy) {
  const AccessClock& access = core().keyspace.access_clock;
  put("k");
  Entry& entry = *core().keyspace[0].find_quietly({"k"});
  access.set_idle_seconds(entry, 1000);
  access.set_frequency(entry, 100);
  EXPECT_REPLY("OBJECT IDLETIME k", "1000");
  use_policy("volatile-lfu");
  access.set_frequency(entry, 100);
  access.set_idle_seconds(entry, 1000);
  EXPECT_REPLY("OBJECT FREQ k", "100");
}

}  // namespace
}  // namespace dunlin
