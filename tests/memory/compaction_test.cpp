#include <fmt/format.h>

#include "dunlin/base/allocator.h"
#include "dunlin/base/memory.h"
#include "dunlin/keyspace/keyspace.h"
#include "dunlin/server/core.h"
#include "support/command_test.h"

namespace dunlin {
namespace {

class CompactionTest : public CommandTest {
 public:
  CompactionTest() : CommandTest("active-defrag-ignore-bytes 1\nactive-defrag-threshold-lower 0") {}

  void SetUp() override {
    if (!allocator_name().starts_with("jemalloc")) GTEST_SKIP() << "only jemalloc tells how full a slab is";
  }
  /// The keys are the numbers from 0.
  Database& fill(int db, int keys, size_t value_size, UnixMillis deadline = kNever) {
    Database& database = core().keyspace[db];
    for (int i = 0; i < keys; ++i) {
      const std::string key = std::to_string(i);
      database.add(Entry::make_text(key, std::string(value_size, 'v'), deadline), hash_bytes(key));
    }
    return database;
  }
  /// Blocks in the thread's cache count as used, and how many there are depends on the tests that ran before.
  int64_t waste() {
    allocator::flush_thread_cache();
    return std::stoll(client.info("allocator_frag_bytes"));
  }
  void finish_a_pass() {
    advance(1000);
    for (int i = 0; i < 100'000 && client.info("active_defrag_running") != "0"; ++i) advance(100);
  }
};

TEST_F(CompactionTest, MovesScatteredKeysTogetherExceptWhileAChildSharesThem) {
  constexpr int kKeys = 40'000;
  const std::string value(200, 'v');
  Database& db = fill(0, kKeys, value.size(), FakeClock::kStart + 1'000'000);
  for (int i = 0; i < kKeys; ++i) {
    if (i % 4 != 0) db.erase({std::to_string(i)});
  }
  int64_t before = 0;
  {
    const DictResizeHold child;
    before = waste();
    for (int i = 0; i < 5; ++i) advance(1000);
    EXPECT_EQ(client.info("active_defrag_hits"), "0");
  }
  finish_a_pass();

  EXPECT_LT(waste(), before - (4 << 20));
  for (int i = 0; i < kKeys; i += 400) EXPECT_REPLY(fmt::format("GET {}", i), "'" + value + "'");
  advance(100'000'000);
  EXPECT_REPLY("DBSIZE", "0");
}

TEST_F(CompactionTest, MovesStringsThatHaveBlocksOfTheirOwn) {
  constexpr int kKeys = 10'000;
  const std::string value(1024, 'v');
  Database& db = fill(0, kKeys, value.size());
  for (int i = 0; i < kKeys; ++i) {
    if (i % 4 != 0) db.erase({std::to_string(i)});
  }
  const int64_t before = waste();
  finish_a_pass();

  EXPECT_LT(waste(), before - (4 << 20));
  for (int i = 0; i < kKeys; i += 40) EXPECT_REPLY(fmt::format("GET {}", i), "'" + value + "'");
}

TEST_F(CompactionTest, MovesTheSpillsOfTheKeyTableFromAmongFreedElements) {
  constexpr int kKeys = 8000;  // nearly a full table, so that many buckets spill
  Database& db = core().keyspace[0];
  std::vector<Block<char>> neighbours;
  for (int i = 0; i < kKeys; ++i) {
    const std::string key = std::to_string(i);
    db.add(Entry::make_text(key, std::string(80, 'v')), hash_bytes(key));
    for (int each = 0; each < 60; ++each) neighbours.push_back(allocate_block<char>(16 << each % 3));
  }
  neighbours = decltype(neighbours)();
  advance(100);
  const int64_t before = waste();
  finish_a_pass();
  EXPECT_LT(waste(), before - (1 << 20));
}

TEST_F(CompactionTest, APassWorksHarderWhenDeletionsGoOn) {
  constexpr int kKeys = 40'000;
  Database& db = fill(0, kKeys, 1000);
  const DictResizeHold keeps_the_pass_open;
  advance(1000);
  const int gentle = std::stoi(client.info("active_defrag_running"));
  ASSERT_GT(gentle, 0);
  for (int i = 0; i < kKeys; ++i) {
    if (i % 4 != 0) db.erase({std::to_string(i)});
  }
  advance(1000);
  EXPECT_GT(std::stoi(client.info("active_defrag_running")), gentle);
}

TEST_F(CompactionTest, APassFollowsNewLimitsOnItsShareOfTheCpuAndTellsItsTime) {
  {
    const DictResizeHold keeps_the_pass_open;
    advance(1000);
    run("CONFIG SET active-defrag-cycle-min 65 active-defrag-cycle-max 75");
    EXPECT_EQ(client.info("active_defrag_running"), "65");
    advance(1000);
    run("CONFIG SET active-defrag-cycle-min 1 active-defrag-cycle-max 2");
    EXPECT_EQ(client.info("active_defrag_running"), "2");
    EXPECT_EQ(client.info("current_active_defrag_time"), "1000");
    run("CONFIG SET activedefrag no");
  }
  advance(500);
  advance(500);
  EXPECT_EQ(client.info("current_active_defrag_time"), "0");
  EXPECT_EQ(client.info("total_active_defrag_time"), "1500");
  run("CONFIG RESETSTAT");
  EXPECT_EQ(client.info("total_active_defrag_time"), "0");
}

TEST_F(CompactionTest, WasteThatArisesBehindTheCursorGetsAnotherPass) {
  constexpr int kLargeKeys = 8000;
  run("CONFIG SET active-defrag-ignore-bytes 1mb");
  Database& large = fill(0, kLargeKeys, 3000);
  fill(1, 25 * kLargeKeys, 1);
  const auto delete_a_quarter = [&](int first) {
    for (int i = first; i < kLargeKeys; i += 4) large.erase({std::to_string(i)});
  };
  delete_a_quarter(0);
  advance(1000);
  while (std::stoi(client.info("active_defrag_misses")) < kLargeKeys) advance(50);
  delete_a_quarter(1);
  const int64_t before = waste();
  finish_a_pass();
  finish_a_pass();
  EXPECT_LT(waste(), before - (3 << 20));
}

TEST_F(CompactionTest, MovesTheElementsOfEveryEncodingAndChangesNone) {
  constexpr int kMembers = 8000;
  run("CONFIG SET list-max-listpack-size 2");
  // The keys named "gone" go again, and leave three holes beside each block of the others.
  for (int i = 0; i < kMembers; ++i) {
    const std::string copy = i % 4 == 0 ? "" : "gone";
    const std::string member = fmt::format("{:m>200}", i);
    run(fmt::format("SADD set{} {}", copy, member));
    run(fmt::format("ZADD zset{} {} {}", copy, i % 100, member));
    run(fmt::format("HSET hash{} {} {}", copy, i, member));
    if (i % 8 == 0) run(fmt::format("HEXPIRE hash 100000 FIELDS 1 {}", i));
    run(fmt::format("RPUSH list{} {}", copy, member));
    run(fmt::format("HSET small{}{} field {}", copy, i, member.substr(140)));
  }
  run("DEL setgone zsetgone hashgone listgone");
  for (int i = 0; i < kMembers; ++i) run(fmt::format("DEL smallgone{}", i));
  const std::string digest = run("DEBUG DIGEST");
  const int64_t before = waste();

  finish_a_pass();
  EXPECT_LT(waste(), before - (3 << 20));
  EXPECT_EQ(run("DEBUG DIGEST"), digest);
  EXPECT_REPLY("ZCOUNT zset 40 43", "80");
  EXPECT_REPLY("ZREMRANGEBYRANK zset 0 -1", "2000");
  advance(100'000'000);
  EXPECT_REPLY("HLEN hash", "1000");
}

TEST_F(CompactionTest, MovesTheNodesAndPendingEntriesOfStreams) {
  constexpr int kEntries = 20'000;
  run("CONFIG SET stream-node-max-entries 1");
  for (const char* group : {"g", "h"}) run(fmt::format("XGROUP CREATE s {} 0 MKSTREAM", group));
  for (int i = 1; i <= kEntries; ++i) {
    run(fmt::format("XADD s {0} f {0:v>300}", i));
    for (const char* group : {"g", "h"})
      run(fmt::format("XREADGROUP GROUP {} c{} STREAMS s >", group, i % 3));
    if (i % 10 == 0) run(fmt::format("XADD small{} 1 f v", i));
  }
  for (int i = 1; i <= kEntries; ++i) {
    if (i % 8 == 0) continue;
    for (const char* form : {"XDEL s {}", "XACK s g {}", "XACK s h {}", "DEL small{}"})
      run(fmt::format(fmt::runtime(form), i));
  }
  const std::string report = run("XINFO STREAM s FULL COUNT 0");
  const std::string digest = run("DEBUG DIGEST");
  const int64_t before = waste();

  finish_a_pass();
  EXPECT_LT(waste(), before - (4 << 20));
  EXPECT_TRUE(run("XINFO STREAM s FULL COUNT 0") == report);
  EXPECT_EQ(run("DEBUG DIGEST"), digest);
  EXPECT_REPLY("XGROUP DELCONSUMER s h c0", "833");
  EXPECT_REPLY("XGROUP CREATE small40 g 0", "+OK");
}

}  // namespace
}  // namespace dunlin
