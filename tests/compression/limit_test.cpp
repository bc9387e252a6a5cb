// Compression beside `maxmemory`, defragmentation, files and replicas.

#include "compression/compression_rig.h"
#include "dunlin/memory/compression/pace.h"
#include "support/process.h"

namespace dunlin {
namespace {

class CompressionLimitTest : public CompressionRig {
 public:
  void limit_to(int64_t bytes) { run(fmt::format("CONFIG SET maxmemory {}", bytes)); }
  int64_t used() { return std::stoll(client.info("used_memory")); }
};

TEST_F(CompressionLimitTest, OverTheLimitItCompressesBeforeItEvicts) {
  run("CONFIG SET maxmemory-policy allkeys-lru");
  for (int i = 0; i < 100; ++i) run(fmt::format("SET {} {}", i, std::string(8000, 'x')));
  limit_to(used() - 4000);
  run("PING");
  EXPECT_GT(figure("values"), 0);
  EXPECT_REPLY("DBSIZE", "100");
}

TEST_F(CompressionLimitTest, NearTheLimitItDoesNotWaitForKeysToCool) {
  run("CONFIG SET maxmemory-policy allkeys-lfu lfu-log-factor 0");
  run("SET hot " + std::string(500, 'x'));
  run("SET new " + std::string(500, 'x'));
  for (int i = 0; i < 10; ++i) run("GET hot");
  limit_to(used() + used() / 10);
  for (int i = 0; i < 5; ++i) work(2000);
  EXPECT_TRUE(is_compressed("new"));
  EXPECT_FALSE(is_compressed("hot"));
}

TEST_F(CompressionLimitTest, ReadsAloneEvictNothing) {
  run("CONFIG SET maxmemory-policy allkeys-lru");
  for (int i = 0; i < 60; ++i) run(fmt::format("SET {} {}", i, std::string(8000, 'x')));
  settle();
  limit_to(used() + 100'000);
  for (int i = 0; i < 60 * 40; ++i) run(fmt::format("STRLEN {}", i / 40));
  EXPECT_REPLY("DBSIZE", "60");
}

TEST_F(CompressionLimitTest, NothingIsEvictedForTheCopiesThatItWorksOn) {
  run("CONFIG SET maxmemory-policy allkeys-random");
  for (int i = 0; i < 10; ++i) run(fmt::format("SETRANGE {} 200000 x", i));
  limit_to(used() + 60'000);
  for (int i = 0; i < 20; ++i) {
    advance(3000);
    run("PING");
    work(0);
  }
  EXPECT_GT(figure("values"), 0);
  EXPECT_REPLY("DBSIZE", "10");
}

TEST_F(CompressionLimitTest, DefragmentationMovesCompressedValues) {
  if (!allocator_name().starts_with("jemalloc")) GTEST_SKIP() << "only jemalloc tells how full a slab is";
  RecordMaker maker(1);
  for (int i = 0; i < 3000; ++i) {
    run(fmt::format("SET s{} {}", i, maker.next()));
    run(fmt::format("HSET h{} f {}", i, maker.next()));
  }
  run("DEBUG COMPRESSION NOW");
  for (int i = 0; i < 3000; ++i) {
    if (i % 4 != 0) run(fmt::format("DEL s{} h{}", i, i));
  }
  const std::string digest = run("DEBUG DIGEST");
  run("CONFIG SET active-defrag-ignore-bytes 1 active-defrag-threshold-lower 0");
  advance(1000);
  for (int i = 0; i < 10'000 && client.info("active_defrag_running") != "0"; ++i) advance(100);
  EXPECT_GT(std::stoi(client.info("active_defrag_hits")), 1000);
  EXPECT_EQ(figure("values"), 1500);
  EXPECT_EQ(run("DEBUG DIGEST"), digest);
}

TEST(CompressionPaceTest, RestsGrowUntilARoundPays) {
  CompressionPace pace;
  EXPECT_EQ(pace.rest_after(99, true, 3), 300);
  EXPECT_EQ(pace.rest_after(99, false, 3), 600);
  for (int i = 0; i < 20; ++i) pace.rest_after(99, false, 3);
  EXPECT_EQ(pace.rest_after(99, false, 3), 200'000);
  EXPECT_EQ(pace.rest_after(99, true, 3), 300);
}

/// About 13 MB that compress to a third.
std::string fill_and_compress(SocketClient& server) {
  RecordMaker maker(1);
  for (int i = 0; i < 1500; ++i) {
    server.query_words({"SET", fmt::format("s{}", i), maker.next(90)});
    server.query_words(
        {"HSET", fmt::format("h{}", i), "a", maker.next(i % 2 == 0 ? 0 : 180), "b", maker.next(1)});
  }
  const std::string digest = server.run("DEBUG DIGEST");
  server.run("DEBUG COMPRESSION NOW");
  return digest;
}

constexpr const char* kDebugging = "--enable-debug-command yes ";
constexpr const char* kTightLimit = "--maxmemory 12mb --maxmemory-policy allkeys-lru ";

class CompressedFileTest : public testing::TestWithParam<const char*> {};

TEST_P(CompressedFileTest, DataThatFitsOnlyCompressedSurvivesARestart) {
  if (!allocator_name().starts_with("jemalloc")) GTEST_SKIP() << "the limit is set for jemalloc's sizes";
  const ScratchFolder folder;
  const std::string flags = std::string(kDebugging) + GetParam();
  std::string digest;
  {
    ServerProcess first({.flags = flags, .folder = folder.path()});
    SocketClient server = first.connect();
    digest = fill_and_compress(server);
    server.run(flags.contains("appendonly") ? "BGREWRITEAOF" : "BGSAVE");
    ASSERT_TRUE(shows(server, "aof_rewrite_in_progress", "0") &&
                shows(server, "rdb_bgsave_in_progress", "0"));
  }
  const ServerProcess second({.flags = flags + " " + kTightLimit, .folder = folder.path()});
  SocketClient server = second.connect();
  EXPECT_EQ(server.run("DEBUG DIGEST"), digest);
  EXPECT_EQ(server.info("evicted_keys"), "0");
  EXPECT_NE(server.info("compression_values"), "0");
}

INSTANTIATE_TEST_SUITE_P(Form, CompressedFileTest,
                         testing::Values("", "--appendonly yes",
                                         "--appendonly yes --aof-use-rdb-preamble no"));

TEST(CompressedReplicationTest, EachSideCompressesOnItsOwnAndBothAgree) {
  const ServerProcess primary_process({.flags = std::string(kDebugging) + "--repl-diskless-sync-delay 0"});
  const ServerProcess replica_process({.flags = kDebugging});
  SocketClient primary = primary_process.connect();
  SocketClient replica = replica_process.connect();
  const std::string digest = fill_and_compress(primary);
  replica.run(fmt::format("REPLICAOF 127.0.0.1 {}", primary_process.port()));
  ASSERT_TRUE(shows(replica, "master_link_status", "up"));
  EXPECT_EQ(replica.run("DEBUG DIGEST"), digest);

  replica.run("DEBUG COMPRESSION NOW");
  for (const char* write :
       {"APPEND s1 x", "HSET h1 c 1", "HDEL h2 a", "COPY h3 c", "RENAME s2 r", "UNLINK h5"})
    primary.run(write);
  EXPECT_REPLY_TO(primary, "WAIT 1 0", "1");
  EXPECT_EQ(replica.run("DEBUG DIGEST"), primary.run("DEBUG DIGEST"));

  primary.run("FLUSHALL ASYNC");
  EXPECT_TRUE(shows(primary, "compression_overhead_bytes", "0"));
  EXPECT_TRUE(shows(replica, "compression_overhead_bytes", "0"));
}

}  // namespace
}  // namespace dunlin
