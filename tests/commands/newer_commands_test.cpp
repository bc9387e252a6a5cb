#include <fmt/format.h>

#include <algorithm>

#include "dunlin/base/random.h"
#include "dunlin/engine/client.h"
#include "support/command_test.h"

namespace dunlin {
namespace {

using BoundedCounterTest = CommandTest;

TEST_F(BoundedCounterTest, LimitsARate) {
  constexpr const char* kRequest = "INCREX k UBOUND 2 PX 100 ENX";
  EXPECT_EQ(effects_of(kRequest), "SET k 1 PXAT 1700000000100");
  advance(50);
  EXPECT_EQ(effects_of(kRequest), "SET k 2 KEEPTTL");
  EXPECT_REPLY(kRequest, "[2, 0]");
  advance(51);
  EXPECT_EQ(events_of(kRequest), "incrby k; expire k");
  EXPECT_EQ(events_of("INCREX k PERSIST"), "incrby k; persist k");
  EXPECT_EQ(effects_of("INCREX k PXAT 1"), "DEL k");
  EXPECT_REPLY("INCREX k LBOUND 5", "[0, 0]");
  EXPECT_REPLY("EXISTS k", "0");
}

TEST_F(BoundedCounterTest, SaturatesAtTheBoundsAndAtTheEndsOfTheType) {
  run("SET k 9223372036854775800");
  EXPECT_REPLY("INCREX k BYINT 100", "[9223372036854775800, 0]");
  EXPECT_REPLY("INCREX k BYINT 100 SATURATE", "[9223372036854775807, 7]");
  EXPECT_REPLY("INCREX k SATURATE UBOUND -5", "-ERR applied increment would overflow");
  EXPECT_REPLY("INCREX f BYFLOAT -2.5 LBOUND -1.25 SATURATE", "['-1.25', '-1.25']");
  EXPECT_REPLY("INCREX f", kNotIntegerReply);
  run("HELLO 3");
  EXPECT_REPLY("INCREX f BYFLOAT 0.25 UBOUND inf", "[,-1, ,0.25]");
  EXPECT_REPLY("INCREX f BYFLOAT inf", "-ERR BYFLOAT increment cannot be Infinity");
  EXPECT_REPLY("INCREX k LBOUND 2 UBOUND 1", "-ERR LBOUND can't be greater than UBOUND");
  EXPECT_REPLY("INCREX k ENX", "-ERR ENX flag requires an expiration");
  for (const char* options :
       {"BYINT 1 BYFLOAT 1", "EX 1 EX 1", "ENX PERSIST", "PERSIST ENX", "SATURATE SATURATE"})
    EXPECT_REPLY(fmt::format("INCREX k {}", options), kSyntaxReply);
}

using NewerOptionTest = CommandTest;

TEST_F(NewerOptionTest, BitOperationsAgreeWithCountingEachBit) {
  Random random(1);
  for (int round = 0; round < 10; ++round) {
    std::vector<std::string> sources(3);
    for (size_t i = 0; i < sources.size(); ++i) {
      sources[i].resize(1 + random.below(round < 5 ? 70 : 20'000));
      for (char& byte : sources[i]) byte = static_cast<char>(random.next());
      client.query_words({"SET", std::to_string(i), sources[i]});
    }
    const size_t size = std::ranges::max(sources, {}, &std::string::size).size();
    for (std::string& source : sources) source.resize(size);
    const auto expect = [&](std::string_view operation, auto combine) {
      std::string expected(size, '\0');
      for (size_t i = 0; i < size; ++i)
        expected[i] = static_cast<char>(combine(sources[0][i], sources[1][i], sources[2][i]));
      run(fmt::format("BITOP {} d 0 1 2", operation));
      EXPECT_TRUE(query("GET d").text == expected) << operation << " in round " << round;
    };
    expect("DIFF", [](int a, int b, int c) { return a & ~(b | c); });
    expect("DIFF1", [](int a, int b, int c) { return ~a & (b | c); });
    expect("ANDOR", [](int a, int b, int c) { return a & (b | c); });
    expect("ONE", [](int a, int b, int c) { return (a ^ b ^ c) & ~(a & b & c); });
  }
}

TEST_F(NewerOptionTest, NewerBitOperationsArePassedOnAsTheirResult) {
  run("MSET a c b b");
  EXPECT_EQ(effects_of("BITOP ANDOR d a b"), "SET d b");
  EXPECT_EQ(effects_of("BITOP ONE d none"), "DEL d");
  EXPECT_EQ(effects_of("BITOP ONE d none"), "");
  EXPECT_REPLY("BITOP diff1 d a", "-ERR BITOP DIFF1 must be called with at least two source keys.");
}

TEST_F(NewerOptionTest, AggregateCountSumsTheWeights) {
  run("ZADD a 10 x inf y");
  run("SADD b y z");
  EXPECT_REPLY("ZUNION 2 a b AGGREGATE COUNT WITHSCORES", "['x', '1', 'z', '1', 'y', '2']");
  EXPECT_EQ(effects_of("ZINTERSTORE d 2 a b WEIGHTS 2 0.5 AGGREGATE COUNT"),
            "MULTI; DEL d; ZADD d 2.5 y; EXEC");
  EXPECT_REPLY("ZSCAN a 0 NOSCORES", "['0', ['x', 'y']]");
  EXPECT_REPLY("SSCAN b 0 NOSCORES", "-ERR NOSCORES option can only be used in ZSCAN");
}

TEST_F(NewerOptionTest, APolygonMayBeConcaveOrAsLargeAsTheMap) {
  run("GEOADD g 1 1 corner 5 8 notch 9 8 arm 20 5 outside -179 -84 far 180 85.05112878 edge");
  const std::string shape = "BYPOLYGON 5 0 0 10 0 10 10 5 2 0 10";
  EXPECT_EQ(run_sorted("GEOSEARCH g " + shape), "['arm', 'corner']");
  EXPECT_EQ(query("GEOSEARCH g BYPOLYGON 4 -180 -85 180 -85 180 85 -180 85").elements.size(), 5U);
  EXPECT_TRUE(effects_of("GEOSEARCHSTORE d g " + shape + " COUNT 1").starts_with("MULTI; DEL d; ZADD d "));
  EXPECT_REPLY("GEOSEARCH g BYPOLYGON 4 0 0 1 1 2 0",
               "-ERR GEOSEARCH BYPOLYGON must have at least 3 vertices");
  EXPECT_REPLY("GEOSEARCH g FROMMEMBER arm " + shape, kSyntaxReply);
}

TEST_F(NewerOptionTest, FieldOptionsMayFollowTheFields) {
  EXPECT_REPLY("HSETEX h FIELDS 2 EX 1 FIELDS 2 PX 100 FNX", "1");
  EXPECT_REPLY("HPEXPIRE h 50 FIELDS 1 EX GT", "[0]");
  EXPECT_REPLY("HGETEX h FIELDS 1 FIELDS PERSIST", "['2']");
  EXPECT_REPLY("HPTTL h FIELDS 2 EX FIELDS", "[100, -1]");
  EXPECT_REPLY("HGETEX h EX 1 PERSIST FIELDS 1 a", "-ERR Only one of EX, PX, EXAT, PXAT or PERSIST...");
  EXPECT_REPLY("HSETEX h FIELDS 1 a b c", "-ERR unknown argument: c");
}

using SetCountTest = CommandTest;

TEST_F(SetCountTest, CountsUnionsAndDifferencesUpToALimit) {
  run("SADD a 1 2 3 x");
  run("SADD b 3 4 x");
  run("SADD c 4 5");
  EXPECT_REPLY("SUNIONCARD 5 c a none b c", "6");
  EXPECT_REPLY("SUNIONCARD 3 a b c LIMIT 5", "5");
  EXPECT_REPLY("SUNIONCARD 3 a b c LIMIT 2 APPROX", "2");
  EXPECT_REPLY("SUNIONCARD 3 a b c APPROX LIMIT 0", "6");
  EXPECT_REPLY("SDIFFCARD 3 a b none", "2");
  EXPECT_REPLY("SDIFFCARD 2 a c LIMIT 3", "3");
  EXPECT_REPLY("SDIFFCARD 2 a a", "0");
  EXPECT_REPLY("SDIFFCARD 1 a APPROX", kSyntaxReply);
  EXPECT_REPLY("COMMAND GETKEYS SUNIONCARD 2 a b LIMIT 1", "['a', 'b']");
}

using BatchMoveTest = CommandTest;

TEST_F(BatchMoveTest, TheReplyHasTheOrderOfTheDestination) {
  const std::pair<const char*, const char*> cases[] = {{"LEFT LEFT COUNT 2 OBO", "['2', '1']"},
                                                       {"LEFT LEFT COUNT 2 BULK", "['1', '2']"},
                                                       {"LEFT RIGHT COUNT 2 OBO", "['1', '2']"},
                                                       {"LEFT RIGHT EXACTLY 2 BULK", "['1', '2']"},
                                                       {"RIGHT RIGHT COUNT 2 OBO", "['3', '2']"},
                                                       {"RIGHT RIGHT COUNT 2 BULK", "['2', '3']"},
                                                       {"RIGHT LEFT COUNT 2 OBO", "['2', '3']"},
                                                       {"RIGHT LEFT COUNT 9 BULK", "['1', '2', '3']"},
                                                       {"RIGHT LEFT", "['3']"}};
  for (const auto& [options, moved] : cases) {
    run("DEL a b");
    run("RPUSH a 1 2 3");
    EXPECT_REPLY(fmt::format("LMOVEM a b {}", options), moved);
    EXPECT_REPLY("LRANGE b 0 -1", moved);
  }
}

TEST_F(BatchMoveTest, MovesAllOrNothingAndKeepsTheTtl) {
  run("RPUSH a 1 2");
  run("PEXPIRE a 50");
  run("SET text x");
  EXPECT_REPLY("LMOVEM a text LEFT LEFT", kWrongTypeReply);
  EXPECT_TRUE(query("LMOVEM a b LEFT LEFT EXACTLY 3 BULK").is_null);
  EXPECT_REPLY("LMOVEM none b LEFT LEFT COUNT 3 BULK", "[]");
  EXPECT_EQ(effects_of("LMOVEM a a LEFT LEFT COUNT 3 OBO"),
            "MULTI; LPOP a 2; LPUSH a 1 2; PEXPIREAT a 1700000000050; EXEC");
  EXPECT_REPLY("PTTL a", "50");
  EXPECT_EQ(events_of("LMOVEM a b LEFT RIGHT COUNT 2 BULK"), "rpush b; lpop a; del a");
  EXPECT_REPLY("LMOVEM b a LEFT LEFT COUNT 2", kSyntaxReply);
  EXPECT_REPLY("LMOVEM b a LEFT LEFT COUNT 0 OBO", "-ERR count should be greater than 0");
}

TEST_F(BatchMoveTest, AWaiterThatNeedsMoreDoesNotHoldUpTheOthers) {
  TestClient greedy(core());
  TestClient modest(core());
  EXPECT_EQ(greedy.run("BLMOVEM a b LEFT RIGHT 0 EXACTLY 3 BULK"), "");
  EXPECT_EQ(modest.run("BLMOVEM a b LEFT RIGHT 0 COUNT 5 BULK"), "");
  run("RPUSH a 1 2");
  EXPECT_EQ(modest.received(), "['1', '2']");
  run("RPUSH a 3 4");
  EXPECT_EQ(greedy.received(), "");
  run("LINSERT a BEFORE 3 x");
  EXPECT_EQ(greedy.received(), "['x', '3', '4']");
}

using HashImportTest = CommandTest;

TEST_F(HashImportTest, AFieldsetNamesTheValues) {
  EXPECT_REPLY("HIMPORT PREPARE user name age", "+OK");
  EXPECT_EQ(effects_of("HIMPORT SET k user ada 36"), "HSET k age 36 name ada");
  run("SET k text EX 10");
  EXPECT_EQ(effects_of("HIMPORT SET k user bob 40"), "MULTI; DEL k; HSET k age 40 name bob; EXEC");
  EXPECT_REPLY("TTL k", "-1");
  EXPECT_REPLY("HGET k name", "'bob'");
  EXPECT_REPLY("HIMPORT SET k user bob", "-ERR value count does not match fieldset field count");
  EXPECT_REPLY("HIMPORT PREPARE user a b a", "-ERR duplicate field name in fieldset");
  EXPECT_REPLY("HIMPORT DISCARD user", "1");
  EXPECT_REPLY("HIMPORT SET k user bob 40", "-ERR no such fieldset");
  EXPECT_REPLY("COMMAND GETKEYS HIMPORT SET k user 1", "['k']");
  EXPECT_TRUE(run("HIMPORT HELP").contains("DISCARDALL"));
}

TEST_F(HashImportTest, FieldsetsBelongToTheirConnectionOrScript) {
  for (const char* name : {"a", "b", "a"}) run(fmt::format("HIMPORT PREPARE {} field", name));
  EXPECT_GT(client.state().feature_bytes, 0U);
  EXPECT_EQ(TestClient(core()).run("HIMPORT SET k a 1"), "-ERR no such fieldset");
  EXPECT_REPLY("HIMPORT DISCARDALL", "2");
  EXPECT_EQ(client.state().feature_bytes, 0U);
  run("HIMPORT PREPARE a field");
  run("RESET");
  EXPECT_REPLY("HIMPORT DISCARD a", "0");
  EXPECT_REPLY(
      R"lua(EVAL "redis.call('himport','prepare','s','f') return redis.call('himport','set','k','s',1)" 0)lua",
      "+OK");
  EXPECT_REPLY(R"lua(EVAL "return redis.call('himport','discardall')" 0)lua", "0");
}

using SlotFlushTest = CommandTest;

TEST_F(SlotFlushTest, OnlyAReplayDeletesTheKeysOfSlots) {
  run("MSET a 1 b 2 {b}too 3 c 4");  // in the slots 15495, 3300 and 7365
  EXPECT_REPLY("TRIMSLOTS RANGES 1 0 16383", "-ERR This instance has cluster support disabled");
  client.state().set_modes(kReplaying, true);
  EXPECT_REPLY("TRIMSLOTS RANGES 2 0 16383", "-ERR invalid number of ranges");
  EXPECT_EQ(effects_of("TRIMSLOTS RANGES 2 0 3300 7366 15494"), "TRIMSLOTS RANGES 2 0 3300 7366 15494");
  EXPECT_EQ(run_sorted("KEYS *"), "['a', 'c']");
  EXPECT_EQ(events_of("CLUSTER FLUSHSLOT 7365 ASYNC"), "del c");
}

using RedisVersionTest = CommandTest;

TEST_F(RedisVersionTest, ClientsAndScriptsAreToldTheSetting) {
  constexpr const char* kScript = "EVAL 'return {redis.REDIS_VERSION, redis.REDIS_VERSION_NUM}' 0";
  EXPECT_REPLY(kScript, "['7.4.1', 459777]");
  EXPECT_REPLY("CONFIG SET redis-version 8.10.2", "+OK");
  EXPECT_REPLY(kScript, "['8.10.2', 526850]");
  EXPECT_EQ(query("HELLO")["version"].text, "8.10.2");
  EXPECT_TRUE(query("INFO server").text.contains("redis_version:8.10.2\r\n"));
  for (const char* bad : {"8", "8.8", "8.8.256", "8.-1.0", "8.8.0.1", "a.b.c"})
    EXPECT_TRUE(query(fmt::format("CONFIG SET redis-version {}", bad)).is_error()) << bad;
  run("CONFIG SET redis-version 7.4.1");
  EXPECT_REPLY(kScript, "['7.4.1', 459777]");
}

TEST_F(RedisVersionTest, DecidesWhereTheTwoVersionsDiffer) {
  run("XGROUP CREATE s g 0 MKSTREAM");
  for (const bool is_8 : {false, true}) {
    run(is_8 ? "CONFIG SET redis-version 8.0.0" : "CONFIG SET redis-version 7.255.0");
    EXPECT_EQ(query("XINFO STREAM s").elements.size(), is_8 ? 32U : 20U);
    EXPECT_EQ(run("XINFO STREAM s FULL").contains("nacked-count"), is_8);
    EXPECT_EQ(run("XREAD STREAMS s s 0").contains("'+'"), is_8);
    EXPECT_EQ(run("HEXPIRE h 1 FIELDS 1 a b").contains("unknown argument"), is_8);
    run("SET k v");
    EXPECT_EQ(events_of("SET k v PXAT 1"), is_8 ? "del k" : "set k; expire k; expired k");
    core().keyspace.expires_unasked = false;
    run("HSETEX h PX 1 FIELDS 1 f v");
    advance(2);
    EXPECT_EQ(events_of("HSETEX h PX 1 FIELDS 1 f v"), "hexpired h; hset h; hexpire h");
    advance(2);
    EXPECT_EQ(events_of("HGET h f"), is_8 ? "del h" : "hexpired h; del h");
    core().keyspace.expires_unasked = true;
    run("CONFIG SET maxmemory 1");
    EXPECT_EQ(TestClient(core()).run("SUBSCRIBE c").starts_with("-OOM"), is_8);
    run("CONFIG SET maxmemory 0");
  }
}

using NewerSettingTest = CommandTest;

TEST_F(NewerSettingTest, LrmEvictsWhatWasChangedLongestAgo) {
  run("CONFIG SET maxmemory-policy allkeys-lrm");
  run("MSET read 1 written 1 refused 1");
  run("XGROUP CREATE stream g 0 MKSTREAM");
  advance(5000);
  for (const char* line :
       {"GET read", "TOUCH read", "INCR written", "SETNX refused 2", "XGROUP CREATE stream h 0"})
    run(line);
  EXPECT_REPLY("OBJECT IDLETIME read", "5");
  EXPECT_REPLY("OBJECT IDLETIME refused", "5");
  EXPECT_REPLY("OBJECT IDLETIME written", "0");
  EXPECT_REPLY("OBJECT IDLETIME stream", "0");
  run("EXPIRE written 100");
  EXPECT_EQ(events_of("CONFIG SET maxmemory-policy volatile-lrm maxmemory 1"), "evicted written");
}

TEST_F(NewerSettingTest, NestedSearchesCanLeaveExpiredKeys) {
  core().keyspace.expires_unasked = false;
  run("SET k v PX 1");
  advance(5);
  run("CONFIG SET lazyexpire-nested-arbitrary-keys no");
  EXPECT_EQ(effects_of("EVAL 'return redis.call(\"scan\", 0)' 0"), "");
  EXPECT_EQ(effects_of("SCAN 0"), "DEL k");
  core().keyspace.expires_unasked = true;
  run("SET k v PX 1");
  advance(5);
  EXPECT_TRUE(query("INFO stats").text.contains("expired_keys:2\r\nexpired_keys_active:1\r\n"));
}

}  // namespace
}  // namespace dunlin
