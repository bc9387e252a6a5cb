// What the keyspace does by itself between commands.

#include "dunlin/containers/dict_survey.h"
#include "dunlin/containers/prefix_sums.h"
#include "dunlin/keyspace/keyspace.h"
#include "dunlin/server/core.h"
#include "dunlin/types/hash.h"
#include "dunlin/types/list.h"
#include "dunlin/types/set.h"
#include "dunlin/types/stream.h"
#include "dunlin/types/string.h"
#include "dunlin/types/zset.h"
#include "support/command_test.h"

namespace dunlin {
namespace {

class UpkeepTest : public CommandTest {
 public:
  UpkeepTest() : CommandTest("databases 1000") {}

  template <class T>
  size_t table_count(std::string_view key) {
    return core().keyspace[0].table().find(key)->as<T>().survey().size();
  }
};

TEST_F(UpkeepTest, IdleTimeFinishesTheResizeOfACollection) {
  for (size_t i = 0; i <= 256 * Entries::kMaxLoad; ++i) {
    for (const char* start : {"SADD s", "HSET h", "ZADD z"}) run(fmt::format("{0} {1} {1}", start, i));
  }
  EXPECT_REPLY("RENAME s renamed", "+OK");
  ASSERT_EQ(table_count<Set>("renamed") + table_count<Hash>("h") + table_count<ZSet>("z"), 6);
  for (int tick = 0; tick < 100; ++tick) advance(100);
  EXPECT_EQ(table_count<Set>("renamed") + table_count<Hash>("h") + table_count<ZSet>("z"), 3);
}

TEST_F(UpkeepTest, AnEmptyDatabaseTakesNoMoreThanInRedis) {
  constexpr size_t kBytesInRedis = 920;
  constexpr size_t kBytesInCensus = 120;
  EXPECT_LE(size_class(sizeof(Database)) + kBytesInCensus, kBytesInRedis);
}

TEST_F(UpkeepTest, TheCensusFollowsWritesSwapsFlushesAndExpiryInAnyDatabase) {
  Random random(5);
  Keyspace& keyspace = core().keyspace;
  const auto database = [&] { return random.below(10) * 111; };
  for (int step = 0; step < 2000; ++step) {
    const uint64_t key = random.below(30);
    const std::array lines{fmt::format("SELECT {}", database()),
                           fmt::format("SET {} v", key),
                           fmt::format("SET {} v PX {}", key, 1 + random.below(300)),
                           fmt::format("PEXPIRE {} 100", key),
                           fmt::format("PERSIST {}", key),
                           fmt::format("MOVE {} {}", key, database()),
                           fmt::format("SWAPDB {} {}", database(), database()),
                           std::string(step % 50 == 0 ? "FLUSHDB ASYNC" : "PING")};
    run(lines[random.below(lines.size())]);
    advance(1);
    size_t keys = 0;
    size_t volatile_keys = 0;
    for (int index = 0; index < keyspace.size(); index += 111) {
      keys += keyspace[index].table().size();
      volatile_keys += keyspace[index].table().volatile_count();
      ASSERT_LE(keyspace.census().any_expiry().earliest(), keyspace[index].table().next_deadline());
    }
    ASSERT_EQ(keyspace.census().keys().total(), keys);
    ASSERT_EQ(keyspace.census().volatile_keys().total(), volatile_keys);
  }
  for (int turn = 0; turn < 50; ++turn) advance(100);
  EXPECT_EQ(keyspace.census().volatile_keys().total(), 0);
}

TEST(PrefixSumsTest, FindsTheIndexOfEveryRank) {
  Random random(6);
  for (size_t size = 1; size <= 20; ++size) {
    PrefixSums sums(size);
    std::vector<size_t> owners;
    for (size_t index = 0; index < size; ++index) {
      const size_t count = random.below(3);
      sums.add(index, static_cast<ptrdiff_t>(count + 2));
      sums.add(index, -2);
      owners.insert(owners.end(), count, index);
    }
    ASSERT_EQ(sums.total(), owners.size());
    for (size_t rank = 0; rank < owners.size(); ++rank) ASSERT_EQ(sums.index_of(rank), owners[rank]);
  }
}

}  // namespace
}  // namespace dunlin
