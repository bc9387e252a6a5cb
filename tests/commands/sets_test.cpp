#include <fmt/format.h>

#include <set>

#include "dunlin/base/text.h"
#include "support/command_test.h"
#include "support/full_scan.h"

namespace dunlin {
namespace {

/// The words of the integers from `first` up to `end`, each after a space.
std::string integer_words(int first, int end) {
  std::string words;
  for (int number = first; number < end; ++number) words += fmt::format(" {}", number);
  return words;
}

std::string_view set_settings_for(std::string_view encoding) {
  if (encoding == "intset") return "";
  return encoding == "listpack" ? "set-max-intset-entries 0"
                                : "set-max-intset-entries 0\nset-max-listpack-entries 0";
}

/// Runs once in each encoding.
class SetCommandTest : public CommandTest, public testing::WithParamInterface<std::string_view> {
 protected:
  SetCommandTest() : CommandTest(set_settings_for(GetParam())) {}
};

INSTANTIATE_TEST_SUITE_P(Each, SetCommandTest, testing::Values("intset", "listpack", "hashtable"));

TEST_P(SetCommandTest, AddsFindsAndRemovesMembers) {
  EXPECT_REPLY("SADD s 3 1 2 1", "3");
  EXPECT_EQ(query("OBJECT ENCODING s").text, GetParam());
  EXPECT_EQ(effects_of("SADD s 1"), "");
  EXPECT_EQ(effects_of("SREM s 9"), "");
  EXPECT_REPLY("SISMEMBER s 1", "1");
  EXPECT_REPLY("SMISMEMBER s 01 a 3", "[0, 0, 1]");
  EXPECT_REPLY("SREM s 2 2 a", "1");
  EXPECT_REPLY("SCARD s", "2");
  EXPECT_EQ(run_sorted("SMEMBERS s"), "['1', '3']");
  EXPECT_EQ(events_of("SREM s 1 3"), "srem s; del s");
  EXPECT_REPLY("EXISTS s", "0");
}

TEST_P(SetCommandTest, MovesAMember) {
  run("SADD a 1 2 3");
  EXPECT_REPLY("SMOVE a b 9", "0");
  EXPECT_REPLY("EXISTS b", "0");
  EXPECT_REPLY("SMOVE a a 1", "1");
  EXPECT_EQ(effects_of("SMOVE a a 1"), "");
  EXPECT_REPLY("SMOVE a b 1", "1");
  EXPECT_EQ(query("OBJECT ENCODING b").text, GetParam());
  run("SADD b 2");
  EXPECT_EQ(events_of("SMOVE a b 2"), "srem a");
  EXPECT_EQ(events_of("SMOVE a b 3"), "srem a; del a; sadd b");
  EXPECT_EQ(run_sorted("SMEMBERS b"), "['1', '2', '3']");
}

TEST_P(SetCommandTest, PopsReplayAsRemovals) {
  for (const char* count : {"", "1", "10", "28"}) {
    run("SADD s" + integer_words(0, 30));
    run("COPY s replica REPLACE");
    std::string effect = effects_of(std::string("SPOP s ") + count);
    ASSERT_TRUE(effect.starts_with("SREM s ")) << effect;
    EXPECT_REPLY(effect.replace(0, 6, "SREM replica"), *count != 0 ? count : "1");
    EXPECT_EQ(run_sorted("SMEMBERS replica"), run_sorted("SMEMBERS s"));
  }
}

TEST_P(SetCommandTest, PopReturnsWhatItRemoves) {
  run("SADD s" + integer_words(0, 30));
  std::set<std::string> popped{query("SPOP s").text};
  for (const char* request : {"SPOP s 0", "SPOP s 5", "SPOP s 22", "SPOP s 99"}) {
    for (const RespValue& member : query(request).elements) EXPECT_TRUE(popped.insert(member.text).second);
  }
  EXPECT_EQ(popped.size(), 30U);
  EXPECT_REPLY("EXISTS s", "0");
}

TEST_P(SetCommandTest, RandomMembersRepeatOnlyForANegativeCount) {
  run("SADD s 7");
  run("HELLO 3");
  EXPECT_REPLY("SRANDMEMBER s", "'7'");
  EXPECT_REPLY("SRANDMEMBER s 0", "[]");
  EXPECT_REPLY("SRANDMEMBER s 9223372036854775807", "['7']");
  EXPECT_REPLY("SRANDMEMBER s -3", "['7', '7', '7']");
}

TEST_P(SetCommandTest, ScanFindsEveryMatchingMember) {
  run("SADD s" + integer_words(0, 100));
  const auto seen = full_scan(client, "SSCAN s", "MATCH [2-4]7 COUNT 3");
  EXPECT_EQ(seen, (std::multiset<std::string>{"27", "37", "47"}));
}

TEST_P(SetCommandTest, CombinesSets) {
  run("SADD a 1 2 3 4");
  run("SADD b 3 4 5");
  run("SADD c 1 4 x");
  EXPECT_EQ(run_sorted("SINTER a b a"), "['3', '4']");
  EXPECT_REPLY("SINTER a b c", "['4']");
  EXPECT_REPLY("SINTER a missing", "[]");
  EXPECT_EQ(run_sorted("SUNION b missing c"), "['1', '3', '4', '5', 'x']");
  EXPECT_REPLY("SDIFF a b missing c", "['2']");
  EXPECT_REPLY("SDIFF a b a", "[]");
  EXPECT_REPLY("SDIFF missing a", "[]");
}

TEST_P(SetCommandTest, SubtractsManySmallSets) {
  run("SADD all" + integer_words(0, 40));
  for (int number = 1; number < 40; ++number) run(fmt::format("SADD {} {} x", number, number));
  EXPECT_REPLY("SDIFF all" + integer_words(1, 40), "['0']");
}

TEST_P(SetCommandTest, CountsAnIntersectionUpToALimit) {
  run("SADD a" + integer_words(0, 60));
  run("SADD b" + integer_words(20, 90));
  EXPECT_REPLY("SINTERCARD 2 a b", "40");
  EXPECT_REPLY("SINTERCARD 2 a b LIMIT 7", "7");
  EXPECT_REPLY("SINTERCARD 2 a b LIMIT 50", "40");
  EXPECT_REPLY("SINTERCARD 2 a b LIMIT 7 LIMIT 0", "40");
  EXPECT_REPLY("SINTERCARD 2 a missing", "0");
}

TEST_P(SetCommandTest, StoresOverAnyKeyEvenAnOperand) {
  run("SADD a 1 2 3");
  run("SADD b 3 4");
  run("SET out text EX 9");
  EXPECT_REPLY("SUNIONSTORE out a b", "4");
  EXPECT_REPLY("TTL out", "-1");
  EXPECT_EQ(events_of("SDIFFSTORE out out b"), "sdiffstore out");
  EXPECT_EQ(run_sorted("SMEMBERS out"), "['1', '2']");
  EXPECT_EQ(events_of("SINTERSTORE b a b"), "sinterstore b");
  EXPECT_REPLY("SMEMBERS b", "['3']");
  EXPECT_EQ(events_of("SINTERSTORE out out b"), "del out");
  EXPECT_EQ(effects_of("SUNIONSTORE out missing"), "");
}

using SetKeyTest = CommandTest;

TEST_F(SetKeyTest, AMissingKeyReadsAsEmpty) {
  for (const char* request : {"SCARD s", "SREM s a", "SISMEMBER s a", "SMOVE s t a"})
    EXPECT_REPLY(request, "0");
  for (const char* request : {"SMEMBERS s", "SPOP s 1", "SRANDMEMBER s -1"}) EXPECT_REPLY(request, "[]");
  EXPECT_REPLY("SPOP s", "nil");
  EXPECT_REPLY("SRANDMEMBER s", "nil");
  EXPECT_REPLY("SMISMEMBER s a", "[0]");
  EXPECT_REPLY("SSCAN s 3", "['0', []]");
}

TEST_F(SetKeyTest, Resp3RepliesAreSets) {
  run("HELLO 3");
  run("SADD s a");
  for (const char* request : {"SMEMBERS s", "SINTER s", "SUNION s", "SDIFF s", "SPOP s 1"}) {
    EXPECT_REPLY(request, "~['a']");
  }
  for (const char* request : {"SMEMBERS s", "SINTER s", "SPOP s 1"}) EXPECT_REPLY(request, "~[]");
}

TEST_F(SetKeyTest, OtherTypesAreRefused) {
  run("SET t text");
  run("SADD s a");
  for (const char* request : {"SADD t a",        "SREM t a",         "SMOVE s t a",
                              "SMOVE t s a",     "SPOP t",           "SPOP t 0",
                              "SISMEMBER t a",   "SMISMEMBER t a",   "SCARD t",
                              "SMEMBERS t",      "SRANDMEMBER t",    "SRANDMEMBER t 0",
                              "SSCAN t 0",       "SINTER missing t", "SINTERCARD 2 missing t",
                              "SUNION s t",      "SDIFF missing t",  "SINTERSTORE s missing t",
                              "SUNIONSTORE s t", "SDIFFSTORE s t"}) {
    EXPECT_REPLY(request, kWrongTypeReply);
  }
  EXPECT_REPLY("SMOVE missing t a", "0");
  EXPECT_REPLY("SMEMBERS s", "['a']");
}

TEST_F(SetKeyTest, BadArgumentsAreRefused) {
  EXPECT_REPLY("SPOP s -1", "-ERR value is out of range, must be positive");
  EXPECT_REPLY("SPOP s 1 1", kSyntaxReply);
  EXPECT_REPLY("SRANDMEMBER s x ''", kSyntaxReply);
  EXPECT_REPLY("SRANDMEMBER s x", kNotIntegerReply);
  EXPECT_REPLY("SINTERCARD 0 s", "-ERR numkeys should be greater than 0");
  EXPECT_REPLY("SINTERCARD 2 s", "-ERR Number of keys can't be greater than number of args");
  EXPECT_REPLY("SINTERCARD 1 s LIMIT -1", "-ERR LIMIT can't be negative");
  EXPECT_REPLY("SINTERCARD 1 s LIMIT", kSyntaxReply);
}

TEST_F(SetKeyTest, PoppingEverythingDeletesTheKey) {
  run("SADD s a b");
  EXPECT_EQ(events_of("SPOP s 2"), "spop s; del s");
  run("SADD s a b");
  EXPECT_EQ(effects_of("SPOP s 3"), "DEL s");
  run("CONFIG SET lazyfree-lazy-server-del yes");
  run("SADD s a b");
  EXPECT_EQ(effects_of("SPOP s 2"), "UNLINK s");
  run("SADD s a");
  EXPECT_EQ(events_of("SPOP s"), "spop s; del s");
}

TEST_F(SetKeyTest, ALargePopReplaysInBatches) {
  run("SADD s" + integer_words(0, 3000));
  const std::string effects = effects_of("SPOP s 2050");
  std::vector<size_t> batch_sizes;
  for (const std::string_view effect : split(effects, ';')) {
    const Words words = words_of(effect);
    if (words[0] == "SREM") batch_sizes.push_back(words.size() - 2);
  }
  EXPECT_EQ(batch_sizes, (std::vector<size_t>{1024, 1024, 2}));
}

TEST_F(SetKeyTest, ResultsTakeTheSmallestEncoding) {
  run("SADD a x y" + integer_words(0, 200));
  run("SADD b x z" + integer_words(190, 400));
  run("SADD c w" + integer_words(0, 300));
  run("SINTERSTORE out a b");
  EXPECT_REPLY("OBJECT ENCODING out", "'listpack'");
  run("SINTERSTORE out a c");
  EXPECT_REPLY("OBJECT ENCODING out", "'intset'");
  run("SPOP a 195");
  EXPECT_REPLY("OBJECT ENCODING a", "'listpack'");
}

}  // namespace
}  // namespace dunlin
