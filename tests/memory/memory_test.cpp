#include "dunlin/base/memory.h"

#include <filesystem>
#include <fstream>

#include "dunlin/base/memory_ceiling.h"
#include "dunlin/keyspace/keyspace.h"
#include "dunlin/server/core.h"
#include "support/command_test.h"
#include "support/process.h"

namespace dunlin {
namespace {

constexpr std::string_view kOomReply = "-OOM command not allowed when used memory > 'maxmemory'.";

class MemoryTest : public CommandTest {
 public:
  /// Adds `count` new keys without asking the gate.
  void fill(size_t count, size_t value_size = 32) {
    const std::string value(value_size, 'v');
    for (; count > 0; --count) {
      const std::string key = next_key();
      core().keyspace[0].add(Entry::make_text(key, value), hash_bytes(key));
    }
  }
  /// Sets one new key, and tells how many were evicted for it.
  uint64_t set_next() {
    const uint64_t before = evicted();
    EXPECT_REPLY(fmt::format("SET {} {:v<32}", next_key(), ""), "+OK");
    return evicted() - before;
  }
  void limit_to(size_t bytes, std::string_view policy) {
    EXPECT_REPLY(fmt::format("CONFIG SET maxmemory {} maxmemory-policy {}", bytes, policy), "+OK");
  }
  void add_big_set(std::string_view key, int members) {
    std::string line = fmt::format("SADD {}", key);
    for (int i = 0; i < members; ++i) line += fmt::format(" member{}", i);
    run(line);
  }
  uint64_t evicted() { return core().keyspace.stats.evicted_keys; }
  const KeyTable& table() { return core().keyspace[0].table(); }

  /// The keys at which a table of 64 KiB doubles, and at which it does even if it is held back.
  static constexpr size_t kFull = 1024 * Entries::kMaxLoad;
  static constexpr size_t kBrim = 1024 * Entries::kMaxHeldLoad;

 private:
  std::string next_key() { return fmt::format("key:{:010}", keys_made_++); }

