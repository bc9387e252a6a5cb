#include <fmt/format.h>

#include "dunlin/engine/client.h"
#include "support/command_test.h"

namespace dunlin {
namespace {

/// `s` has the entries 1-0 to 5-0, and ada of the group `g` has the first four pending.
class StreamClaimTest : public CommandTest {
 public:
  StreamClaimTest() {
    for (int i = 1; i <= 5; ++i) run(fmt::format("XADD s {} f v", i));
    run("XGROUP CREATE s g 0");
    run("XREADGROUP GROUP g ada COUNT 4 STREAMS s >");
  }

  static std::string ids_in(const RespValue& entries) {
    std::string text;
    for (const RespValue& entry : entries.elements) text += entry.elements.at(0).text + ' ';
    return text;
  }
  std::string entries() { return ids_in(query("XRANGE s - +")); }
  std::string pending(std::string_view group = "g") {
    return ids_in(query(fmt::format("XPENDING s {} - + 99", group)));
  }
  /// What bob gets from a read with these options.
  std::string claimed(std::string_view options) {
    const RespValue reply = query(fmt::format("XREADGROUP GROUP g bob {} STREAMS s >", options));
    return reply.elements.empty() ? "" : ids_in(reply.elements[0].elements.at(1));
  }

  TestClient other{core()};
};

TEST_F(StreamClaimTest, DeletionKeepsDropsOrRespectsReferences) {
  EXPECT_EQ(effects_of("XDELEX s IDS 2 1 9"), "XDEL s 1-0");
  EXPECT_EQ(effects_of("XDELEX s DELREF IDS 2 1 2"), "MULTI; XACK s g 1-0 2-0; XDEL s 2-0; EXEC");
  run("XACK s g 3");
  EXPECT_REPLY("XDELEX s IDS 4 2 3 4 5 ACKED", "[-1, 1, 2, 2]");
  EXPECT_EQ(entries(), "4-0 5-0 ");
  EXPECT_EQ(events_of("XDELEX s KEEPREF IDS 1 4"), "xdel s");
  EXPECT_EQ(pending(), "4-0 ");
  EXPECT_REPLY("XDELEX none IDS 2 1 2", "[-1, -1]");
  EXPECT_REPLY("XDELEX s IDS 2 5 x", "-ERR Invalid stream ID...");
  EXPECT_REPLY("XDELEX s IDS 2 5", "-ERR The `numids` parameter must match...");
  EXPECT_REPLY("XDELEX s ACKED DELREF IDS 1 5", kSyntaxReply);
  EXPECT_EQ(entries(), "5-0 ");
}

TEST_F(StreamClaimTest, TheLastGroupToAcknowledgeDeletes) {
  run("XGROUP CREATE s h 0");
  run("XREADGROUP GROUP h ada COUNT 2 STREAMS s >");
  EXPECT_REPLY("XACKDEL s g ACKED IDS 3 1 3 5", "[2, 2, -1]");
  EXPECT_EQ(effects_of("XACKDEL s h ACKED IDS 1 1"), "MULTI; XACK s h 1-0; XDEL s 1-0; EXEC");
  EXPECT_REPLY("XACKDEL s g DELREF IDS 2 2 2", "[1, -1]");
  EXPECT_EQ(pending("h"), "");
  EXPECT_REPLY("XACKDEL s none IDS 1 4", "[-1]");
  EXPECT_EQ(entries(), "3-0 4-0 5-0 ");
}

TEST_F(StreamClaimTest, TrimsFollowTheSameRules) {
  run("XACK s g 1 3");
  EXPECT_EQ(effects_of("XTRIM s MAXLEN 0 ACKED"), "MULTI; XTRIM s MAXLEN = 4; XDEL s 3-0; EXEC");
  EXPECT_EQ(entries(), "2-0 4-0 5-0 ");
  EXPECT_EQ(effects_of("XTRIM s MAXLEN 0 ACKED"), "");
  EXPECT_EQ(effects_of("XADD s DELREF MINID ~ 9 LIMIT 1 6 f v"),
            "MULTI; XADD s MAXLEN = 3 6-0 f v; XACK s g 2-0; EXEC");
  EXPECT_EQ(effects_of("XTRIM s KEEPREF MINID 5"), "XTRIM s MINID = 5-0");
  EXPECT_EQ(pending(), "4-0 ");
}

TEST_F(StreamClaimTest, ATrimDropsInEveryGroupOnlyTheReferencesToWhatItRemoves) {
  run("XGROUP CREATE s h 2");
  run("XREADGROUP GROUP h ada STREAMS s >");
  run("XDEL s 2");
  EXPECT_EQ(effects_of("XTRIM s MAXLEN 9 DELREF"), "");
  EXPECT_REPLY("XTRIM s MAXLEN 2 DELREF", "2");
  EXPECT_EQ(pending(), "2-0 4-0 ");
  EXPECT_EQ(pending("h"), "4-0 5-0 ");
}

TEST_F(StreamClaimTest, ClaimTakesTheLongestIdleFirstAndThenNewEntries) {
  run("XCLAIM s g ada 0 3 IDLE 500 JUSTID");
  advance(100);
  EXPECT_REPLY("XREADGROUP GROUP g bob CLAIM 200 STREAMS s >",
               "[['s', [['3-0', ['f', 'v'], 600, 1], ['5-0', ['f', 'v'], 0, 0]]]]");
  run("XDEL s 1");
  EXPECT_EQ(claimed("CLAIM 100 COUNT 1"), "2-0 ");
  EXPECT_EQ(claimed("CLAIM 0"), "4-0 3-0 5-0 2-0 ");
  EXPECT_EQ(pending(), "1-0 2-0 3-0 4-0 5-0 ");
  run("XGROUP DELCONSUMER s g bob");
  EXPECT_EQ(claimed("CLAIM 0"), "");
  EXPECT_REPLY("XREAD CLAIM 0 STREAMS s 0", "-ERR The CLAIM option is only supported by XREADGROUP...");
  EXPECT_REPLY("XREADGROUP GROUP g bob CLAIM -1 STREAMS s >",
               "-ERR min-idle-time must be a positive integer");
}

TEST_F(StreamClaimTest, AWaitingReaderWakesWhenAnEntryFallsDue) {
  run("XGROUP SETID s g $");
  TestClient third(core());
  EXPECT_EQ(other.run("XREADGROUP GROUP g bob COUNT 4 BLOCK 0 CLAIM 100 STREAMS s >"), "");
  EXPECT_EQ(third.run("XREADGROUP GROUP g eve COUNT 1 BLOCK 0 CLAIM 100 STREAMS s >"), "");
  advance(99);
  EXPECT_EQ(other.received(), "");
  advance(1);
  EXPECT_TRUE(other.received().contains("['4-0', ['f', 'v'], 100, 1]"));
  EXPECT_EQ(third.received(), "");
  advance(100);
  EXPECT_EQ(third.received(), "[['s', [['1-0', ['f', 'v'], 100, 2]]]]");
}

TEST_F(StreamClaimTest, AWaitingReaderHearsOfOthersDeliveries) {
  run("XACK s g 1 2 3 4");
  run("XGROUP SETID s g $");
  TestClient hasty(core());
  other.run("XREADGROUP GROUP g bob BLOCK 0 CLAIM 1000 STREAMS s >");
  hasty.run("XREADGROUP GROUP g eve BLOCK 0 CLAIM 50 STREAMS s >");
  run("XCLAIM s g ada 0 5 FORCE JUSTID");
  advance(50);
  EXPECT_EQ(hasty.received(), "[['s', [['5-0', ['f', 'v'], 50, 1]]]]");
  EXPECT_EQ(other.received(), "");
  run("XNACK s g FAIL IDS 1 5");
  EXPECT_TRUE(other.received().starts_with("[['s', [['5-0'"));
}

TEST_F(StreamClaimTest, ReleasedEntriesAreClaimedFirstInTheOrderOfTheirRelease) {
  EXPECT_EQ(effects_of("XNACK s g FAIL IDS 1 3"), "XNACK s g FAIL IDS 1 3");
  EXPECT_REPLY("XNACK s g SILENT IDS 3 4 1 5", "2");
  EXPECT_REPLY("XNACK s g FATAL IDS 2 5 9 FORCE", "1");
  EXPECT_REPLY("XNACK s g FATAL RETRYCOUNT 7 IDS 1 3", "1");
  EXPECT_REPLY("XPENDING s g - + 9",
               "[['1-0', '', -1, 0], ['2-0', 'ada', 0, 1], ['3-0', '', -1, 7], ['4-0', '', -1, 0], "
               "['5-0', '', -1, 9223372036854775807]]");
  EXPECT_REPLY("XPENDING s g", "[5, '1-0', '5-0', [['ada', '1']]]");
  run("XGROUP SETID s g $");
  run("COPY s copy");
  EXPECT_EQ(claimed("CLAIM 60000"), "4-0 1-0 5-0 3-0 ");
  run("RENAME copy s");
  EXPECT_REPLY("XCLAIM s g eve 60000 1 2 JUSTID", "['1-0']");
  run("XDEL s 4");
  EXPECT_REPLY("XAUTOCLAIM s g eve 60000 0 JUSTID", "['0-0', ['3-0', '5-0'], ['4-0']]");
  EXPECT_REPLY("XNACK s g LOUD IDS 1 1", "-ERR mode must be SILENT, FAIL, or FATAL");
  EXPECT_REPLY("XNACK s g FAIL IDS 1 1 2", "-ERR Unrecognized XNACK option '2'");
}

TEST_F(StreamClaimTest, MaxcountBoundsAllStreamsTogether) {
  run("COPY s t");
  EXPECT_REPLY("XREAD COUNT 2 MAXCOUNT 3 STREAMS s t s 3 0 0",
               "[['s', [['4-0', ['f', 'v']], ['5-0', ['f', 'v']]]], ['t', [['1-0', ['f', 'v']]]]]");
  EXPECT_REPLY("XREADGROUP GROUP g ada MAXCOUNT 1 STREAMS s t > >", "[['s', [['5-0', ['f', 'v']]]]]");
  EXPECT_EQ(query("XPENDING t g").elements.at(0).integer(), 4);
  EXPECT_REPLY("XREADGROUP GROUP g ada MAXCOUNT 1 STREAMS t s 0 0", "[['t', [['1-0', ['f', 'v']]]]]");
  EXPECT_REPLY("XREAD COUNT 2 MAXCOUNT 1 STREAMS s 0",
               "-ERR MAXCOUNT must be greater than or equal to COUNT");
  EXPECT_REPLY("XREAD MAXSIZE 0 STREAMS s 0", "-ERR MAXSIZE must be a positive integer");
  EXPECT_REPLY("COMMAND GETKEYS XREADGROUP GROUP g c MAXCOUNT 1 CLAIM 5 STREAMS s t > >", "['s', 't']");
}

TEST_F(StreamClaimTest, MaxsizeLetsOneEntryThroughAndLeavesTheRestUntouched) {
  for (int i = 6; i <= 9; ++i) run(fmt::format("XADD s {} f {}", i, std::string(1000, 'x')));
  EXPECT_EQ(claimed("MAXSIZE 1"), "5-0 ");
  EXPECT_EQ(claimed("MAXSIZE 3000"), "6-0 7-0 ");
  EXPECT_EQ(pending(), "1-0 2-0 3-0 4-0 5-0 6-0 7-0 ");
}

using IdempotentAddTest = CommandTest;

TEST_F(IdempotentAddTest, ARetryGetsTheFirstId) {
  EXPECT_EQ(effects_of("XADD s IDMP p a * f 1"), "XADD s IDMP p a 1700000000000-0 f 1");
  advance(5);
  EXPECT_REPLY("XADD s IDMP p a * f 2", "'1700000000000-0'");
  EXPECT_EQ(effects_of("XADD s IDMP p a MAXLEN 0 * f 2"), "");
  EXPECT_REPLY("XADD s IDMP q a * f 1", "'1700000000005-0'");
  EXPECT_REPLY("XADD s IDMPAUTO p * a 1 b 2", "'1700000000005-1'");
  EXPECT_REPLY("XADD s IDMPAUTO p * b 2 a 1", "'1700000000005-1'");
  EXPECT_REPLY("XADD s IDMPAUTO p * a 2 b 1", "'1700000000005-2'");
  run("COPY s t");
  EXPECT_REPLY("XADD t IDMP p a * f 2", "'1700000000000-0'");
  EXPECT_REPLY("XADD s IDMP p b 9999999999999 f 1",
               "-ERR syntax error, IDMP/IDMPAUTO can be used only with auto...");
}

// As found in a DUMP of Redis 8.8.0.
TEST_F(IdempotentAddTest, TheAutomaticIdIsThatOfRedis) {
  run("XADD s IDMPAUTO p * a 1");
  EXPECT_REPLY(R"(XADD s IDMP p "\x03KD\xff\xc7C2\x0c\xe2\xcb\x07\x99\x91\x04\xfc\x02" * other 2)",
               "'1700000000000-0'");
}

TEST_F(IdempotentAddTest, TheWindowBoundsAgeAndNumber) {
  run("CONFIG SET redis-version 8.8.0 stream-idmp-duration 7");
  run("XADD s IDMP p a * f 1");
  EXPECT_EQ(effects_of("XCFGSET s IDMP-MAXSIZE 2"), "XCFGSET s IDMP-DURATION 7 IDMP-MAXSIZE 2");
  for (const char* id : {"a", "b", "c", "a", "c"}) run(fmt::format("XADD s IDMP p {} * f 1", id));
  EXPECT_EQ(effects_of("XCFGSET s IDMP-DURATION 7"), "");
  EXPECT_REPLY("XLEN s", "5");
  advance(6999);
  EXPECT_TRUE(run("XINFO STREAM s")
                  .contains("'pids-tracked', 1, 'iids-tracked', 2, 'iids-added', 5, 'iids-duplicates', 1"));
  advance(1);
  EXPECT_TRUE(run("XINFO STREAM s").contains("'pids-tracked', 0, 'iids-tracked', 0"));
  EXPECT_REPLY("XADD s IDMP p c * f 1", "'1700000007000-0'");
  EXPECT_REPLY("XCFGSET s IDMP-DURATION 86401", "-ERR IDMP-DURATION must be between 1 and 86400 seconds");
  EXPECT_REPLY("XCFGSET s", "-ERR At least one parameter must be specified");
}

TEST_F(IdempotentAddTest, ProducersThatAreGoneDoNotPileUp) {
  const auto memory_after_visitors = [&](int first) {
    for (int i = first; i < first + 1000; ++i) {
      run(fmt::format("XADD s MAXLEN 0 IDMP visitor{:05} a * f 1", i * 7919 % 100'000));
      advance(1000);
    }
    return query("MEMORY USAGE s").integer();
  };
  const int64_t early = memory_after_visitors(0);
  EXPECT_LT(memory_after_visitors(1000), early * 3 / 2);
}

TEST_F(IdempotentAddTest, ARecordCanBeMadeForAnEntry) {
  run("XADD s * f 1");
  run("XADD s * f 2");
  EXPECT_REPLY("XIDMPRECORD s p a 1700000000000-1", "+OK");
  EXPECT_REPLY("XADD s IDMP p a * f 3", "'1700000000000-1'");
  EXPECT_REPLY("XIDMPRECORD s p a 1700000000000-0", "-ERR IID already exists...");
  EXPECT_REPLY("XIDMPRECORD s p b 5", "-ERR No such message in stream");
}

TEST_F(IdempotentAddTest, AReplayNeverDecidesAgainWhatIsADuplicate) {
  client.state().set_modes(kReplaying, true);
  run("XADD s IDMP p a 1700000000000-0 f 1");
  run("XADD s IDMP p a 1700000000000-1 f 1");
  advance(200'000);
  run("XADD s IDMP p a * f 1");
  EXPECT_REPLY("XLEN s", "2");
}

}  // namespace
}  // namespace dunlin
