#include <map>
#include <set>

#include "support/command_test.h"

namespace dunlin {
namespace {

/// Runs in both encodings, with z = {a: 1, b: 2, c: 3, d: 4} and a string s.
class ZSetCommandTest : public CommandTest, public testing::WithParamInterface<int> {
 public:
  ZSetCommandTest() : CommandTest("zset-max-listpack-entries " + std::to_string(GetParam())) {
    run("ZADD z 1 a 2 b 3 c 4 d");
    run("SET s text");
  }

  std::string scored(const std::string& key) { return run("ZRANGE " + key + " 0 -1 WITHSCORES"); }
};

INSTANTIATE_TEST_SUITE_P(Encodings, ZSetCommandTest, testing::Values(128, 0),
                         [](const auto& test) { return test.param == 0 ? "skiplist" : "listpack"; });

TEST_P(ZSetCommandTest, ZaddCountsAdditionsOrAllChanges) {
  EXPECT_REPLY("ZADD z 5 a 2 b 0 e", "1");
  EXPECT_REPLY("ZADD z CH 6 a 2 b 0.5 f", "2");
  EXPECT_EQ(scored("z"), "['e', '0', 'f', '0.5', 'b', '2', 'c', '3', 'd', '4', 'a', '6']");
  EXPECT_REPLY("ZCARD z", "6");
  EXPECT_REPLY("ZCARD missing", "0");
}

TEST_P(ZSetCommandTest, ZaddHonoursItsConditions) {
  EXPECT_REPLY("ZADD z NX CH 9 a 5 e", "1");
  EXPECT_REPLY("ZADD z XX CH 0 a 6 f", "1");
  EXPECT_REPLY("ZADD z GT CH 1 b 7 c 8 g", "2");
  EXPECT_REPLY("ZADD z lt xx ch 9 b 3 d", "1");
  EXPECT_REPLY("ZMSCORE z a b c d e f g", "['0', '2', '7', '3', '5', nil, '8']");
  EXPECT_REPLY("ZADD missing XX 1 a", "0");
  EXPECT_REPLY("ZADD missing XX INCR 1 a", "nil");
  EXPECT_REPLY("EXISTS missing", "0");
}

TEST_P(ZSetCommandTest, ZaddChecksEverythingBeforeItChangesAnything) {
  EXPECT_REPLY("ZADD z 9 a nan b", "-ERR value is not a valid float");
  EXPECT_REPLY("ZADD s 1e999 a", "-ERR value is not a valid float");
  EXPECT_REPLY("ZADD z 9 a 2", kSyntaxReply);
  EXPECT_REPLY("ZADD z NX CH", kSyntaxReply);
  EXPECT_REPLY("ZADD z NX XX 9 a", "-ERR XX and NX options at the same time are not compatible");
  EXPECT_REPLY("ZADD z NX GT 9 a", "-ERR GT, LT, and/or NX options at the same time are not compatible");
  EXPECT_REPLY("ZADD z LT GT 9 a", "-ERR GT, LT, and/or NX...");
  EXPECT_REPLY("ZADD z INCR 9 a 9 b", "-ERR INCR option supports a single increment-element pair");
  EXPECT_REPLY("ZSCORE z a", "'1'");
}

TEST_P(ZSetCommandTest, IncrementsReplyWithTheNewScore) {
  EXPECT_REPLY("ZINCRBY z 0.1 a", "'1.1'");
  EXPECT_REPLY("ZINCRBY fresh -2 a", "'-2'");
  EXPECT_REPLY("ZADD z INCR 0 b", "'2'");
  EXPECT_REPLY("ZADD z INCR GT -1 b", "nil");
  EXPECT_REPLY("ZINCRBY z inf a", "'inf'");
  EXPECT_REPLY("ZINCRBY z -inf a", "-ERR resulting score is not a number (NaN)");
  EXPECT_REPLY("ZSCORE z a", "'inf'");
}

TEST_P(ZSetCommandTest, ZremDeletesTheKeyWithItsLastMember) {
  EXPECT_REPLY("ZREM z a x a", "1");
  EXPECT_REPLY("ZSCORE z a", "nil");
  EXPECT_EQ(events_of("ZREM z b c d"), "zrem z; del z");
  EXPECT_REPLY("ZREM z b", "0");
  EXPECT_REPLY("ZMSCORE z a b", "[nil, nil]");
}

TEST_P(ZSetCommandTest, RanksCountFromEitherEnd) {
  EXPECT_REPLY("ZRANK z b", "1");
  EXPECT_REPLY("ZREVRANK z b WITHSCORE", "[2, '2']");
  EXPECT_REPLY("ZRANK z x", "nil");
  EXPECT_REPLY("ZRANK missing x WITHSCORE", "nil-array");
  EXPECT_REPLY("ZRANK z a WITHSCORES", kSyntaxReply);
  EXPECT_REPLY("ZREVRANK z a WITHSCORE x", "-ERR wrong number of arguments for 'zrevrank' command");
}

TEST_P(ZSetCommandTest, ZrandmemberRepeatsOnlyForANegativeCount) {
  EXPECT_TRUE(std::string_view("abcd").contains(query("ZRANDMEMBER z").text.at(0)));
  EXPECT_EQ(run_sorted("ZRANDMEMBER z 9 WITHSCORES", 2), scored("z"));
  const auto distinct_in = [&](std::string_view request, size_t size) {
    const RespValue reply = query(request);
    EXPECT_EQ(reply.elements.size(), size);
    std::set<std::string> members;
    for (const RespValue& member : reply.elements) members.insert(member.text);
    return members.size();
  };
  EXPECT_EQ(distinct_in("ZRANDMEMBER z 3", 3), 3);
  EXPECT_EQ(distinct_in("ZRANDMEMBER z -200", 200), 4);
  EXPECT_REPLY("ZRANDMEMBER z 0", "[]");
  EXPECT_REPLY("ZRANDMEMBER missing", "nil");
  EXPECT_REPLY("ZRANDMEMBER missing -3", "[]");
  EXPECT_REPLY("ZRANDMEMBER z 1 SCORES", kSyntaxReply);
  EXPECT_REPLY("ZRANDMEMBER z -9223372036854775807 WITHSCORES", "-ERR value is out of range");
  EXPECT_REPLY("ZRANDMEMBER z -9223372036854775808", "-ERR value is out of range, value must between...");
}

TEST_P(ZSetCommandTest, ZscanFindsEveryMatchingMember) {
  std::map<std::string, std::string> expected;
  for (int number = 0; number < 100; ++number) {
    const std::string score = std::to_string(number) + ".5";
    client.query_words({"ZADD", "z", score, "m" + score});
    expected["m" + score] = score;
  }
  std::map<std::string, std::string> seen;
  std::string cursor = "0";
  do {
    const RespValue page = query("ZSCAN z " + cursor + " MATCH m* COUNT 7");
    const auto& items = page.elements[1].elements;
    for (size_t i = 0; i < items.size(); i += 2) seen[items[i].text] = items[i + 1].text;
    cursor = page.elements[0].text;
  } while (cursor != "0");
  EXPECT_EQ(seen, expected);

  run("ZADD tenth 0.1 a");
  EXPECT_REPLY("ZSCAN tenth 0",
               GetParam() == 0 ? "['0', ['a', '0.10000000000000001']]" : "['0', ['a', '0.1']]");
  EXPECT_REPLY("ZSCAN missing 0", "['0', []]");
}

TEST_P(ZSetCommandTest, RangesOfRanksAreClamped) {
  EXPECT_REPLY("ZRANGE z 1 -2", "['b', 'c']");
  EXPECT_REPLY("ZRANGE z -9223372036854775808 9223372036854775807", "['a', 'b', 'c', 'd']");
  EXPECT_REPLY("ZRANGE z 0 1 REV", "['d', 'c']");
  EXPECT_REPLY("ZREVRANGE z -1 9 WITHSCORES", "['a', '1']");
  EXPECT_REPLY("ZRANGE z 4 9", "[]");
  EXPECT_REPLY("ZRANGE z 0 -5", "[]");
  EXPECT_REPLY("ZRANGE missing 0 -1", "[]");
}

TEST_P(ZSetCommandTest, RangesOfScoresMayExcludeTheirEnds) {
  EXPECT_REPLY("ZRANGEBYSCORE z (1 3", "['b', 'c']");
  EXPECT_REPLY("ZREVRANGEBYSCORE z (4 -inf WITHSCORES LIMIT 1 1", "['b', '2']");
  EXPECT_REPLY("ZRANGE z -inf +inf BYSCORE LIMIT 2 -1", "['c', 'd']");
  EXPECT_REPLY("ZRANGE z 3 1 BYSCORE REV LIMIT 0 2", "['c', 'b']");
  EXPECT_REPLY("ZRANGEBYSCORE z 1 4 LIMIT -1 2", "[]");
  EXPECT_REPLY("ZRANGEBYSCORE z 3 2", "[]");
  EXPECT_REPLY("ZCOUNT z 2 (4", "2");
  EXPECT_REPLY("ZCOUNT z (2 2", "0");
  EXPECT_REPLY("ZCOUNT z \"\" 1e999", "4");
  EXPECT_REPLY("ZCOUNT missing 0 1", "0");
}

TEST_P(ZSetCommandTest, RangesOfStringsCompareBytes) {
  run("ZADD x 0 10 0 9 0 a 0 ab 0 b");
  EXPECT_REPLY("ZRANGEBYLEX x - (a", "['10', '9']");
  EXPECT_REPLY("ZREVRANGEBYLEX x + [a LIMIT 1 5", "['ab', 'a']");
  EXPECT_REPLY("ZRANGE x (9 [ab BYLEX", "['a', 'ab']");
  EXPECT_REPLY("ZLEXCOUNT x [a +", "3");
  EXPECT_REPLY("ZLEXCOUNT x + -", "0");
  EXPECT_EQ(events_of("ZREMRANGEBYLEX x (10 (b"), "zremrangebylex x");
  EXPECT_REPLY("ZRANGE x 0 -1", "['10', 'b']");
}

TEST_P(ZSetCommandTest, BadRangesAreReportedBeforeTheKeyIsLookedAt) {
  EXPECT_REPLY("ZRANGE s a 1", kNotIntegerReply);
  EXPECT_REPLY("ZCOUNT s nan 1", "-ERR min or max is not a float");
  EXPECT_REPLY("ZLEXCOUNT s a +", "-ERR min or max not valid string range item");
  EXPECT_REPLY("ZRANGEBYLEX s - +a", "-ERR min or max not valid string range item");
  EXPECT_REPLY("ZRANGE s 0 1 LIMIT 0 1",
               "-ERR syntax error, LIMIT is only supported in combination with either BYSCORE or BYLEX");
  EXPECT_REPLY("ZRANGEBYLEX s - + WITHSCORES",
               "-ERR syntax error, WITHSCORES not supported in combination with BYLEX");
  EXPECT_REPLY("ZRANGE s 0 1 BYSCORE LIMIT 0 x", kNotIntegerReply);
  for (const char* request : {"ZRANGE s 0 1 REV REV", "ZRANGE s 0 1 BYSCORE BYLEX", "ZREVRANGE s 0 1 BYSCORE",
                              "ZRANGEBYSCORE s 0 1 LIMIT 0", "ZRANGESTORE d s 0 1 WITHSCORES"}) {
    EXPECT_REPLY(request, kSyntaxReply);
  }
}

TEST_P(ZSetCommandTest, RemovesRanges) {
  EXPECT_REPLY("ZREMRANGEBYRANK z -2 -2", "1");
  EXPECT_REPLY("ZREMRANGEBYSCORE z -inf (2", "1");
  EXPECT_EQ(scored("z"), "['b', '2', 'd', '4']");
  EXPECT_EQ(events_of("ZREMRANGEBYSCORE z 5 9"), "");
  EXPECT_EQ(events_of("ZREMRANGEBYSCORE z 2 2"), "zremrangebyscore z");
  EXPECT_EQ(events_of("ZREMRANGEBYRANK z 0 -1"), "zremrangebyrank z; del z");
  EXPECT_REPLY("ZREMRANGEBYRANK z 0 -1", "0");
}

TEST_P(ZSetCommandTest, ZrangestoreReplacesOrDeletesItsDestination) {
  run("EXPIRE s 100");
  EXPECT_REPLY("ZRANGESTORE s z +inf 2 BYSCORE REV LIMIT 1 2", "2");
  EXPECT_EQ(scored("s"), "['b', '2', 'c', '3']");
  EXPECT_REPLY("TTL s", "-1");
  EXPECT_EQ(events_of("ZRANGESTORE z z 0 0"), "zrangestore z");
  EXPECT_EQ(scored("z"), "['a', '1']");
  EXPECT_EQ(events_of("ZRANGESTORE s missing 0 -1"), "del s");
  EXPECT_EQ(effects_of("ZRANGESTORE s z 5 9"), "");
}

TEST_P(ZSetCommandTest, ARangeOfStringsOverSeveralScoresIsPassedOnAsRanks) {
  EXPECT_EQ(effects_of("ZRANGESTORE s z [d - BYLEX REV LIMIT 1 2"), "ZRANGESTORE s z 1 2");
  EXPECT_EQ(effects_of("ZRANGESTORE s z [x + BYLEX"), "ZRANGESTORE s z 1 0");
  EXPECT_EQ(effects_of("ZREMRANGEBYLEX z - (c"), "ZREMRANGEBYRANK z 0 1");
  run("ZADD level 5 a 5 b");
  EXPECT_EQ(effects_of("ZREMRANGEBYLEX level - [a"), "ZREMRANGEBYLEX level - [a");
}

TEST_P(ZSetCommandTest, PopsTakeFromEitherEnd) {
  EXPECT_REPLY("ZPOPMIN z", "['a', '1']");
  EXPECT_REPLY("ZPOPMAX z 2", "['d', '4', 'c', '3']");
  EXPECT_REPLY("ZPOPMIN z 0", "[]");
  EXPECT_REPLY("ZPOPMIN z -1", "-ERR value is out of range, must be positive");
  EXPECT_REPLY("ZPOPMAX z 1 1", kSyntaxReply);
  EXPECT_EQ(events_of("ZPOPMAX z 9"), "zpopmax z; del z");
  EXPECT_REPLY("ZPOPMAX z", "[]");
}

TEST_P(ZSetCommandTest, ZmpopTakesFromTheFirstKeyThatExists) {
  EXPECT_REPLY("ZMPOP 3 missing z s MAX", "['z', [['d', '4']]]");
  EXPECT_REPLY("ZMPOP 1 z MIN COUNT 2", "['z', [['a', '1'], ['b', '2']]]");
  EXPECT_EQ(effects_of("ZMPOP 2 missing z MIN COUNT 9"), "ZPOPMIN z 1");
  EXPECT_REPLY("ZMPOP 1 z MIN", "nil-array");
  EXPECT_REPLY("ZMPOP 0 z MIN", "-ERR numkeys should be greater than 0");
  EXPECT_REPLY("ZMPOP 1 z MIN COUNT 0", "-ERR count should be greater than 0");
  for (const char* request : {"ZMPOP 2 z MIN", "ZMPOP 9223372036854775807 z MIN", "ZMPOP 1 z LEFT",
                              "ZMPOP 1 z MIN COUNT", "ZMPOP 1 z MIN COUNT 1 COUNT 1"}) {
    EXPECT_REPLY(request, kSyntaxReply);
  }
}

TEST_P(ZSetCommandTest, UnionsAndIntersectionsWeighAndAggregate) {
  run("ZADD y 10 c 1 d 0 7");
  EXPECT_REPLY("ZUNION 3 z y missing", "['7', 'a', 'b', 'd', 'c']");
  EXPECT_REPLY("ZINTER 2 z y WITHSCORES", "['d', '5', 'c', '13']");
  EXPECT_REPLY("ZINTER 2 z y WEIGHTS 2 0.5 AGGREGATE MAX WITHSCORES", "['c', '6', 'd', '8']");
  EXPECT_REPLY("ZINTER 2 z missing", "[]");
  EXPECT_REPLY("ZUNIONSTORE y 2 z y AGGREGATE MIN", "5");
  EXPECT_EQ(scored("y"), "['7', '0', 'a', '1', 'd', '1', 'b', '2', 'c', '3']");
  EXPECT_REPLY("ZINTERSTORE s 2 z z WEIGHTS 1 -2", "4");
  EXPECT_REPLY("ZSCORE s d", "'-4'");
}

TEST_P(ZSetCommandTest, CombiningNeverGivesNan) {
  run("ZADD up inf a");
  run("ZADD down -inf a");
  EXPECT_REPLY("ZUNION 2 up down WITHSCORES", "['a', '0']");
  EXPECT_REPLY("ZINTER 2 up down WITHSCORES", "['a', '0']");
  EXPECT_REPLY("ZUNION 1 up WEIGHTS 0 WITHSCORES", "['a', '0']");
  EXPECT_REPLY("ZINTER 2 up down WEIGHTS 0 0 AGGREGATE MIN WITHSCORES", "['a', '0']");
}

TEST_P(ZSetCommandTest, PlainSetsCombineWithScoresOfOne) {
  run("SADD words a x");
  run("SADD numbers 9 10");
  EXPECT_REPLY("ZINTER 2 z words WEIGHTS 1 5 WITHSCORES", "['a', '6']");
  EXPECT_REPLY("ZUNION 2 numbers numbers WITHSCORES", "['10', '2', '9', '2']");
  EXPECT_REPLY("ZDIFF 2 words z WITHSCORES", "['x', '1']");
  EXPECT_REPLY("ZINTERCARD 2 words z", "1");
}

TEST_P(ZSetCommandTest, DifferencesKeepTheFirstKeysScores) {
  run("ZADD y 9 b");
  EXPECT_REPLY("ZDIFF 2 z y WITHSCORES", "['a', '1', 'c', '3', 'd', '4']");
  EXPECT_REPLY("ZDIFF 8 z y missing y missing y missing y", "['a', 'c', 'd']");
  EXPECT_REPLY("ZDIFF 2 missing z", "[]");
  EXPECT_REPLY("ZDIFFSTORE s 2 z y", "3");
  EXPECT_EQ(events_of("ZDIFFSTORE s 2 z z"), "del s");
}

TEST_P(ZSetCommandTest, ZintercardStopsAtItsLimit) {
  EXPECT_REPLY("ZINTERCARD 2 z z", "4");
  EXPECT_REPLY("ZINTERCARD 2 z z LIMIT 3", "3");
  EXPECT_REPLY("ZINTERCARD 1 z LIMIT 0", "4");
  EXPECT_REPLY("ZINTERCARD 2 z missing", "0");
  EXPECT_REPLY("ZINTERCARD 1 z LIMIT -1", "-ERR LIMIT can't be negative");
}

TEST_P(ZSetCommandTest, CombiningRefusesBadArguments) {
  EXPECT_REPLY("ZUNIONSTORE d 0 z", "-ERR at least 1 input key is needed for 'zunionstore' command");
  EXPECT_REPLY("ZUNION x z", kNotIntegerReply);
  EXPECT_REPLY("ZUNION 1 z WEIGHTS nan", "-ERR weight value is not a float");
  EXPECT_REPLY("ZUNION 1 s WEIGHTS nan", kWrongTypeReply);
  for (const char* request :
       {"ZINTER 2 z", "ZUNION 2 z z WEIGHTS 1", "ZUNION 1 z AGGREGATE AVG", "ZDIFF 1 z WEIGHTS 1",
        "ZINTERSTORE d 1 z WITHSCORES", "ZINTERCARD 1 z WITHSCORES", "ZINTER 1 z LIMIT 1"}) {
    EXPECT_REPLY(request, kSyntaxReply);
  }
}

TEST_P(ZSetCommandTest, Resp3HasDoublesAndNestedPairs) {
  run("HELLO 3");
  EXPECT_REPLY("ZSCORE z a", ",1");
  EXPECT_REPLY("ZINCRBY z 0.5 a", ",1.5");
  EXPECT_REPLY("ZRANK z a WITHSCORE", "[0, ,1.5]");
  EXPECT_REPLY("ZRANGE z 0 1 WITHSCORES", "[['a', ,1.5], ['b', ,2]]");
  EXPECT_REPLY("ZPOPMIN z", "['a', ,1.5]");
  EXPECT_REPLY("ZPOPMIN z 1", "[['b', ,2]]");
  EXPECT_REPLY("ZMPOP 1 z MIN", "['z', [['c', ,3]]]");
  EXPECT_REPLY("ZUNION 1 z WITHSCORES", "[['d', ,4]]");
  EXPECT_REPLY("ZRANDMEMBER z -2 WITHSCORES", "[['d', ,4], ['d', ,4]]");
}

TEST_P(ZSetCommandTest, OnlyChangesAreAnnounced) {
  EXPECT_EQ(events_of("ZADD z 9 a"), "zadd z");
  EXPECT_EQ(events_of("ZADD z INCR 1 a"), "zincr z");
  EXPECT_EQ(events_of("ZPOPMIN z"), "zpopmin z");
  EXPECT_EQ(events_of("ZUNIONSTORE d 1 z"), "zunionstore d");
  EXPECT_EQ(events_of("ZINTERSTORE d 1 z"), "zinterstore d");
  EXPECT_EQ(events_of("ZDIFFSTORE d 1 z"), "zdiffstore d");
  EXPECT_EQ(effects_of("ZINCRBY z 1 a"), "ZINCRBY z 1 a");
  for (const char* request : {"ZADD z 3 c", "ZADD z NX 9 c", "ZINCRBY z 0 c", "ZREM z x", "ZPOPMIN z 0"}) {
    EXPECT_EQ(effects_of(request), "") << request;
  }
}

TEST_P(ZSetCommandTest, OtherTypesAreRefused) {
  for (const char* request : {"ZADD s XX 1 a", "ZINCRBY s 1 a", "ZREM s a", "ZCARD s", "ZSCORE s a",
                              "ZMSCORE s a", "ZRANK s a", "ZRANDMEMBER s", "ZRANDMEMBER s 0", "ZSCAN s 0",
                              "ZRANGE s 0 1", "ZRANGESTORE z s 0 1", "ZCOUNT s 0 1", "ZREMRANGEBYRANK s 0 1",
                              "ZPOPMIN s 0", "ZMPOP 2 s z MIN", "ZINTER 2 missing s", "ZDIFFSTORE z 1 s"}) {
    EXPECT_REPLY(request, kWrongTypeReply);
  }
  EXPECT_REPLY("ZCARD z", "4");
}

using ZSetThresholdTest = CommandTest;

TEST_F(ZSetThresholdTest, AStoredRangeKeepsMinusZeroUnlessItWasPackedOnTheWay) {
  run("CONFIG SET zset-max-listpack-entries 2");
  run("ZADD z -0 a -0 b -0 c");
  run("ZRANGESTORE copy z 0 -1");
  EXPECT_REPLY("ZMSCORE copy a b c", "['-0', '-0', '-0']");
  run("ZRANGESTORE copy z inf -inf BYSCORE REV");
  EXPECT_REPLY("ZMSCORE copy a b c", "['-0', '0', '0']");
}

TEST_F(ZSetThresholdTest, ASetGrowsOutOfItsListpackAndAStoredOneStartsAfresh) {
  run("CONFIG SET zset-max-listpack-entries 2 zset-max-listpack-value 3");
  run("ZADD z 1 a 2 bcd");
  EXPECT_REPLY("OBJECT ENCODING z", "'listpack'");
  run("ZADD z 3 e");
  run("ZREM z e");
  EXPECT_REPLY("OBJECT ENCODING z", "'skiplist'");
  run("ZUNIONSTORE z 1 z");
  EXPECT_REPLY("OBJECT ENCODING z", "'listpack'");
  run("ZADD z 1 a 1 a 1 a");
  EXPECT_REPLY("OBJECT ENCODING z", "'skiplist'");
  run("ZADD long 1 four");
  run("ZRANGESTORE copy long 0 -1");
  EXPECT_REPLY("OBJECT ENCODING copy", "'skiplist'");
}

}  // namespace
}  // namespace dunlin
