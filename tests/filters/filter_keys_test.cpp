// Filters and sketches as keys: in files, on replicas, under ACLs and limits.

#include "dunlin/base/random.h"
#include "dunlin/base/text.h"
#include "replication/links.h"
#include "support/command_test.h"
#include "support/process.h"

namespace dunlin {
namespace {

struct SampleSketch {
  std::string key;
  std::string type;
  std::string making;
  /// An item, or a value, follows.
  std::string adding;
};

std::vector<SampleSketch> sample_sketches() {
  return {{"b", "MBbloom--", "BF.RESERVE b 0.01 4", "BF.ADD b "},
          {"c", "MBbloomCF", "CF.RESERVE c 64 EXPANSION 2", "CF.ADD c "},
          {"s", "CMSk-TYPE", "CMS.INITBYDIM s 10 3", "CMS.INCRBY s item "},
          {"t", "TopK-TYPE", "TOPK.RESERVE t 3 4 2 0.9", "TOPK.ADD t "},
          {"d", "TDIS-TYPE", "TDIGEST.CREATE d COMPRESSION 10", "TDIGEST.ADD d "}};
}

void make_sample_sketches(Requester& server) {
  for (const SampleSketch& sample : sample_sketches()) EXPECT_REPLY_TO(server, sample.making, "+OK");
}

void feed_sample_sketches(Requester& server, Random& random) {
  for (const SampleSketch& sample : sample_sketches()) {
    for (int i = 0; i < 40; ++i) server.query(sample.adding + std::to_string(random.below(500)));
  }
}

Words dumps_of_samples(Requester& server) {
  Words dumps;
  for (const SampleSketch& sample : sample_sketches())
    dumps.push_back(server.query("DUMP " + sample.key).text);
  return dumps;
}

using FilterKeyTest = CommandTest;

TEST_F(FilterKeyTest, EachIsAKeyLikeAnyOther) {
  make_sample_sketches(client);
  for (const auto& [key, type, making, adding] : sample_sketches()) {
    SCOPED_TRACE(type);
    EXPECT_REPLY("TYPE " + key, "+" + type);
    EXPECT_REPLY("SCAN 0 COUNT 100 TYPE " + type, "['0', ['" + key + "']]");
    EXPECT_GT(query("MEMORY USAGE " + key).integer(), 100);
    run("PEXPIRE " + key + " 50");
    run("WATCH " + key);
    EXPECT_EQ(events_of(adding + "1"), to_lower(words_of(adding).front()) + ' ' + key);
    run("MULTI");
    EXPECT_REPLY("EXEC", "nil-array");
    run("COPY " + key + " copy REPLACE");
    const RespValue dumped = query("DUMP " + key);
    run(adding + "2");
    EXPECT_EQ(query("DUMP copy"), dumped);
    EXPECT_NE(query("DUMP " + key), dumped);
    advance(51);
    EXPECT_REPLY("EXISTS copy " + key, "0");
  }
}

TEST_F(FilterKeyTest, AnAclUserNeedsTheRightForEachKey) {
  make_sample_sketches(client);
  run("ACL SETUSER app on nopass +@bloom +@cuckoo +@cms +@topk +@tdigest %R~r %W~w ~own");
  for (const char* line :
       {"BF.EXISTS r a", "BF.ADD w a", "CMS.MERGE w 1 r", "TDIGEST.MERGE own 2 own r", "TOPK.ADD own a"})
    EXPECT_REPLY(fmt::format("ACL DRYRUN app {}", line), "+OK");
  for (const char* line :
       {"BF.ADD r a", "BF.EXISTS w a", "BF.SCANDUMP w 0", "CF.COMPACT r", "CMS.INCRBY w a 0", "TOPK.ADD w a",
        "CMS.MERGE own 2 own s", "CMS.MERGE own 1 w", "TDIGEST.MERGE own 1 d", "TDIGEST.MERGE r 1 own"})
    EXPECT_REPLY(fmt::format("ACL DRYRUN app {}", line), "'User app has no permissions to access...");
}

TEST_F(FilterKeyTest, ClientsFindTheModule) {
  const std::string listed = "['name', 'bf', 'ver', 80800, 'path', '', 'args', []]";
  EXPECT_TRUE(run("MODULE LIST").contains(listed));
  EXPECT_TRUE(run("HELLO 2").contains(listed));
  EXPECT_TRUE(query("INFO modules").text.contains("\nmodule:name=bf,ver=80800,"));
  EXPECT_REPLY("COMMAND INFO bf.add",
               "[['bf.add', 3, [+write, +denyoom, +module], 1, 1, 1, [+@write, +@bloom]...");
  EXPECT_TRUE(run("COMMAND LIST FILTERBY MODULE bf").contains("'topk.add'"));
  EXPECT_EQ(query("COMMAND DOCS cf.add")["cf.add"]["module"].text, "bf");
}

class LoadModuleTest : public CommandTest {
 protected:
  LoadModuleTest() : CommandTest("loadmodule /opt/lib/redisbloom.so ERROR_RATE 0.5 bf-initial-size 7") {}
};

TEST_F(LoadModuleTest, ItsArgumentsAreSettings) {
  EXPECT_REPLY("CONFIG GET bf-error-rate", "['bf-error-rate', '0.25']");
  run("BF.ADD b a");
  EXPECT_REPLY("BF.INFO b CAPACITY", "[7]");
}

TEST_F(FilterKeyTest, AValueLargerThanMaxmemoryIsRefused) {
  run("BF.RESERVE b 1e-300 40 EXPANSION 32768");
  run("CONFIG SET maxmemory 200mb maxmemory-policy allkeys-lru");
  EXPECT_REPLY("CF.RESERVE k 1000000000", "-ERR Insufficient memory to create filter");
  std::string filling = "BF.MADD b";
  for (int i = 0; i < 39; ++i) filling += fmt::format(" {}", i);
  run(filling);
  EXPECT_EQ(effects_of("BF.MADD b last more"), "BF.MADD b last");
  EXPECT_REPLY("BF.ADD b more", "-ERR problem inserting into filter");
}

TEST_F(FilterKeyTest, EveryDamagedByteOfAHeaderIsRefusedOrHarmless) {
  run("CONFIG SET maxmemory 200mb");
  for (const std::string family : {"BF", "CF"}) {
    run("DEL source");
    run(family + ".ADD source a");
    const std::string header = query(family + ".SCANDUMP source 0").elements.at(1).text;
    int refused = 0;
    for (size_t i = 0; i < 2 * header.size(); ++i) {
      std::string damaged = header;
      damaged[i / 2] = i % 2 == 0 ? '\0' : '\xff';
      run("DEL k");
      if (client.query_words({family + ".LOADCHUNK", "k", "1", damaged}).is_error()) {
        ++refused;
      } else if (!query(family + ".ADD k item").is_error()) {
        EXPECT_REPLY(family + ".EXISTS k item", "1");
      }
    }
    EXPECT_GT(refused, 20);
  }
}

TEST(FilterReplicationTest, AReplicaHasTheSameBytes) {
  const ServerProcess primary_process({.flags = kQuickFlags});
  SocketClient primary = primary_process.connect();
  Random random(1);
  make_sample_sketches(primary);
  feed_sample_sketches(primary, random);
  const ServerProcess replica_process(
      {.flags =
           replica_flags(primary_process) + " --bf-initial-size 5 --cf-bucket-size 9 --cf-max-expansions 1"});
  SocketClient replica = replica_process.connect();
  ASSERT_TRUE(catches_up(replica, primary));
  for (int round = 0; round < 6; ++round) {
    feed_sample_sketches(primary, random);
    ASSERT_TRUE(catches_up(replica, primary));
    (round % 2 == 0 ? replica : primary).query("TDIGEST.CDF d 1");
  }
  for (const char* line : {"BF.ADD new a", "CF.INSERT other CAPACITY 4 ITEMS a", "TDIGEST.MERGE all 1 d"})
    primary.query(line);
  feed_sample_sketches(primary, random);
  ASSERT_TRUE(catches_up(replica, primary));
  EXPECT_EQ(dumps_of_samples(replica), dumps_of_samples(primary));
  EXPECT_EQ(replica.run("DEBUG DIGEST"), primary.run("DEBUG DIGEST"));
}

TEST(FilterReplicationTest, ADigestStaysTheSameAfterAFailover) {
  const ServerProcess first_process({.flags = kQuickFlags});
  SocketClient first = first_process.connect();
  first.query("TDIGEST.CREATE d");
  first.query("TDIGEST.ADD d 1 2 3");  // they stay in its buffer, and the replica gets them merged
  const ServerProcess second_process({.flags = replica_flags(first_process)});
  SocketClient second = second_process.connect();
  ASSERT_TRUE(catches_up(second, first));
  EXPECT_REPLY_TO(second, "REPLICAOF NO ONE", "+OK");
  follow(first, second_process);
  ASSERT_TRUE(catches_up(first, second));
  ASSERT_EQ(second.info("sync_full"), "0");
  second.query("TDIGEST.ADD d 4 5");
  ASSERT_TRUE(catches_up(first, second));
  EXPECT_EQ(first.run("DUMP d"), second.run("DUMP d"));
}

TEST(FilterReplicationTest, AnAofGivesTheSameBytesBack) {
  for (const char* preamble : {"yes", "no"}) {
    ServerProcess process({.flags = kQuickFlags + "--appendonly yes --aof-use-rdb-preamble " + preamble});
    SocketClient server = process.connect();
    Random random(2);
    make_sample_sketches(server);
    feed_sample_sketches(server, random);
    server.query("BGREWRITEAOF");
    ASSERT_TRUE(shows(server, "aof_rewrite_in_progress", "0"));
    feed_sample_sketches(server, random);
    server.query("TDIGEST.QUANTILE d 0.5");
    feed_sample_sketches(server, random);
    const Words before = dumps_of_samples(server);
    EXPECT_REPLY_TO(server, "DEBUG LOADAOF", "+OK");
    EXPECT_EQ(dumps_of_samples(server), before);
  }
}

}  // namespace
}  // namespace dunlin
