#include <fmt/core.h>

#include "dunlin/base/memory.h"
#include "dunlin/engine/engine.h"
#include "dunlin/keyspace/keyspace.h"
#include "support/command_test.h"

namespace dunlin {
namespace {

class CompactionTest : public CommandTest {
 public:
  CompactionTest() : CommandTest("active-defrag-ignore-bytes 1\nactive-defrag-threshold-lower 0") {}
};

TEST_F(CompactionTest, MovesScatteredKeysTogetherExceptWhileAChildSharesThem) {
  if (!allocator_name().starts_with("jemalloc")) GTEST_SKIP() << "only jemalloc tells how full a slab is";
  constexpr int kKeys = 40'000;
  const std::string value(200, 'v');
  KeyTable& table = engine().keyspace[0].table();
  for (int i = 0; i < kKeys; ++i) {
    const std::string key = std::to_string(i);
    table.insert(Entry::make_text(key, value, FakeClock::kStart + 1'000'000), hash_bytes(key));
  }
  for (int i = 0; i < kKeys; ++i) {
    if (i % 4 != 0) table.extract({std::to_string(i)});
  }
  int64_t before = 0;
  {
    const DictResizeHold child;
    before = std::stoll(client.info("allocator_frag_bytes"));
    for (int i = 0; i < 5; ++i) advance(1000);
    EXPECT_EQ(client.info("active_defrag_hits"), "0");
  }
  for (int i = 0; i < 100'000 && client.info("active_defrag_running") != "0"; ++i) advance(100);

  EXPECT_LT(std::stoll(client.info("allocator_frag_bytes")), before - (4 << 20));
  for (int i = 0; i < kKeys; i += 400) EXPECT_REPLY(fmt::format("GET {}", i), "'" + value + "'");
  advance(100'000'000);
  EXPECT_REPLY("DBSIZE", "0");
}

}  // namespace
}  // namespace dunlin
