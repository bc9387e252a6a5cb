#include "support/command_test.h"

namespace dunlin {
namespace {

using StringTest = CommandTest;

TEST_F(StringTest, ValuesReadBackWhateverTheirForm) {
  EXPECT_REPLY("GET k", "nil");
  for (const std::string& value :
       Words{"", "a", "12", "-0", "007", "9223372036854775808", std::string(8192, 'x'),
             std::string(8193, 'y'), std::string("a\0b", 3)}) {
    client.query_words({"SET", "k", value});
    EXPECT_EQ(query("GET k").text, value);
    EXPECT_EQ(query("STRLEN k").integer(), std::ssize(value));
  }
}

TEST_F(StringTest, KeysMayBeLongerThanSixteenBitsTell) {
  const std::string key(70'000, 'k');
  EXPECT_REPLY("SET " + key + " v EX 5", "+OK");
  EXPECT_REPLY("GET " + key, "'v'");
  EXPECT_REPLY("TTL " + key, "5");
}

TEST_F(StringTest, SetHonoursItsConditions) {
  EXPECT_REPLY("SET k a XX", "nil");
  EXPECT_REPLY("SET k a NX GET", "nil");
  EXPECT_REPLY("SET k b NX GET", "'a'");
  EXPECT_REPLY("SET k c XX GET", "'a'");
  EXPECT_REPLY("SETNX k d", "0");
  EXPECT_REPLY("GETSET k e", "'c'");
  EXPECT_REPLY("GETDEL k", "'e'");
  EXPECT_REPLY("SETNX k d", "1");
}

TEST_F(StringTest, BadOptionsChangeNothing) {
  run("SET k a");
  for (const char* options : {"NX XX", "EX", "EX 1 PX 1", "EX 1 KEEPTTL", "KEEPTTL EX 1", "PERSIST"}) {
    EXPECT_REPLY(std::string("SET k b ") + options, kSyntaxReply);
  }
  EXPECT_REPLY("SET k b EX x", kNotIntegerReply);
  EXPECT_REPLY("SET k b EX 0", "-ERR invalid expire time in 'set' command");
  EXPECT_REPLY("SETEX k 9223372036854775807 b", "-ERR invalid expire time in 'setex' command");
  EXPECT_REPLY("GET k", "'a'");
}

TEST_F(StringTest, KeepTtlLeavesTheDeadline) {
  run("SET k a EX 10");
  advance(4000);
  run("SET k bb KEEPTTL");
  EXPECT_REPLY("TTL k", "6");
  run("SET k cc");
  EXPECT_REPLY("TTL k", "-1");
}

TEST_F(StringTest, GetexChangesTheDeadline) {
  run("PSETEX k 500 a");
  EXPECT_REPLY("GETEX k EX 9", "'a'");
  EXPECT_REPLY("PTTL k", "9000");
  EXPECT_EQ(effects_of("GETEX k PERSIST"), "PERSIST k");
  EXPECT_EQ(effects_of("GETEX k"), "");
  EXPECT_EQ(effects_of("GETEX k EXAT 1"), "DEL k");
  EXPECT_REPLY("EXISTS k", "0");
}

TEST_F(StringTest, EffectsReplayTheSameAtAnyTime) {
  EXPECT_EQ(effects_of("SET k a"), "SET k a");
  EXPECT_EQ(effects_of("SET k a NX"), "");
  EXPECT_EQ(effects_of("SET k 1 GET EX 2"), "SET k 1 PXAT 1700000002000");
  EXPECT_EQ(effects_of("set k 1 pxat 1700000003000"), "set k 1 pxat 1700000003000");
  EXPECT_EQ(effects_of("set k 1 pxat 1700000003000 get"), "SET k 1 PXAT 1700000003000");
  EXPECT_EQ(effects_of("INCRBYFLOAT k 0.5"), "SET k 1.5 KEEPTTL");
  EXPECT_EQ(events_of("SETEX k 5 a"), "set k; expire k");
}

TEST_F(StringTest, SeveralKeysAtOnce) {
  EXPECT_REPLY("MSET a 1 b 2", "+OK");
  EXPECT_REPLY("MSET a 1 b", "-ERR wrong number of arguments for 'mset' command");
  EXPECT_REPLY("MSETNX c 3 b 4", "0");
  EXPECT_REPLY("MGET a b c", "['1', '2', nil]");
}

TEST_F(StringTest, CountersRefuseOverflowAndText) {
  EXPECT_REPLY("INCR n", "1");
  EXPECT_REPLY("DECRBY n 11", "-10");
  EXPECT_REPLY("DECR n", "-11");
  EXPECT_REPLY("INCRBY n -9223372036854775807", "-ERR increment or decrement would overflow");
  EXPECT_REPLY("DECRBY n -9223372036854775808", "-ERR decrement would overflow");
  EXPECT_REPLY("INCRBYFLOAT n 11.25", "'0.25'");
  EXPECT_REPLY("INCRBYFLOAT n inf", "-ERR increment would produce NaN or Infinity");
  EXPECT_REPLY("INCR n", kNotIntegerReply);
}

TEST_F(StringTest, EditsKeepTheDeadlineAndLeaveCopiesAlone) {
  run("SET k 12 EX 7");
  EXPECT_REPLY("APPEND k 3", "3");
  run("COPY k copy");
  EXPECT_REPLY("SETRANGE k 1 xyz", "4");
  EXPECT_REPLY("GETRANGE k -3 -2", "'xy'");
  EXPECT_REPLY("SUBSTR k 3 1", "''");
  EXPECT_REPLY("TTL k", "7");
  EXPECT_REPLY("INCR copy", "124");
}

TEST_F(StringTest, SetrangePadsAndIsBounded) {
  EXPECT_REPLY("SETRANGE k 5 ''", "0");
  EXPECT_REPLY("SETRANGE k 536870912 x", "-ERR string exceeds maximum allowed size (proto-max-bulk-len)");
  EXPECT_REPLY("EXISTS k", "0");
  run("SETRANGE k 2 x");
  EXPECT_EQ(query("GET k").text, std::string("\0\0x", 3));
}

TEST_F(StringTest, LongestCommonSubsequence) {
  run("MSET a ohmytext b mynewtext");
  EXPECT_REPLY("LCS a b", "'mytext'");
  EXPECT_REPLY("LCS a missing LEN", "0");
  EXPECT_REPLY("LCS a b IDX MINMATCHLEN 3 WITHMATCHLEN", "['matches', [[[4, 7], [5, 8], 4]], 'len', 6]");
  run("SETRANGE a 20000 x");
  EXPECT_REPLY("LCS a a", "-ERR Insufficient memory...");
}

}  // namespace
}  // namespace dunlin
