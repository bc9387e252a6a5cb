#include <set>

#include "support/command_test.h"
#include "support/full_scan.h"

namespace dunlin {
namespace {

using KeyTest = CommandTest;

TEST_F(KeyTest, CountingAndDeleting) {
  run("MSET a 1 b 2 c 3");
  EXPECT_REPLY("EXISTS a a x", "2");
  EXPECT_REPLY("TOUCH a x", "1");
  EXPECT_REPLY("TYPE a", "+string");
  EXPECT_EQ(events_of("DEL a a x"), "del a");
  EXPECT_REPLY("UNLINK b", "1");
  EXPECT_REPLY("TYPE a", "+none");
  EXPECT_REPLY("DBSIZE", "1");
  EXPECT_REPLY("RANDOMKEY", "'c'");
  EXPECT_EQ(effects_of("DEL x"), "");
}

TEST_F(KeyTest, RenameCarriesTheDeadline) {
  EXPECT_REPLY("RENAME a b", "-ERR no such key");
  run("SET a 1 EX 5");
  run("SET b 2");
  EXPECT_REPLY("RENAMENX a b", "0");
  EXPECT_REPLY("RENAME a a", "+OK");
  EXPECT_EQ(events_of("RENAME a b"), "rename_from a; rename_to b");
  EXPECT_REPLY("GET b", "'1'");
  advance(5001);
  EXPECT_REPLY("DBSIZE", "0");
}

TEST_F(KeyTest, MoveAndCopyBetweenDatabases) {
  run("SET a 1 EX 5");
  EXPECT_REPLY("MOVE a 0", "-ERR source and destination objects are the same");
  EXPECT_REPLY("MOVE a 16", "-ERR DB index is out of range");
  EXPECT_REPLY("COPY a a DB 1", "1");
  EXPECT_REPLY("COPY a a DB 1", "0");
  EXPECT_REPLY("COPY a a DB 1 REPLACE", "1");
  EXPECT_REPLY("MOVE a 1", "0");
  EXPECT_REPLY("MOVE a 2", "1");
  EXPECT_REPLY("SWAPDB 0 2", "+OK");
  EXPECT_REPLY("TTL a", "5");
  EXPECT_REPLY("SWAPDB 0 x", "-ERR invalid second DB index");
}

TEST_F(KeyTest, FlushingOneDatabaseOrAll) {
  run("SET a 1");
  run("COPY a a DB 1");
  EXPECT_REPLY("FLUSHDB NOW", kSyntaxReply);
  EXPECT_REPLY("FLUSHDB", "+OK");
  EXPECT_EQ(effects_of("FLUSHDB"), "FLUSHDB");
  EXPECT_REPLY("SELECT 1", "+OK");
  EXPECT_REPLY("DBSIZE", "1");
  EXPECT_REPLY("FLUSHALL ASYNC", "+OK");
  EXPECT_REPLY("RANDOMKEY", "nil");
}

TEST_F(KeyTest, ScanAndKeysFindTheSameLiveKeys) {
  for (int i = 0; i < 300; ++i) run("SET k" + std::to_string(i) + " v");
  run("SET k1-gone v PX 1");
  clock.now += 2;
  const auto scanned = full_scan(client, "SCAN", "MATCH k1* COUNT 20 TYPE string");
  EXPECT_EQ(scanned.size(), 111U);
  EXPECT_EQ(query("KEYS k1*").elements.size(), 111U);
  EXPECT_REPLY("SCAN 0 COUNT 1000 TYPE list", "['0', []]");
  for (const std::string bad : {"x", "''", "-1", "+", "'1 '", "18446744073709551616"})
    EXPECT_REPLY("SCAN " + bad, "-ERR invalid cursor");
  for (const std::string one : {"+1", "01", "' 1'"}) EXPECT_REPLY("SCAN " + one, run("SCAN 1"));
  EXPECT_REPLY("SCAN 0 COUNT 0", kSyntaxReply);
}

TEST_F(KeyTest, ObjectTellsEncodingAndIdleTime) {
  run("MSET n 12 short abc long " + std::string(45, 'x'));
  advance(3000);
  EXPECT_REPLY("OBJECT ENCODING n", "'int'");
  EXPECT_REPLY("OBJECT ENCODING short", "'embstr'");
  EXPECT_REPLY("OBJECT ENCODING long", "'raw'");
  EXPECT_REPLY("OBJECT ENCODING missing", "nil");
  EXPECT_REPLY("OBJECT REFCOUNT short", "1");
  EXPECT_REPLY("OBJECT IDLETIME n", "3");
  run("GET n");
  EXPECT_REPLY("OBJECT IDLETIME n", "0");
  EXPECT_REPLY("OBJECT FREQ n", "-ERR An LFU maxmemory policy is not selected...");
}

using ExpiryTest = CommandTest;

class DebugExpiryTest : public CommandTest {
 public:
  DebugExpiryTest() : CommandTest("enable-debug-command yes") {}
};

TEST_F(ExpiryTest, EveryFormOfTime) {
  EXPECT_REPLY("TTL k", "-2");
  run("SET k v");
  EXPECT_REPLY("PTTL k", "-1");
  EXPECT_EQ(effects_of("EXPIRE k 10"), "PEXPIREAT k 1700000010000");
  EXPECT_REPLY("EXPIRETIME k", "1700000010");
  EXPECT_REPLY("PEXPIRE k 1500", "1");
  EXPECT_REPLY("TTL k", "2");
  EXPECT_REPLY("EXPIREAT k 1700000020", "1");
  EXPECT_REPLY("PEXPIREAT k 1700000000123", "1");
  EXPECT_REPLY("PEXPIRETIME k", "1700000000123");
  EXPECT_REPLY("PERSIST k", "1");
  EXPECT_REPLY("PERSIST k", "0");
  EXPECT_REPLY("EXPIRE k 9223372036854775807", "-ERR invalid expire time in 'expire' command");
  EXPECT_REPLY("PEXPIREAT k 9223372036854775807", "1");
  EXPECT_GT(query("TTL k").integer(), 0);
  EXPECT_EQ(effects_of("EXPIRE k -1"), "DEL k");
}

TEST_F(ExpiryTest, ConditionsTakeNoDeadlineForEndless) {
  run("SET k v");
  EXPECT_REPLY("EXPIRE k 10 XX", "0");
  EXPECT_REPLY("EXPIRE k 10 GT", "0");
  EXPECT_REPLY("EXPIRE k 10 LT", "1");
  EXPECT_REPLY("EXPIRE k 20 NX", "0");
  EXPECT_REPLY("EXPIRE k 10 XX GT", "0");
  EXPECT_REPLY("EXPIRE k 20 XX GT", "1");
  EXPECT_REPLY("EXPIRE k 20 GT LT", "-ERR GT and LT options at the same time are not compatible");
  EXPECT_REPLY("EXPIRE k 20 soon", "-ERR Unsupported option soon");
}

TEST_F(ExpiryTest, AKeyLivesThroughItsLastMillisecondAndThenGoesUnasked) {
  run("SET k v PX 100");
  advance(100);
  EXPECT_REPLY("GET k", "'v'");
  advance(1);
  EXPECT_REPLY("DBSIZE", "0");
  EXPECT_EQ(client.info("expired_keys"), "1");
}

TEST_F(DebugExpiryTest, LookingOnBehalfOfAWaiterDeletesNothing) {
  run("DEBUG SET-ACTIVE-EXPIRE 0");
  TestClient waiter(core());
  waiter.run("BRPOP k 0");
  run("SELECT 1");
  run("RPUSH k a");
  run("PEXPIRE k 100");
  advance(101);
  EXPECT_EQ(effects_of("SWAPDB 0 1"), "SWAPDB 0 1");
  EXPECT_EQ(waiter.received(), "");
}

TEST_F(ExpiryTest, ALookupExpiresAKeyAndTellsTheFeed) {
  run("SET k 5 PX 100");
  clock.now += 101;
  EXPECT_EQ(effects_of("INCR k"), "MULTI; DEL k; INCR k; EXEC");
  EXPECT_REPLY("GET k", "'1'");
}

}  // namespace
}  // namespace dunlin
