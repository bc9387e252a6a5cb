#include "support/command_test.h"

namespace dunlin {
namespace {

using ConditionalStringTest = CommandTest;

TEST_F(ConditionalStringTest, SetComparesTheValue) {
  EXPECT_REPLY("SET k a IFEQ ''", "nil");
  EXPECT_EQ(effects_of("SET k 10 IFNE x"), "SET k 10");
  EXPECT_REPLY("SET k b IFEQ 010", "nil");
  EXPECT_REPLY("SET k b IFNE 10 GET", "'10'");
  EXPECT_EQ(effects_of("SET k b IFEQ 10 PX 5"), "SET k b PXAT 1700000000005");
  EXPECT_EQ(effects_of("SET k c KEEPTTL ifeq b"), "SET k c KEEPTTL");
  EXPECT_EQ(events_of("SET k d IFEQ b"), "");
  for (const char* line : {"SET k v IFEQ", "SET k v NX IFEQ a", "SET k v IFEQ a XX", "SET k v IFEQ a IFNE b"})
    EXPECT_REPLY(line, kSyntaxReply);
  run("RPUSH list a");
  EXPECT_REPLY("SET list v IFNE a", kWrongTypeReply);
  EXPECT_REPLY("COMMAND GETKEYSANDFLAGS SET k v IFEQ a", "[['k', [+RW, +access, +update]]]");
}

TEST_F(ConditionalStringTest, DigestsAreSixteenDigitsOfXxh3) {
  EXPECT_REPLY("DIGEST k", "nil");
  EXPECT_REPLY("SET k '' IFDNE 0000000000000000", "+OK");
  EXPECT_REPLY("DIGEST k", "'2d06800538d394c2'");
  EXPECT_REPLY("SET k 12 IFDNE 2d06800538d394c2", "nil");
  EXPECT_REPLY("SET k 12 IFDEQ 2d06", "-ERR must be exactly 16 hexadecimal characters");
  EXPECT_REPLY("SET k 12 IFDEQ 2D06800538D394C2", "+OK");
  run("APPEND text 1");
  run("APPEND text 2");
  EXPECT_EQ(run("DIGEST k"), run("DIGEST text"));
  for (int number = 0; number < 100; ++number) {
    run("INCR k");
    EXPECT_EQ(query("DIGEST k").text.size(), 16U);
  }
}

TEST_F(ConditionalStringTest, DeletesOnACondition) {
  run("MSET a 1 b 2 c 3");
  run("RPUSH list a");
  EXPECT_REPLY("DELIFEQ a 2", "0");
  EXPECT_EQ(effects_of("DELIFEQ a 1"), "DEL a");
  EXPECT_REPLY("DELEX a IFNE 1", "0");
  EXPECT_REPLY("DELEX b IFNE 2", "0");
  EXPECT_EQ(events_of("DELEX b IFEQ 2"), "del b");
  EXPECT_EQ(effects_of("DELEX c IFDEQ " + query("DIGEST c").text), "DEL c");
  EXPECT_REPLY("DELIFEQ list a", kWrongTypeReply);
  EXPECT_REPLY("DELEX list IFEQ a", "-ERR Key should be of string type...");
  run("SET a 1");
  EXPECT_REPLY("DELEX a NX a", "-ERR Invalid condition...");
  EXPECT_REPLY("DELEX list IFEQ", "-ERR wrong number of arguments for 'delex' command");
  EXPECT_EQ(effects_of("DELEX list"), "DEL list");
}

TEST_F(ConditionalStringTest, MsetexSetsAllOrNone) {
  EXPECT_EQ(effects_of("MSETEX 2 a 1 b 2 NX PX 9"),
            "MULTI; SET a 1 PXAT 1700000000009; SET b 2 PXAT 1700000000009; EXEC");
  EXPECT_REPLY("MSETEX 2 c 3 a 4 NX", "0");
  EXPECT_REPLY("MSETEX 2 a 4 c 3 XX", "0");
  EXPECT_REPLY("MSETEX 2 a 5 c 6 KEEPTTL", "1");
  EXPECT_REPLY("PTTL a", "9");
  EXPECT_EQ(events_of("MSETEX 1 b 7 EX 1"), "set b; expire b");
  EXPECT_REPLY("MGET a b c", "['5', '7', '6']");
  EXPECT_REPLY("MSETEX 0 a 1", "-ERR invalid numkeys value");
  EXPECT_REPLY("MSETEX 2 a 1 b", "-ERR wrong number of key-value pairs");
  EXPECT_REPLY("MSETEX 1 a 1 EX 0", "-ERR invalid expire time in 'msetex' command");
  EXPECT_REPLY("MSETEX 1 a 1 GET", kSyntaxReply);
  EXPECT_REPLY("COMMAND GETKEYS MSETEX 2 a 1 b 2 EX 5", "['a', 'b']");
}

}  // namespace
}  // namespace dunlin
