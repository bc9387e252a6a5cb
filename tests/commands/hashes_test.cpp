#include <fmt/format.h>

#include <set>

#include "support/command_test.h"
#include "support/full_scan.h"

namespace dunlin {
namespace {

/// Runs once in each encoding.
class HashCommandTest : public CommandTest, public testing::WithParamInterface<std::string_view> {
 protected:
  HashCommandTest() : CommandTest(GetParam() == "hashtable" ? "hash-max-listpack-entries 0" : "") {}
};

INSTANTIATE_TEST_SUITE_P(Each, HashCommandTest, testing::Values("listpack", "hashtable"));

TEST_P(HashCommandTest, StoresAndReadsFields) {
  EXPECT_REPLY("HSET h a 1 b two a -30", "2");
  EXPECT_REPLY("HMSET h b three 7 ''", "+OK");
  EXPECT_REPLY("HSETNX h a other", "0");
  EXPECT_REPLY("HSETNX h c 007", "1");
  EXPECT_EQ(query("OBJECT ENCODING h").text, GetParam());
  EXPECT_REPLY("HGET h a", "'-30'");
  EXPECT_REPLY("HMGET h b three 7 c", "['three', nil, '', '007']");
  EXPECT_REPLY("HEXISTS h 7", "1");
  EXPECT_REPLY("HEXISTS h 07", "0");
  EXPECT_REPLY("HSTRLEN h a", "3");
  EXPECT_REPLY("HSTRLEN h z", "0");
  EXPECT_REPLY("HLEN h", "4");
}

TEST_P(HashCommandTest, ReadsTheWholeHash) {
  run("HSET h a 1 b 2");
  EXPECT_EQ(run_sorted("HKEYS h"), "['a', 'b']");
  EXPECT_EQ(run_sorted("HVALS h"), "['1', '2']");
  EXPECT_EQ(run_sorted("HGETALL h", 2), "['a', '1', 'b', '2']");
  run("HELLO 3");
  EXPECT_EQ(run_sorted("HGETALL h", 2), "{'a': '1', 'b': '2'}");
  EXPECT_REPLY("HGETALL missing", "{}");
}

TEST_P(HashCommandTest, TheKeyGoesWithItsLastField) {
  EXPECT_EQ(events_of("HSET h a 1 b 2 c 3"), "hset h");
  EXPECT_REPLY("HDEL h a a z", "1");
  EXPECT_EQ(effects_of("HDEL h z"), "");
  EXPECT_EQ(effects_of("HSETNX h b 9"), "");
  EXPECT_EQ(events_of("HDEL h b c d"), "hdel h; del h");
  EXPECT_REPLY("EXISTS h", "0");
}

TEST_P(HashCommandTest, CountersRefuseOverflowAndText) {
  EXPECT_REPLY("HINCRBY h n 9", "9");
  EXPECT_EQ(events_of("HINCRBY h n 1"), "hincrby h");
  EXPECT_REPLY("HINCRBY h n 9223372036854775800", "-ERR increment or decrement would overflow");
  EXPECT_REPLY("HINCRBY h n 1.5", kNotIntegerReply);
  EXPECT_REPLY("HINCRBYFLOAT h n 0.25", "'10.25'");
  EXPECT_REPLY("HINCRBY h n 1", "-ERR hash value is not an integer");
  EXPECT_EQ(effects_of("HINCRBYFLOAT h n 1e2"), "HSET h n 110.25");
  EXPECT_EQ(events_of("HINCRBYFLOAT h n 0"), "hincrbyfloat h");
  run("HSET h text abc endless inf");
  EXPECT_REPLY("HINCRBYFLOAT h text 1", "-ERR hash value is not a float");
  EXPECT_REPLY("HINCRBYFLOAT h endless 1", "-ERR increment would produce NaN or Infinity");
  EXPECT_REPLY("HINCRBYFLOAT new n x", "-ERR value is not a valid float");
  EXPECT_REPLY("HINCRBYFLOAT new n inf", "-ERR value is NaN or Infinity");
  EXPECT_REPLY("EXISTS new", "0");
  EXPECT_REPLY("HGET h n", "'110.25'");
}

TEST_P(HashCommandTest, RandomFieldsRepeatOnlyForANegativeCount) {
  run("HSET h a 1");
  EXPECT_REPLY("HRANDFIELD h", "'a'");
  EXPECT_REPLY("HRANDFIELD h 0", "[]");
  EXPECT_REPLY("HRANDFIELD h 3", "['a']");
  EXPECT_REPLY("HRANDFIELD h -3", "['a', 'a', 'a']");
  EXPECT_REPLY("HRANDFIELD h -2 WITHVALUES", "['a', '1', 'a', '1']");
  run("HELLO 3");
  EXPECT_REPLY("HRANDFIELD h -2 WITHVALUES", "[['a', '1'], ['a', '1']]");
  EXPECT_REPLY("HRANDFIELD h 2 withvalues", "[['a', '1']]");
}

TEST_P(HashCommandTest, ScanFindsEveryMatchingField) {
  for (int i = 0; i < 100; ++i) run(fmt::format("HSET h f{} {}", i, i));
  const auto seen = full_scan(client, "HSCAN h", "MATCH f?5 NOVALUES");
  EXPECT_EQ(seen,
            (std::multiset<std::string>{"f15", "f25", "f35", "f45", "f55", "f65", "f75", "f85", "f95"}));
  EXPECT_REPLY("HSCAN h 0 MATCH f42 COUNT 1000", "['0', ['f42', '42']]");
}

using HashKeyTest = CommandTest;

TEST_F(HashKeyTest, AMissingKeyReadsAsEmpty) {
  for (const char* request : {"HLEN h", "HDEL h a", "HEXISTS h a", "HSTRLEN h a"}) EXPECT_REPLY(request, "0");
  for (const char* request : {"HKEYS h", "HVALS h", "HGETALL h", "HRANDFIELD h -2"})
    EXPECT_REPLY(request, "[]");
  EXPECT_REPLY("HGET h a", "nil");
  EXPECT_REPLY("HRANDFIELD h", "nil");
  EXPECT_REPLY("HMGET h a b", "[nil, nil]");
  EXPECT_REPLY("HSCAN h 5", "['0', []]");
}

TEST_F(HashKeyTest, OtherTypesAreRefused) {
  run("SET s text");
  for (const char* request :
       {"HSET s a 1", "HMSET s a 1", "HSETNX s a 1", "HINCRBY s a 1", "HINCRBYFLOAT s a 1", "HDEL s a",
        "HGET s a", "HMGET s a", "HEXISTS s a", "HSTRLEN s a", "HLEN s", "HKEYS s", "HVALS s", "HGETALL s",
        "HRANDFIELD s", "HRANDFIELD s 0", "HSCAN s 0"}) {
    EXPECT_REPLY(request, kWrongTypeReply);
  }
  EXPECT_REPLY("GET s", "'text'");
}

TEST_F(HashKeyTest, BadArgumentsChangeNothing) {
  EXPECT_REPLY("HSET h a 1 b", "-ERR wrong number of arguments for 'hset' command");
  EXPECT_REPLY("HMSET h a 1 b", "-ERR wrong number of arguments for 'hmset' command");
  EXPECT_REPLY("HRANDFIELD h x", kNotIntegerReply);
  EXPECT_REPLY("HRANDFIELD h 1 WITHSCORES", kSyntaxReply);
  EXPECT_REPLY("HRANDFIELD h -9223372036854775808", "-ERR value is out of range, value must between...");
  EXPECT_REPLY("HRANDFIELD h -4611686018427387904 WITHVALUES", "-ERR value is out of range");
  EXPECT_REPLY("EXISTS h", "0");
}

TEST_F(HashKeyTest, EncodingFollowsTheSettingsAndKeepsTheDeadline) {
  run("CONFIG SET hash-max-listpack-entries 2 hash-max-listpack-value 4");
  run("HSET h b 1 a 2");
  run("EXPIRE h 9");
  EXPECT_REPLY("HKEYS h", "['b', 'a']");
  EXPECT_REPLY("OBJECT ENCODING h", "'listpack'");
  run("HINCRBY h a 10000");
  EXPECT_REPLY("OBJECT ENCODING h", "'hashtable'");
  EXPECT_REPLY("TTL h", "9");
  run("HSET repeated a 1 a 2 a 3");
  EXPECT_REPLY("OBJECT ENCODING repeated", "'hashtable'");
}

}  // namespace
}  // namespace dunlin