  size_t keys_made_ = 0;
};

TEST_F(MemoryTest, WithNothingToEvictOnlyCommandsThatAddDataAreRefused) {
  run("SET k v");
  for (const char* policy : {"noeviction", "volatile-lru"}) {
    limit_to(1, policy);
    EXPECT_REPLY("SET other v", kOomReply);
    EXPECT_REPLY("STRLEN k", "1");
    EXPECT_TRUE(core().state.out_of_memory);
  }
  advance(250);
  EXPECT_EQ(client.info("current_eviction_exceeded_time"), "250");
  EXPECT_REPLY("DEL k", "1");
  limit_to(0, "noeviction");
  EXPECT_FALSE(core().state.out_of_memory);
  EXPECT_REPLY("SET other v", "+OK");
}

TEST_F(MemoryTest, ATransactionIsJudgedAsAWhole) {
  TestClient other(core());
  other.run("MULTI");
  other.run("SET k v");
  limit_to(1, "noeviction");
  EXPECT_REPLY_TO(other, "EXEC", "-EXECABORT Transaction discarded because of: OOM...");

  limit_to(0, "allkeys-lru");
  for (const char* line : {"MULTI", "INCR n", "CONFIG SET maxmemory 1", "INCR n"}) run(line);
  EXPECT_EQ(effects_of("EXEC"), "MULTI; INCR n; INCR n; EXEC; DEL n");
}

TEST_F(MemoryTest, EvictionIsAnnouncedAndCounted) {
  run("SET k v");
  EXPECT_EQ(events_of("CONFIG SET maxmemory 1 maxmemory-policy allkeys-random"), "evicted k");
  EXPECT_EQ(client.info("evicted_keys"), "1");
  run("CONFIG RESETSTAT");
  EXPECT_EQ(client.info("evicted_keys"), "0");
}

TEST_F(MemoryTest, WritesStayWithinTheLimit) {
  const size_t limit = used_memory() + 100'000;
  limit_to(limit, "allkeys-lru");
  for (int i = 0; i < 3000; ++i) set_next();
  advance(0);
  EXPECT_LT(used_memory(), limit + 4096);
  EXPECT_GT(table().size(), 500);
}

TEST_F(MemoryTest, ALoweredLimitIsReachedOverManyTurnsWhileWritesGoOn) {
  const size_t limit = used_memory() + 200'000;
  fill(5000, 1000);
  run("CONFIG SET maxmemory-eviction-tenacity 0");
  limit_to(limit, "allkeys-lru");
  EXPECT_LE(evicted(), 16);
  EXPECT_LE(set_next(), 48);
  advance(0);
  EXPECT_LT(used_memory(), limit + 4096);
}

TEST_F(MemoryTest, NothingIsEvictedWhileLoadingOrPausedOrOnAReplica) {
  fill(10);
  for (bool* state : {&core().state.loading, &core().state.is_replica}) {
    limit_to(0, "allkeys-lru");
    *state = true;
    limit_to(1, "allkeys-lru");
    advance(100);
    EXPECT_EQ(evicted(), 0);
    limit_to(0, "allkeys-lru");
    *state = false;
  }
  run("CLIENT PAUSE 1000 WRITE");
  limit_to(1, "allkeys-lru");
  EXPECT_REPLY("DBSIZE", "10");
  run("CLIENT UNPAUSE");
  EXPECT_REPLY("DBSIZE", "0");
}

TEST_F(MemoryTest, BuffersForTheLogAndReplicasAreNotCounted) {
  fill(100);
  Listeners listeners;
  listeners.add(core().events.measure_memory, [](FeatureMemory& memory) {
    memory.aof_buffer += 100'000;
    memory.replica_buffers += 100'000;
  });
  limit_to(used_memory() - 150'000, "allkeys-lru");
  EXPECT_EQ(set_next(), 0);
  EXPECT_EQ(client.info("mem_not_counted_for_evict"), "200000");
}

TEST_F(MemoryTest, MessagesAboutEvictionsDoNotFeedFurtherOnes) {
  fill(300, 1000);
  Words messages;
  Listeners listeners;
  listeners.add(core().keyspace.signals.modified,
                [&](Database& /*db*/, std::string_view /*key*/) { messages.emplace_back(5000, 'm'); });
  run("CONFIG SET maxmemory-eviction-tenacity 100 value-compression no");
  limit_to(used_memory() - 20'000, "allkeys-lru");
  EXPECT_NEAR(static_cast<double>(evicted()), 20, 10);
}

TEST_F(MemoryTest, AKeyTableWhoseDoublingDoesNotFitIsHeldBack) {
  fill(kFull - 100);
  const size_t growth = table().growth_bytes();
  limit_to(used_memory() + 55'000, "allkeys-lru");
  uint64_t most = 0;
  for (int i = 0; i < 1500; ++i) most = std::max(most, set_next());
  EXPECT_EQ(table().growth_bytes(), growth);
  EXPECT_GT(table().size(), kFull + 300);
  EXPECT_LE(most, 30);  // the first also make room for the evictor's own pool
}

TEST_F(MemoryTest, ADoublingThatCannotBeHeldBackIsPaidForGradually) {
  const size_t growth = 64 * 1024;
  {
    const DictResizeHold hold;
    fill(kBrim - 5);
  }
  const size_t limit = used_memory() + 5000;
  limit_to(limit, "allkeys-lru");
  run("CONFIG SET maxmemory-eviction-tenacity 100");
  set_next();
  ASSERT_EQ(table().growth_bytes(), growth);
  while (table().growth_bytes() == growth) fill(1);  // as one script might
  uint64_t most = 0;
  for (int i = 0; i < 1500; ++i) most = std::max(most, set_next());
  EXPECT_LE(most, 100);  // paying at once would take over 2,000
  EXPECT_LT(used_memory(), limit + 4096);
}

TEST_F(MemoryTest, CommandsThatEachBuildALargeTableDoNotPileUpDebt) {
  fill(2000, 4000);
  add_big_set("source", 7000);
  const size_t limit = used_memory();
  limit_to(limit, "allkeys-lru");
  run("CONFIG SET maxmemory-eviction-tenacity 100");
  for (int i = 0; i < 15; ++i) {
    advance(1000);
    EXPECT_REPLY(fmt::format("COPY source copy{}", i), "1");
  }
  run("PING");
  EXPECT_LT(used_memory(), limit + limit / 10);
}

TEST_F(MemoryTest, ATableThatIsDrainingRefusesNoWrite) {
  fill(kFull - 50);
  const size_t growth = table().growth_bytes();
  limit_to(used_memory() + growth * 7 / 4, "noeviction");
  for (int i = 0; i < 200; ++i) set_next();
  EXPECT_GT(table().draining_bytes(), growth);
}

TEST_F(MemoryTest, ValuesOnTheirWayOutAreNotEvictedForTwice) {
  for (const char* key : {"a", "b", "c", "d"}) add_big_set(key, 1000);
  run("CONFIG SET lazyfree-lazy-eviction yes");
  EXPECT_EQ(
      effects_of(fmt::format("CONFIG SET maxmemory {} maxmemory-policy allkeys-lru", used_memory() - 5000))
          .substr(0, 7),
      "UNLINK ");
  EXPECT_REPLY("DBSIZE", "3");
  EXPECT_EQ(client.info("lazyfree_pending_objects"), "1");
}

TEST_F(MemoryTest, ASynchronousFlushKeepsOnlyItsOwnClientWaiting) {
  finishes_flushes = false;
  fill(100);
  TestClient other(core());
  TestClient leaver(core());
  EXPECT_REPLY("FLUSHALL SYNC", "");
  EXPECT_REPLY_TO(leaver, "FLUSHDB", "");
  leaver.disconnect();
  EXPECT_REPLY_TO(other, "DBSIZE", "0");
  background.finish_all();
  EXPECT_EQ(client.received(), "+OK");
  EXPECT_EQ(client.info("lazyfreed_objects"), "100");

  fill(100);
  for (const char* line : {"MULTI", "FLUSHALL", "EXEC"}) run(line);
  EXPECT_EQ(client.info("lazyfree_pending_objects"), "0");
}

TEST_F(MemoryTest, TheLimitMayBeAShareOfTheMachine) {
  EXPECT_REPLY("CONFIG SET maxmemory 50%", "+OK");
  EXPECT_EQ(client.info("maxmemory"), std::to_string(memory_ceiling() / 2));
  EXPECT_EQ(query("CONFIG GET maxmemory").elements.at(1).text, "50%");
  for (const char* bad : {"101%", "-1%", "%", "1mb%", "x"})
    EXPECT_REPLY(fmt::format("CONFIG SET maxmemory {}", bad), "-ERR CONFIG SET failed...");
}

TEST_F(MemoryTest, TheCeilingIsTheLowestLimitOfTheCgroupsAbove) {
  const auto write = [&](const std::string& path, std::string_view text) {
    std::filesystem::create_directories(std::filesystem::path(folder / path).parent_path());
    std::ofstream(folder / path) << text << '\n';
  };
  EXPECT_EQ(memory_ceiling(folder.path()), system_memory());
  write("proc/self/cgroup", "0::/a/b");
  write("sys/fs/cgroup/a/b/memory.max", "max");
  EXPECT_EQ(memory_ceiling(folder.path()), system_memory());
  write("sys/fs/cgroup/a/memory.max", "5000");
  EXPECT_EQ(memory_ceiling(folder.path()), 5000);
  write("proc/self/cgroup", "5:cpu:/a\n4:memory:/not/mounted/here");
  write("sys/fs/cgroup/memory/memory.limit_in_bytes", "7000");
  EXPECT_EQ(memory_ceiling(folder.path()), 7000);
}

TEST_F(MemoryTest, UsageIsCloseToWhatAKeyReallyTakes) {
  run("SET first v");
  add_big_set("big", 5000);
  const double usage = std::stod(run("MEMORY USAGE big SAMPLES 0"));
  EXPECT_NEAR(std::stod(run("MEMORY USAGE big")), usage, usage / 5);
  const size_t before = used_memory();
  run("DEL big");
  EXPECT_NEAR(static_cast<double>(before - used_memory()), usage, usage / 20);
  EXPECT_EQ(run("MEMORY USAGE big"), run("GET big"));
  for (const char* options : {"SAMPLES", "SAMPLES -1", "OTHER 1"})
    EXPECT_REPLY(fmt::format("MEMORY USAGE first {}", options), kSyntaxReply);
}

TEST_F(MemoryTest, AnEmptiedDatabaseStillShowsItsTable) {
  run("SET k v");
  run("DEL k");
  EXPECT_GT(query("MEMORY STATS")["db.0"]["overhead.hashtable.main"].integer(), 0);
  EXPECT_FALSE(run("MEMORY STATS").contains("'db.1'"));
}

TEST_F(MemoryTest, TheReportsShareASampleOfTheAllocatorsFigures) {
  const auto allocated = [&] {
    const std::vector<RespValue> stats = query("MEMORY STATS").elements;
    return std::next(std::ranges::find(stats, "allocator.allocated", &RespValue::text))->show();
  };
  run("INFO");
  advance(100);
  const std::string sampled = allocated();
  run("SETRANGE k 40000 v");
  EXPECT_EQ(allocated(), sampled);
  EXPECT_EQ(client.info("allocator_allocated"), sampled);
}

TEST_F(MemoryTest, TheReportsAddUp) {
  fill(2000, 8000);
  const std::vector<RespValue> stats = query("MEMORY STATS").elements;
  const auto figure = [&](std::string_view name) {
    return std::stoll(std::next(std::ranges::find(stats, name, &RespValue::text))->show());
  };
  EXPECT_EQ(figure("keys.count"), 2000);
  EXPECT_GE(figure("dataset.bytes"), 2000 * 8000);
  EXPECT_EQ(figure("dataset.bytes") + figure("overhead.total"), figure("total.allocated"));
  EXPECT_FALSE(query("MEMORY MALLOC-STATS").text.empty());

  const size_t peak = used_memory();
  run("FLUSHALL");
  EXPECT_REPLY("MEMORY PURGE", "+OK");
  EXPECT_NEAR(std::stod(client.info("used_memory_peak")), static_cast<double>(peak), 500'000);
  EXPECT_EQ(query("MEMORY DOCTOR").text.contains("at the peak"), peak > used_memory() * 3 / 2);
}

}  // namespace
}  // namespace dunlin
