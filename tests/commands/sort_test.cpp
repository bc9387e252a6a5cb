#include <fmt/format.h>

#include "dunlin/keyspace/keyspace.h"
#include "dunlin/server/core.h"
#include "support/command_test.h"

namespace dunlin {
namespace {

using SortTest = CommandTest;

constexpr std::string_view kBadWeightReply = "-ERR One or more scores can't be converted into double";

TEST_F(SortTest, OrdersNumbersAndBreaksTiesByBytes) {
  run(R"(RPUSH l 10 1.0 -inf " 2" 1 0x3 "")");
  EXPECT_REPLY("SORT l", "['-inf', '', '1', '1.0', ' 2', '0x3', '10']");
  EXPECT_REPLY("SORT_RO l ASC DESC", "['10', '0x3', ' 2', '1.0', '1', '', '-inf']");
  EXPECT_REPLY("SORT l ALPHA", "['', ' 2', '-inf', '0x3', '1', '1.0', '10']");
  EXPECT_REPLY("SORT none", "[]");
}

TEST_F(SortTest, WeightThatIsNoNumberFailsAndStoresNothing) {
  run("SET out kept");
  for (const char* weight : {"abc", "nan", "1e999", "\"1 \""}) {
    run(fmt::format("RPUSH l 1 {}", weight));
    EXPECT_REPLY("SORT l LIMIT 0 0 STORE out", kBadWeightReply);
    run("DEL l");
  }
  EXPECT_REPLY("GET out", "'kept'");
}

TEST_F(SortTest, LimitIsClampedToTheElements) {
  run("RPUSH l 4 2 5 1 3");
  EXPECT_REPLY("SORT l LIMIT 1 2", "['2', '3']");
  EXPECT_REPLY("SORT l LIMIT -5 1 DESC", "['5']");
  EXPECT_REPLY("SORT l LIMIT 3 -1", "['4', '5']");
  EXPECT_REPLY("SORT l LIMIT 4 9223372036854775807", "['5']");
  EXPECT_REPLY("SORT l LIMIT 9223372036854775807 1", "[]");
  EXPECT_REPLY("SORT l LIMIT 2 0", "[]");
}

TEST_F(SortTest, ByWeighsWithStringsAndHashFields) {
  run("SADD s a b c");
  run("MSET w_a 2 w_b -1.5");
  EXPECT_REPLY("SORT s BY w_*", "['b', 'c', 'a']");
  EXPECT_REPLY("SORT s BY w_* ALPHA", "['c', 'b', 'a']");
  run("HSET h_a f 1");
  run("HSET h_c f -1");
  EXPECT_REPLY("SORT s BY h_*->f DESC", "['a', 'b', 'c']");
  EXPECT_REPLY("SORT s BY h_*", "['a', 'b', 'c']");
  run("SET w_c x");
  EXPECT_REPLY("SORT s BY w_*", kBadWeightReply);
}

TEST_F(SortTest, GetFetchesForEachElement) {
  run("RPUSH l 2 1");
  run("MSET v_1 one v_2_* star v_1-> arrow");
  run("HSET h_2 f two");
  EXPECT_REPLY("SORT l GET # GET v_* GET h_*->f", "['1', 'one', nil, '2', nil, 'two']");
  EXPECT_REPLY("SORT l GET v_*_* GET v_*-> GET v_1", "[nil, 'arrow', nil, 'star', nil, nil]");
  run("PEXPIRE v_1 5");
  advance(10);
  EXPECT_REPLY("SORT l GET v_* GET v_*->f", "[nil, nil, nil, nil]");
}

TEST_F(SortTest, ConstantPatternKeepsTheCollectionsOwnOrder) {
  run("RPUSH l c a b");
  run("ZADD z 1 c 2 a 3 b");
  for (const char* key : {"l", "z"}) {
    EXPECT_REPLY(fmt::format("SORT {} BY nosort BY w_*", key), "['c', 'a', 'b']");
    EXPECT_REPLY(fmt::format("SORT {} BY nosort DESC LIMIT 1 5", key), "['a', 'c']");
    EXPECT_REPLY(fmt::format("SORT {} BY nosort DESC LIMIT 3 1", key), "[]");
  }
  run("SADD s 3 1 2");
  EXPECT_REPLY("SORT s BY nosort DESC LIMIT 1 1", "['2']");
}

TEST_F(SortTest, StoreReplacesOrDeletesTheDestination) {
  run("RPUSH l 2 1");
  run("SET out old EX 10");
  EXPECT_REPLY("SORT l GET # GET nothing STORE out", "4");
  EXPECT_REPLY("LRANGE out 0 -1", "['1', '', '2', '']");
  EXPECT_REPLY("TTL out", "-1");
  EXPECT_EQ(events_of("SORT l STORE l"), "sortstore l");
  EXPECT_REPLY("LRANGE l 0 -1", "['1', '2']");
  EXPECT_EQ(effects_of("SORT l STORE out"), "SORT l STORE out");
  EXPECT_EQ(effects_of("SORT l"), "");
  EXPECT_EQ(events_of("SORT none STORE out"), "del out");
  EXPECT_REPLY("SORT none STORE out", "0");
}

TEST_F(SortTest, StoredOrderNeverDependsOnTheEncodingOfASet) {
  run("SADD packed e b g a f d c");
  run("CONFIG SET set-max-listpack-entries 0");
  run("SADD table e b g a f d c");
  for (const char* source : {"packed", "table"}) {
    for (const char* by : {"nosort", "missing_* ALPHA"}) {
      run(fmt::format("SORT {} BY {} STORE out", source, by));
      EXPECT_REPLY("LRANGE out 0 -1", "['a', 'b', 'c', 'd', 'e', 'f', 'g']");
    }
  }
}

TEST_F(SortTest, RemovesOnlyTheExpiredFieldsThatItLooksUp) {
  core().keyspace.expires_unasked = false;
  for (const char* line : {"RPUSH l a b", "HSET a weight 9 other x name A", "HSET b weight 5",
                           "HPEXPIRE a 10 FIELDS 2 weight other", "HPEXPIRE b 10 FIELDS 1 weight"})
    run(line);
  advance(50);
  EXPECT_EQ(effects_of("SORT l BY *->weight GET *->name STORE out"),
            "MULTI; HDEL a weight; HDEL b weight; SORT l BY *->weight GET *->name STORE out; EXEC");
  EXPECT_REPLY("LRANGE out 0 -1", "['A', '']");
  EXPECT_REPLY("EXISTS b", "0");
}

TEST_F(SortTest, BadArgumentsComeBeforeAWrongType) {
  run("HSET h f v");
  EXPECT_REPLY("SORT h", kWrongTypeReply);
  for (const char* options : {"BY", "GET", "STORE", "LIMIT 1", "UP"}) {
    EXPECT_REPLY(fmt::format("SORT h {}", options), kSyntaxReply);
  }
  EXPECT_REPLY("SORT h LIMIT 0 x", kNotIntegerReply);
  EXPECT_REPLY("SORT_RO h STORE out", kSyntaxReply);
}

TEST_F(SortTest, KeysAreTheSourceAndTheLastDestination) {
  EXPECT_REPLY("COMMAND GETKEYS SORT k STORE a STORE b", "['k', 'b']");
  EXPECT_REPLY("COMMAND GETKEYS SORT k STORE by STORE b", "['k', 'b']");
  EXPECT_REPLY("COMMAND GETKEYS SORT k BY store GET store ALPHA", "['k']");
  EXPECT_REPLY("COMMAND GETKEYS SORT_RO k GET w_*", "['k']");
}

}  // namespace
}  // namespace dunlin
