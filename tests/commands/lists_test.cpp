#include <fmt/format.h>

#include "support/command_test.h"

namespace dunlin {
namespace {

/// The parameter is list-max-listpack-size, which decides the encoding of these short lists.
class ListTest : public CommandTest, public testing::WithParamInterface<int> {
 public:
  ListTest() : CommandTest(fmt::format("list-max-listpack-size {}", GetParam())) {}

  std::string all(std::string_view key = "l") { return run(fmt::format("LRANGE {} 0 -1", key)); }
};

INSTANTIATE_TEST_SUITE_P(NodeSize, ListTest, testing::Values(-2, 2));

TEST_P(ListTest, PushesGoOneAfterTheOther) {
  EXPECT_REPLY("LPUSHX l a", "0");
  EXPECT_REPLY("RPUSHX l a", "0");
  EXPECT_REPLY("LLEN l", "0");
  EXPECT_REPLY("LPUSH l b a", "2");
  EXPECT_REPLY("RPUSH l 1 02", "4");
  EXPECT_REPLY("LPUSHX l \"\"", "5");
  EXPECT_REPLY("RPUSHX l z", "6");
  EXPECT_EQ(all(), "['', 'a', 'b', '1', '02', 'z']");
  EXPECT_REPLY("LLEN l", "6");
  EXPECT_REPLY("TYPE l", "+list");
  EXPECT_REPLY("OBJECT ENCODING l", GetParam() < 0 ? "'listpack'" : "'quicklist'");
}

TEST_P(ListTest, PopsReplyWithAnArrayOnlyWhenCounted) {
  run("RPUSH l a b c d e f 7");
  EXPECT_REPLY("LPOP l", "'a'");
  EXPECT_REPLY("RPOP l", "'7'");
  EXPECT_REPLY("LPOP l 0", "[]");
  EXPECT_REPLY("LPOP l 1", "['b']");
  EXPECT_REPLY("RPOP l 9223372036854775807", "['f', 'e', 'd', 'c']");
  EXPECT_REPLY("EXISTS l", "0");
  EXPECT_REPLY("LPOP l", "nil");
  EXPECT_REPLY("RPOP l 0", "nil-array");
  EXPECT_REPLY("LPOP l -1", "-ERR value is out of range, must be positive");
  EXPECT_REPLY("LPOP l x", "-ERR value is out of range, must be positive");
  EXPECT_REPLY("RPOP l 1 1", "-ERR wrong number of arguments for 'rpop' command");
  run("HELLO 3");
  EXPECT_REPLY("RPOP l 1", "nil");
}

TEST_P(ListTest, MultiPopTakesFromTheFirstListThatExists) {
  run("RPUSH l a b c d");
  run("SET s v");
  EXPECT_REPLY("LMPOP 3 none l s LEFT", "['l', ['a']]");
  EXPECT_REPLY("LMPOP 2 s l LEFT", kWrongTypeReply);
  EXPECT_REPLY("LMPOP 1 l right count 2", "['l', ['d', 'c']]");
  EXPECT_EQ(effects_of("LMPOP 2 none l RIGHT COUNT 10"), "RPOP l 1");
  EXPECT_REPLY("LMPOP 1 l LEFT", "nil-array");
  EXPECT_REPLY("LMPOP 0 l LEFT", "-ERR numkeys should be greater than 0");
  EXPECT_REPLY("LMPOP 1 l LEFT COUNT 0", "-ERR count should be greater than 0");
  for (const char* rest :
       {"2 l LEFT", "9223372036854775807 l LEFT", "1 l UP", "1 l LEFT COUNT", "1 l LEFT COUNT 1 COUNT 1"}) {
    EXPECT_REPLY(std::string("LMPOP ") + rest, kSyntaxReply);
  }
  EXPECT_REPLY("COMMAND GETKEYS LMPOP 2 a b LEFT", "['a', 'b']");
}

TEST_P(ListTest, MovesBetweenAnyEnds) {
  run("RPUSH l a b 3");
  EXPECT_REPLY("RPOPLPUSH l m", "'3'");
  EXPECT_REPLY("LMOVE l m LEFT RIGHT", "'a'");
  EXPECT_REPLY("LMOVE l m left left", "'b'");
  EXPECT_EQ(all("m"), "['b', '3', 'a']");
  EXPECT_REPLY("LMOVE l n RIGHT RIGHT", "nil");
  EXPECT_REPLY("EXISTS l n", "0");
  EXPECT_REPLY("LMOVE m n LEFT UP", kSyntaxReply);
}

TEST_P(ListTest, MoveWithinOneListRotatesIt) {
  run("RPUSH l a b c");
  EXPECT_REPLY("RPOPLPUSH l l", "'c'");
  EXPECT_REPLY("LMOVE l l RIGHT RIGHT", "'b'");
  EXPECT_EQ(all(), "['c', 'a', 'b']");
  run("LTRIM l 0 0");
  run("EXPIRE l 10");
  EXPECT_EQ(events_of("LMOVE l l LEFT RIGHT"), "rpush l; lpop l");
  EXPECT_EQ(all(), "['c']");
  EXPECT_REPLY("TTL l", "10");
}

TEST_P(ListTest, IndexesCountFromEitherEnd) {
  EXPECT_REPLY("LINDEX l x", "nil");
  EXPECT_REPLY("LSET l x v", "-ERR no such key");
  run("RPUSH l a b c");
  EXPECT_REPLY("LSET l 1 12", "+OK");
  EXPECT_REPLY("LSET l -1 longer", "+OK");
  EXPECT_REPLY("LINDEX l -3", "'a'");
  EXPECT_REPLY("LINDEX l 1", "'12'");
  EXPECT_REPLY("LINDEX l 2", "'longer'");
  for (const char* index : {"3", "-4", "9223372036854775807", "-9223372036854775808"}) {
    EXPECT_REPLY(fmt::format("LINDEX l {}", index), "nil");
    EXPECT_REPLY(fmt::format("LSET l {} v", index), "-ERR index out of range");
  }
  EXPECT_REPLY("LINDEX l x", kNotIntegerReply);
  EXPECT_REPLY("LSET l x v", kNotIntegerReply);
}

TEST_P(ListTest, RangeAndTrimAgreeOnWhatLiesBetweenTwoIndexes) {
  const std::pair<const char*, const char*> cases[] = {
      {"1 2", "['b', 'c']"},
      {"-2 100", "['d', 'e']"},
      {"-100 0", "['a']"},
      {"3 1", "[]"},
      {"5 9", "[]"},
      {"0 -6", "[]"},
      {"-9223372036854775808 9223372036854775807", "['a', 'b', 'c', 'd', 'e']"}};
  for (const auto& [range, expected] : cases) {
    run("DEL l");
    run("RPUSH l a b c d e");
    EXPECT_REPLY(fmt::format("LRANGE l {}", range), expected);
    EXPECT_REPLY(fmt::format("LTRIM l {}", range), "+OK");
    EXPECT_EQ(all(), expected);
    EXPECT_REPLY("EXISTS l", all() == "[]" ? "0" : "1");
  }
  EXPECT_REPLY("LTRIM none 0 1", "+OK");
  EXPECT_REPLY("LTRIM none 0 x", kNotIntegerReply);
  EXPECT_REPLY("LRANGE none x 0", kNotIntegerReply);
}

TEST_P(ListTest, ATrimBreaksAWatchOnlyIfItRemovesSomething) {
  run("RPUSH l a b c");
  TestClient watcher(core());
  for (const auto& [range, outcome] : {std::pair("0 -1", "[]"), {"-9 9", "[]"}, {"1 -1", "nil-array"}}) {
    watcher.run("WATCH l");
    run(fmt::format("LTRIM l {}", range));
    watcher.run("MULTI");
    EXPECT_EQ(watcher.run("EXEC"), outcome) << range;
  }
}

TEST_P(ListTest, InsertGoesNextToTheFirstPivot) {
  EXPECT_REPLY("LINSERT l BEFORE a x", "0");
  EXPECT_REPLY("LINSERT l NEAR a x", kSyntaxReply);
  run("RPUSH l a 1 a");
  EXPECT_REPLY("LINSERT l BEFORE a x", "4");
  EXPECT_REPLY("LINSERT l after 1 y", "5");
  EXPECT_REPLY("LINSERT l AFTER 01 z", "-1");
  EXPECT_EQ(all(), "['x', 'a', '1', 'y', 'a']");
}

TEST_P(ListTest, RemoveCountsFromTheEndThatItsSignTells) {
  run("RPUSH l 1 a 1 1 01 1 1");
  EXPECT_REPLY("LREM l 2 1", "2");
  EXPECT_REPLY("LREM l -1 1", "1");
  EXPECT_EQ(all(), "['a', '1', '01', '1']");
  EXPECT_REPLY("LREM l 0 1", "2");
  EXPECT_REPLY("LREM l 0 b", "0");
  EXPECT_REPLY("LREM none 0 b", "0");
  EXPECT_REPLY("LREM l -9223372036854775808 a", "-ERR value is out of range, value must between ...");
}

TEST_P(ListTest, PositionHonoursRankCountAndLength) {
  run("RPUSH l a c 1 c c");
  EXPECT_REPLY("LPOS l 1", "2");
  EXPECT_REPLY("LPOS l c RANK 2", "3");
  EXPECT_REPLY("LPOS l c RANK -1", "4");
  EXPECT_REPLY("LPOS l c RANK 4", "nil");
  EXPECT_REPLY("LPOS l c COUNT 0", "[1, 3, 4]");
  EXPECT_REPLY("LPOS l c COUNT 2 RANK -2", "[3, 1]");
  EXPECT_REPLY("LPOS l c COUNT 0 MAXLEN 4", "[1, 3]");
  EXPECT_REPLY("LPOS l a RANK -1 MAXLEN 4", "nil");
  EXPECT_REPLY("LPOS none a", "nil");
  EXPECT_REPLY("LPOS none a COUNT 1", "[]");
  EXPECT_REPLY("LPOS l a RANK 0", "-ERR RANK can't be zero: ...");
  EXPECT_REPLY("LPOS l a COUNT -1", "-ERR COUNT can't be negative");
  EXPECT_REPLY("LPOS l a MAXLEN x", "-ERR MAXLEN can't be negative");
  EXPECT_REPLY("LPOS l a RANK", kSyntaxReply);
  EXPECT_REPLY("LPOS l a OTHER 1", kSyntaxReply);
}

TEST_P(ListTest, OtherTypesAreRefusedAndNothingChanges) {
  run("SET s v");
  run("RPUSH l a");
  for (const char* request :
       {"LPUSH s a", "RPUSH s a", "LPUSHX s a", "RPUSHX s a", "LPOP s", "RPOP s 0", "LLEN s", "LINDEX s 0",
        "LSET s 0 a", "LINSERT s AFTER a b", "LRANGE s 0 1", "LTRIM s 0 1", "LREM s 0 a", "LPOS s a",
        "LMOVE s l LEFT LEFT", "LMOVE l s LEFT LEFT", "RPOPLPUSH l s"}) {
    EXPECT_REPLY(request, kWrongTypeReply);
  }
  EXPECT_REPLY("RPOPLPUSH none s", "nil");
  EXPECT_REPLY("GET s", "'v'");
  EXPECT_EQ(all(), "['a']");
}

TEST_P(ListTest, ChangesAreAnnouncedAndPassedOn) {
  const std::array<const char*, 3> cases[] = {
      {"LPUSHX l x y", "lpush l", "LPUSHX l x y"},
      {"RPUSH l x", "rpush l", "RPUSH l x"},
      {"LPOP l", "lpop l", "LPOP l"},
      {"RPOP l 5", "rpop l; del l", "RPOP l 2"},
      {"LPOP l 0", "", ""},
      {"RPOPLPUSH l m", "lpush m; rpop l", "RPOPLPUSH l m"},
      {"LSET l 0 x", "lset l", "LSET l 0 x"},
      {"LINSERT l AFTER a x", "linsert l", "LINSERT l AFTER a x"},
      {"LINSERT l AFTER b x", "", ""},
      {"LTRIM l 0 -1", "ltrim l", ""},
      {"LTRIM l 1 0", "ltrim l; del l", "LTRIM l 1 0"},
      {"LREM l 0 a", "lrem l; del l", "LREM l 0 a"},
      {"LREM l 0 b", "", ""},
  };
  for (const auto& [request, events, effects] : cases) {
    run("DEL l");
    run("RPUSH l a a");
    EXPECT_EQ(events_of(request), events) << request;
    run("DEL l");
    run("RPUSH l a a");
    EXPECT_EQ(effects_of(request), effects) << request;
  }
}

TEST_P(ListTest, CompressedListReadsAndCopiesLikeAnyOther) {
  run("CONFIG SET list-compress-depth 1");
  const auto item = [](int i) { return std::string(3000, 'x') + std::to_string(i); };
  for (int i = 0; i < 40; ++i) run("RPUSH l " + item(i));
  EXPECT_REPLY("COPY l m", "1");
  EXPECT_REPLY("LSET l 20 short", "+OK");
  EXPECT_REPLY("LPOS l short", "20");
  EXPECT_EQ(query("LINDEX m 20").text, item(20));
  EXPECT_REPLY("LTRIM l 20 20", "+OK");
  EXPECT_EQ(all(), "['short']");
  EXPECT_REPLY("OBJECT ENCODING l", "'listpack'");
}

}  // namespace
}  // namespace dunlin
