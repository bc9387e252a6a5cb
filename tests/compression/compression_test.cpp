// When values are compressed and expanded, and what becomes of dictionaries and shared names.

#include "compression/compression_rig.h"
#include "dunlin/memory/compression/compressor.h"
#include "support/random_texts.h"

namespace dunlin {
namespace {

class CompressionTest : public CompressionRig {
 public:
  /// Leaves a batch with the other thread.
  void start_a_batch() {
    advance(20'000);
    advance(20'000);
  }
  const std::string text = std::string(500, 'x');
};

TEST_F(CompressionTest, ColdRecordsShrinkByWhatTheyHaveInCommon) {
  const auto records = store_records("k", 1);
  const std::string digest = run("DEBUG DIGEST");
  const std::string changes = client.info("rdb_changes_since_last_save");
  settle();

  EXPECT_EQ(figure("values"), 1500);
  EXPECT_EQ(figure("dictionaries"), 1);
  EXPECT_EQ(figure("plain_bytes"), 1500 * std::ssize(records[0]));
  EXPECT_LT(figure("stored_bytes"), figure("plain_bytes") / 3);
  EXPECT_EQ(figure("saved_bytes"), figure("plain_bytes") - figure("stored_bytes") - figure("overhead_bytes"));
  EXPECT_TRUE(run("MEMORY STATS").contains("'compression.values', 1500"));
  EXPECT_EQ(client.info("rdb_changes_since_last_save"), changes);
  EXPECT_EQ(run("DEBUG DIGEST"), digest);
  expect_records("k", records);
  EXPECT_EQ(figure("hits"), 1500);
  EXPECT_EQ(figure("expanded"), 0);
}

TEST_F(CompressionTest, ItIsNoUseOfAKeyAndNoChange) {
  run("SET k " + text + " EX 1000000");
  run("WATCH k");
  for (int i = 0; i < 10; ++i) work(10'000);
  ASSERT_TRUE(is_compressed("k"));
  EXPECT_REPLY("OBJECT IDLETIME k", "100");
  EXPECT_REPLY("TTL k", "999900");
  run("MULTI");
  run("STRLEN k");
  EXPECT_REPLY("EXEC", "[500]");
  advance(1'000'000'000);
  EXPECT_EQ(figure("values"), 0);
}

TEST_F(CompressionTest, AKeyInUseStaysPlain) {
  for (const char* policy : {"noeviction", "allkeys-lfu"}) {
    run(fmt::format("CONFIG SET maxmemory-policy {}", policy));
    run("MSET hot " + text + " cold " + text);
    for (int i = 0; i < 40; ++i) {
      run("GET hot");
      work(5000);
    }
    EXPECT_FALSE(is_compressed("hot")) << policy;
    EXPECT_TRUE(is_compressed("cold")) << policy;
  }
}

TEST_F(CompressionTest, OnlyUsesInQuickSuccessionExpandAValue) {
  run("SET s " + text);
  run("HSET h f " + text);
  settle();
  for (int i = 0; i < 20; ++i) {
    run("GET s");
    run("HGET h f");
    advance(3000);
  }
  EXPECT_EQ(figure("values"), 2);
  for (int i = 0; i < 10; ++i) {
    EXPECT_EQ(query("GET s").text, text);
    EXPECT_EQ(query("HGET h f").text, text);
  }
  EXPECT_EQ(figure("values"), 0);
  EXPECT_EQ(figure("expanded"), 2);
  settle();
  EXPECT_EQ(figure("values"), 2);
}

TEST_F(CompressionTest, WhatChangedWhileItWasBeingEncodedIsLeftAlone) {
  const std::string other(500, 'y');
  for (const char* key : {"same", "overwritten", "deleted", "retyped"})
    run(fmt::format("SET {} {}", key, text));
  for (const char* key : {"h1", "h2", "renamed", "edited", "timed"})
    run(fmt::format("HSET {} f {}", key, text));
  Compressor compressor(background);
  const auto batch = compressor.new_batch();
  LiveTables tables(core().keyspace);
  tables[0].for_each([&](const Entry& entry) { compressor.add(*batch, 0, entry); });
  compressor.encode_roughly(*batch);
  run("SET overwritten " + other);
  run("DEL deleted retyped renamed");
  run("RPUSH retyped " + text);
  run("HSET renamed g " + text);
  run("HSET edited f " + other);
  run("HEXPIRE timed 1000 FIELDS 1 f");
  run("EXPIRE same 1000");
  const std::string digest = run("DEBUG DIGEST");
  while (!batch->is_installed()) batch->install_next(tables);

  EXPECT_TRUE(is_compressed("same"));
  for (const char* key : {"overwritten", "renamed", "edited", "timed"})
    EXPECT_FALSE(is_compressed(key)) << key;
  EXPECT_EQ(run("DEBUG DIGEST"), digest);
}

TEST_F(CompressionTest, ASwapOrAFlushUnderABatchLosesNothing) {
  run("SET k " + text);
  run("SELECT 1");
  run("SET k y" + text);
  start_a_batch();
  run("SWAPDB 0 1");
  settle();
  EXPECT_EQ(query("GET k").text, text);
  EXPECT_EQ(figure("values"), 2);

  run("SET other " + text);
  start_a_batch();
  run("FLUSHALL ASYNC");
  settle();
  EXPECT_REPLY("DBSIZE", "0");
  EXPECT_EQ(figure("overhead_bytes"), 0);
}

TEST_F(CompressionTest, ItRestsWhileAChildSharesThePages) {
  run("SET old " + text);
  settle();
  run("SET new " + text);
  start_a_batch();
  {
    const DictResizeHold child;
    for (int i = 0; i < 10; ++i) work(20'000);
    for (int i = 0; i < 20; ++i) run("GET old");
    EXPECT_TRUE(is_compressed("old"));
    EXPECT_FALSE(is_compressed("new"));
  }
  settle();
  EXPECT_TRUE(is_compressed("new"));
}

TEST_F(CompressionTest, ItFollowsTheDataAndFreesTheDictionaryOfWhatIsGone) {
  store_records("old", 1);
  settle();
  const auto records = store_records("new", 2, 3000);
  settle();
  EXPECT_EQ(figure("dictionaries"), 2);
  EXPECT_EQ(figure("values"), 4500);
  EXPECT_LT(figure("stored_bytes"), figure("plain_bytes") / 3);

  for (int i = 0; i < 1500; ++i) run(fmt::format("DEL old{}", i));
  EXPECT_EQ(figure("dictionaries"), 1);
  expect_records("new", records);

  run("SET small 1");
  for (int i = 0; i < 3000; ++i) run(fmt::format("DEL new{}", i));
  settle();
  EXPECT_EQ(figure("dictionaries"), 0);
}

TEST_F(CompressionTest, FlushallDropsAllThatCameFromValues) {
  for (const char* flush : {"FLUSHALL", "FLUSHALL ASYNC"}) {
    store_records("k", 1);
    for (int i = 0; i < 10; ++i) run(fmt::format("HSET h{} name {}", i, text));
    run("DEBUG COMPRESSION NOW");
    ASSERT_EQ(figure("dictionaries"), 1);
    ASSERT_EQ(figure("name_lists"), 1);
    run(flush);
    background.finish_all();
    for (const char* name : {"values", "dictionaries", "name_lists", "overhead_bytes", "stored_bytes"})
      EXPECT_EQ(figure(name), 0) << flush << ' ' << name;
  }
}

TEST_F(CompressionTest, RandomBytesStayPlainAndTrainNothing) {
  Random random(1);
  for (int i = 0; i < 2000; ++i) client.query_words({"SET", std::to_string(i), random_bytes(random, 500)});
  settle();
  EXPECT_EQ(figure("values"), 0);
  EXPECT_EQ(figure("dictionaries_learnt"), 0);
  const std::string spent = client.info("compression_loop_seconds");
  for (int i = 0; i < 20; ++i) work(10'000);
  EXPECT_EQ(client.info("compression_loop_seconds"), spent);
}

TEST_F(CompressionTest, HashesWithTheSameNamesStoreThemOnce) {
  Random random(1);
  for (int i = 0; i < 200; ++i) {
    Words shared{"HSET", fmt::format("shared{}", i)};
    Words own{"HSET", fmt::format("own{}", i)};
    for (int field = 0; field < 10; ++field) {
      shared.insert(shared.end(), {fmt::format("{}-is-a-long-name", field), random_bytes(random, 8)});
      own.insert(own.end(), {random_bytes(random, 16), random_bytes(random, 8)});
    }
    client.query_words(shared);
    client.query_words(own);
  }
  const int64_t before = query("MEMORY USAGE shared7").integer();
  const std::string digest = run("DEBUG DIGEST");
  settle();
  EXPECT_EQ(figure("name_lists"), 1);
  EXPECT_EQ(figure("values"), 200);
  EXPECT_LT(query("MEMORY USAGE shared7").integer(), before * 2 / 3);
  EXPECT_EQ(run("DEBUG DIGEST"), digest);

  for (int i = 0; i < 200; ++i) run(fmt::format("HSET shared{} own{} 1", i, i));
  settle();
  EXPECT_EQ(figure("name_lists"), 0);
}

TEST_F(CompressionTest, ValuesThatWouldHoldTheLoopStayPlain) {
  client.query_words({"SET", "longest", std::string(256 * 1024, 'x')});
  client.query_words({"SET", "longer", std::string(256 * 1024 + 1, 'x')});
  client.query_words({"HSET", "wide", "f", std::string(40'000, 'x')});
  for (int i = 0; i < 513; ++i) run(fmt::format("HSET many {} {}", i, i));
  settle();
  EXPECT_TRUE(is_compressed("longest"));
  EXPECT_EQ(figure("values"), 1);
  EXPECT_EQ(query("GET longest").text, std::string(256 * 1024, 'x'));
}

TEST_F(CompressionTest, AHotValueBecomesPlainUnderLrmAndInsideAScript) {
  run("CONFIG SET maxmemory-policy allkeys-lrm");
  run("SET k " + text);
  settle();
  ASSERT_TRUE(is_compressed("k"));
  run("EVAL \"for i = 1, 100 do redis.call('GETBIT', 'k', i) end\" 0");
  EXPECT_FALSE(is_compressed("k"));
  EXPECT_LT(figure("hits"), 20);
}

TEST_F(CompressionTest, SwitchedOffItCompressesNothingAndExpandsWhatIsUsed) {
  run("SET old " + text);
  settle();
  run("SET new " + text);
  start_a_batch();
  run("CONFIG SET value-compression no");
  settle();
  EXPECT_FALSE(is_compressed("new"));
  EXPECT_EQ(query("GET old").text, text);
  EXPECT_EQ(figure("values"), 0);
  EXPECT_EQ(figure("overhead_bytes"), 0);
  EXPECT_REPLY("DEBUG COMPRESSION NOW", "-ERR value-compression is off");
  EXPECT_REPLY("DEBUG COMPRESSION SOON", kSyntaxReply);

  run("CONFIG SET value-compression yes");
  settle();
  EXPECT_EQ(figure("values"), 2);
}

TEST_F(CompressionTest, SwitchedOnAgainItLooksAtEveryKey) {
  run("SETRANGE fills-a-batch 100000 x");
  start_a_batch();
  run("CONFIG SET value-compression no");
  settle();
  run("CONFIG SET value-compression yes");
  settle();
  EXPECT_TRUE(is_compressed("fills-a-batch"));
}

TEST_F(CompressionTest, OnlyAUserWhoMayReadEveryKeyLearnsACompressedSize) {
  run("SET mine:s " + text);
  run("HSET mine:h f " + text);
  run("ACL SETUSER tenant on nopass ~mine:* +@all");
  TestClient tenant(core());
  tenant.run("AUTH tenant any");
  const std::string string_size = tenant.run("MEMORY USAGE mine:s");
  const std::string hash_size = tenant.run("MEMORY USAGE mine:h");
  settle();
  EXPECT_EQ(tenant.run("MEMORY USAGE mine:s"), string_size);
  EXPECT_EQ(tenant.run("MEMORY USAGE mine:h"), hash_size);
  EXPECT_LT(query("MEMORY USAGE mine:s").integer(), 200);
  EXPECT_LT(query("MEMORY USAGE mine:h").integer(), 200);
}

}  // namespace
}  // namespace dunlin
