#include <fmt/format.h>

#include <deque>

#include "support/command_test.h"

namespace dunlin {
namespace {

class StreamTest : public CommandTest {
 public:
  /// Gives `s` the entries 1-0 to `count`-0.
  void fill(int count) {
    for (int i = 1; i <= count; ++i) run(fmt::format("XADD s {0} f {0}", i));
  }

  /// The IDs in a list of entries.
  std::string ids(std::string_view line) {
    std::string text;
    for (const RespValue& entry : query(line).elements) text += entry.elements.at(0).text + ' ';
    return text;
  }

  std::string lag() { return query("XINFO GROUPS s").elements.at(0)["lag"].show(); }

  TestClient other{core()};
};

TEST_F(StreamTest, IdsFollowTheClockAndNeverGoBack) {
  EXPECT_REPLY("XADD s * a 1", "'1700000000000-0'");
  EXPECT_REPLY("XADD s * a 1", "'1700000000000-1'");
  advance(5);
  EXPECT_REPLY("XADD s * a 1", "'1700000000005-0'");
  EXPECT_REPLY("XADD s 1800000000000-18446744073709551615 a 1", "'1800000000000-18446744073709551615'");
  EXPECT_REPLY("XADD s 1800000000000-* a 1", "-ERR The ID specified in XADD is equal or smaller...");
  EXPECT_REPLY("XADD s * a 1", "'1800000000001-0'");
  EXPECT_REPLY("XADD s 1800000000001-* a 1", "'1800000000001-1'");
  run("XADD s 18446744073709551615-18446744073709551615 a 1");
  EXPECT_REPLY("XADD s * a 1", "-ERR The stream has exhausted the last possible ID...");
  EXPECT_REPLY("XLEN s", "7");
}

TEST_F(StreamTest, ARefusedEntryMakesNoKey) {
  EXPECT_REPLY("XADD s 0-0 a 1", "-ERR The ID specified in XADD must be greater than 0-0");
  EXPECT_REPLY("XADD s x a 1", "-ERR Invalid stream ID specified as stream command argument");
  EXPECT_REPLY("XADD s * a 1 b", "-ERR wrong number of arguments for 'xadd' command");
  EXPECT_REPLY("XADD s MAXLEN 1 LIMIT 5 * a 1", "-ERR syntax error, LIMIT cannot be used without the...");
  EXPECT_REPLY("XADD s NOMKSTREAM * a 1", "nil");
  EXPECT_REPLY("XGROUP CREATE s g x MKSTREAM", "-ERR Invalid stream ID...");
  EXPECT_REPLY("EXISTS s", "0");
}

TEST_F(StreamTest, AnEmptyStreamKeepsItsKeyAndItsLastId) {
  fill(2);
  EXPECT_EQ(events_of("XDEL s 1 2 3"), "xdel s");
  EXPECT_EQ(events_of("XADD s MAXLEN 0 3 a 1"), "xadd s; xtrim s");
  run("COPY s t");
  EXPECT_REPLY("TYPE t", "+stream");
  EXPECT_REPLY("OBJECT ENCODING t", "'stream'");
  EXPECT_REPLY("XLEN t", "0");
  EXPECT_REPLY("XADD t 3-* a 1", "'3-1'");
}

TEST_F(StreamTest, RangesGoBothWays) {
  run("CONFIG SET stream-node-max-entries 2");
  fill(5);
  run("XADD s 5-1 a b c d");
  EXPECT_REPLY("XRANGE s 5 5", "[['5-0', ['f', '5']], ['5-1', ['a', 'b', 'c', 'd']]]");
  EXPECT_EQ(ids("XRANGE s (1-0 (4-0"), "2-0 3-0 ");
  EXPECT_EQ(ids("XREVRANGE s + - COUNT 3"), "5-1 5-0 4-0 ");
  EXPECT_REPLY("XRANGE s 4 2", "[]");
  EXPECT_REPLY("XRANGE s - + COUNT 0", "nil-array");
  EXPECT_REPLY("XRANGE s - (0-0", "-ERR invalid end ID for the interval");
}

TEST_F(StreamTest, ApproximateTrimsArePassedOnAsExactOnes) {
  run("CONFIG SET stream-node-max-entries 3");
  fill(14);
  EXPECT_EQ(effects_of("XTRIM s MAXLEN ~ 12"), "");
  EXPECT_EQ(effects_of("XTRIM s MAXLEN ~ 1 LIMIT 5"), "XTRIM s MAXLEN = 11");
  EXPECT_EQ(effects_of("XTRIM s MINID ~ 9"), "XTRIM s MINID = 7-0");
  EXPECT_EQ(effects_of("XADD s NOMKSTREAM MAXLEN ~ 4 * a 1"), "XADD s MAXLEN = 6 1700000000000-0 a 1");
  EXPECT_EQ(effects_of("XADD s * a 1"), "XADD s 1700000000000-1 a 1");
  EXPECT_REPLY("XTRIM s MINID 12", "2");
}

TEST_F(StreamTest, AcknowledgingAndClaimingCountAsReads) {
  run("XGROUP CREATE s g 0 MKSTREAM");
  for (const char* form : {"XACK {} g 1", "XCLAIM {} g c 0 1", "XAUTOCLAIM {} g c 0 1"}) {
    for (const char* key : {"s", "missing"}) run(fmt::format(fmt::runtime(form), key));
  }
  EXPECT_EQ(client.info("keyspace_hits"), "3");
  EXPECT_EQ(client.info("keyspace_misses"), "3");
}

TEST_F(StreamTest, SetIdChecksTheHistory) {
  EXPECT_REPLY("XSETID s 1", "-ERR no such key");
  fill(3);
  EXPECT_REPLY("XSETID s 2", "-ERR The ID specified in XSETID is smaller than the target stream top item");
  EXPECT_REPLY("XSETID s 9 ENTRIESADDED 2", "-ERR The entries_added specified in XSETID is smaller...");
  EXPECT_EQ(effects_of("XSETID s 9 ENTRIESADDED 7 MAXDELETEDID 8"),
            "XSETID s 9 ENTRIESADDED 7 MAXDELETEDID 8");
  EXPECT_REPLY("XSETID s 7", "-ERR The ID specified in XSETID is smaller than current max_deleted_entry_id");
  EXPECT_REPLY(
      "XINFO STREAM s",
      "['length', 3, 'radix-tree-keys', 1, 'radix-tree-nodes', 1, 'last-generated-id', '9-0', "
      "'max-deleted-entry-id', '8-0', 'entries-added', 7, 'recorded-first-entry-id', '1-0', 'groups', 0, "
      "'first-entry', ['1-0', ['f', '1']], 'last-entry', ['3-0', ['f', '3']]]");
}

TEST_F(StreamTest, ReadAnswersForStreamsThatHaveSomething) {
  fill(2);
  EXPECT_REPLY("XREAD COUNT 1 STREAMS none s 0 0", "[['s', [['1-0', ['f', '1']]]]]");
  EXPECT_REPLY("XREAD STREAMS s $", "nil-array");
  EXPECT_REPLY("XREAD STREAMS s t 0", "-ERR Unbalanced 'xread' list of streams...");
  run("HELLO 3");
  EXPECT_REPLY("XREAD STREAMS s +", "{'s': [['2-0', ['f', '2']]]}");
}

TEST_F(StreamTest, PlusReadsTheLastEntryThatIsLeft) {
  run("XGROUP CREATE s g 0 MKSTREAM");
  EXPECT_REPLY("XREAD STREAMS s +", "nil-array");
  fill(2);
  run("XDEL s 2");
  EXPECT_REPLY("XREAD STREAMS s +", "[['s', [['1-0', ['f', '1']]]]]");
  run("XDEL s 1");
  EXPECT_REPLY("XREAD STREAMS s +", "nil-array");
  EXPECT_EQ(other.run("XREAD BLOCK 0 STREAMS s +"), "");
  run("XADD s 3 f 3");
  EXPECT_EQ(other.received(), "[['s', [['3-0', ['f', '3']]]]]");
}

TEST_F(StreamTest, AWaitingReaderGetsWhatCameAfterItBegan) {
  fill(1);
  EXPECT_EQ(other.run("XREAD BLOCK 0 STREAMS t s $ $"), "");
  run("XDEL s 1");
  run("SET s text");
  run("DEL s");
  run("XADD s 1 old 1");
  EXPECT_EQ(other.received(), "");
  for (const char* line : {"MULTI", "XADD s 2 a 1", "XADD s 3 a 2", "EXEC"}) run(line);
  EXPECT_EQ(other.received(), "[['s', [['2-0', ['a', '1']], ['3-0', ['a', '2']]]]]");
}

TEST_F(StreamTest, WaitsEndOnTimeAndNeverBeginInATransaction) {
  EXPECT_EQ(other.run("XREAD BLOCK 100 STREAMS s $"), "");
  advance(101);
  EXPECT_EQ(other.received(), "nil-array");
  run("MULTI");
  run("XREAD BLOCK 0 STREAMS s $");
  EXPECT_REPLY("EXEC", "[nil-array]");
  EXPECT_REPLY("XREAD BLOCK -1 STREAMS s $", "-ERR timeout is negative");
}

TEST_F(StreamTest, GroupsAndConsumersComeAndGo) {
  EXPECT_REPLY("XGROUP CREATE s g $", "-ERR The XGROUP subcommand requires the key to exist...");
  EXPECT_EQ(events_of("XGROUP CREATE s g $ MKSTREAM"), "xgroup-create s");
  EXPECT_REPLY("XGROUP CREATE s g $", "-BUSYGROUP Consumer Group name already exists");
  EXPECT_EQ(events_of("XGROUP CREATECONSUMER s g c"), "xgroup-createconsumer s");
  EXPECT_REPLY("XGROUP CREATECONSUMER s g c", "0");
  fill(2);
  run("XREADGROUP GROUP g c STREAMS s >");
  EXPECT_REPLY("XGROUP DELCONSUMER s g c", "2");
  EXPECT_REPLY("XPENDING s g", "[0, nil, nil, nil-array]");
  EXPECT_EQ(events_of("XGROUP SETID s g 1 ENTRIESREAD 1"), "xgroup-setid s");
  EXPECT_EQ(lag(), "1");
  EXPECT_EQ(events_of("XGROUP DESTROY s g"), "xgroup-destroy s");
  EXPECT_REPLY("XGROUP SETID s g 0", "-NOGROUP No such consumer group 'g' for key name 's'");
}

class StreamGroupTest : public StreamTest {
 public:
  StreamGroupTest() {
    fill(4);
    run("XGROUP CREATE s g 0");
  }
};

TEST_F(StreamGroupTest, ConsumersShareTheEntriesUntilTheyAcknowledge) {
  EXPECT_REPLY("XREADGROUP GROUP g a COUNT 1 STREAMS s >", "[['s', [['1-0', ['f', '1']]]]]");
  run("XREADGROUP GROUP g b COUNT 2 STREAMS s >");
  run("XREADGROUP GROUP g c NOACK STREAMS s >");
  EXPECT_REPLY("XREADGROUP GROUP g a STREAMS s >", "nil-array");
  EXPECT_REPLY("XPENDING s g", "[3, '1-0', '3-0', [['a', '1'], ['b', '2']]]");
  advance(40);
  run("XDEL s 2");
  EXPECT_REPLY("XREADGROUP GROUP g b STREAMS s 0", "[['s', [['2-0', nil-array], ['3-0', ['f', '3']]]]]");
  EXPECT_REPLY("XPENDING s g - + 9 b", "[['2-0', 'b', 40, 1], ['3-0', 'b', 0, 2]]");
  EXPECT_REPLY("XPENDING s g IDLE 1 (1-0 + 9", "[['2-0', 'b', 40, 1]]");
  EXPECT_REPLY("XACK s g 1 x", "-ERR Invalid stream ID...");
  EXPECT_REPLY("XACK s g 1 2 2 4", "2");
  EXPECT_REPLY("XINFO CONSUMERS s g",
               "[['name', 'a', 'pending', 0, 'idle', 40, 'inactive', 40], "
               "['name', 'b', 'pending', 1, 'idle', 0, 'inactive', 40], "
               "['name', 'c', 'pending', 0, 'idle', 40, 'inactive', -1]]");
}

TEST_F(StreamGroupTest, ReadsArePassedOnAsWhatTheyDid) {
  EXPECT_EQ(effects_of("XREADGROUP GROUP g a COUNT 1 STREAMS s >"),
            "MULTI; XCLAIM s g a 0 1-0 TIME 1700000000000 RETRYCOUNT 1 FORCE JUSTID LASTID 1-0; "
            "XGROUP SETID s g 1-0 ENTRIESREAD 1; EXEC");
  EXPECT_EQ(effects_of("XREADGROUP GROUP g a NOACK STREAMS s >"), "XGROUP SETID s g 4-0 ENTRIESREAD 4");
  EXPECT_EQ(effects_of("XREADGROUP GROUP g a STREAMS s 0"),
            "XCLAIM s g a 0 1-0 TIME 1700000000000 RETRYCOUNT 2 FORCE JUSTID LASTID 4-0");
  EXPECT_EQ(effects_of("XREADGROUP GROUP g b STREAMS s >"), "XGROUP CREATECONSUMER s g b");
  EXPECT_EQ(effects_of("XREADGROUP GROUP g b STREAMS s >"), "");
  EXPECT_EQ(effects_of("XCLAIM s g b 0 9 LASTID 8"), "XGROUP SETID s g 8-0 ENTRIESREAD -1");
  EXPECT_EQ(effects_of("XACK s g 1"), "XACK s g 1");
}

TEST_F(StreamGroupTest, ClaimTakesOnlyWhatHasWaited) {
  run("XREADGROUP GROUP g a COUNT 2 STREAMS s >");
  advance(100);
  EXPECT_REPLY("XCLAIM s g b 101 1", "[]");
  EXPECT_REPLY("XCLAIM s g b 100 1 1 3", "[['1-0', ['f', '1']]]");
  EXPECT_REPLY("XCLAIM s g b 0 2 3 9 FORCE JUSTID IDLE 7 RETRYCOUNT 5", "['2-0', '3-0']");
  EXPECT_REPLY("XPENDING s g - + 9", "[['1-0', 'b', 0, 2], ['2-0', 'b', 7, 5], ['3-0', 'b', 7, 5]]");
  EXPECT_REPLY("XCLAIM s g b 0 1 TIME", "-ERR Unrecognized XCLAIM option 'TIME'");
  EXPECT_REPLY("XCLAIM s g b 0 1 idle x", "-ERR Invalid IDLE option argument for XCLAIM");
}

TEST_F(StreamGroupTest, AutoClaimScansAndDropsWhatIsGone) {
  run("XREADGROUP GROUP g a STREAMS s >");
  run("XDEL s 2");
  EXPECT_REPLY("XAUTOCLAIM s g b 0 - COUNT 2", "['3-0', [['1-0', ['f', '1']]], ['2-0']]");
  EXPECT_REPLY("XAUTOCLAIM s g b 0 3 JUSTID", "['0-0', ['3-0', '4-0'], []]");
  EXPECT_REPLY("XPENDING s g", "[3, '1-0', '4-0', [['b', '3']]]");
  EXPECT_REPLY("XAUTOCLAIM s g b 0 - COUNT 0", "-ERR COUNT must be > 0");
}

TEST_F(StreamGroupTest, LagIsUnknownWhileADeletionLiesAhead) {
  EXPECT_EQ(lag(), "4");
  run("XREADGROUP GROUP g a COUNT 1 STREAMS s >");
  EXPECT_EQ(lag(), "3");
  run("XDEL s 3");
  EXPECT_EQ(lag(), "nil");
  run("XREADGROUP GROUP g a STREAMS s >");
  EXPECT_EQ(lag(), "0");
}

TEST_F(StreamGroupTest, FullInfoNestsGroupsAndConsumers) {
  run("XREADGROUP GROUP g a COUNT 2 STREAMS s >");
  run("HELLO 3");
  EXPECT_EQ(
      query("XINFO STREAM s FULL COUNT 1")["groups"].show(),
      "[{'name': 'g', 'last-delivered-id': '2-0', 'entries-read': 2, 'lag': 2, 'pel-count': 2, "
      "'pending': [['1-0', 'a', 1700000000000, 1]], 'consumers': [{'name': 'a', 'seen-time': 1700000000000, "
      "'active-time': 1700000000000, 'pel-count': 2, 'pending': [['1-0', 1700000000000, 1]]}]}]");
}

TEST_F(StreamGroupTest, WaitingConsumersTakeTurns) {
  TestClient third(core());
  run("XGROUP SETID s g $");
  other.run("XREADGROUP GROUP g a BLOCK 0 STREAMS s >");
  third.run("XREADGROUP GROUP g b BLOCK 0 STREAMS s >");
  run("XADD s 5 f 5");
  EXPECT_EQ(other.received(), "[['s', [['5-0', ['f', '5']]]]]");
  EXPECT_EQ(third.received(), "");
  run("XADD s 6 f 6");
  EXPECT_EQ(third.received(), "[['s', [['6-0', ['f', '6']]]]]");
}

TEST_F(StreamGroupTest, AnEntryRunsOnlyTwoOfAGroupsWaitersAgain) {
  run("XGROUP SETID s g $");
  run("XGROUP CREATE s h $");
  std::deque<TestClient> crowd;
  for (int i = 0; i < 50; ++i)
    crowd.emplace_back(core()).run(fmt::format("XREADGROUP GROUP g c{} COUNT 1 BLOCK 0 STREAMS s >", i));
  crowd.emplace_back(core()).run("XREADGROUP GROUP h c BLOCK 0 STREAMS s >");
  other.run("XREAD BLOCK 0 STREAMS s $");
  run("CONFIG RESETSTAT");
  run("XADD s 5 f 5");
  EXPECT_EQ(client.info("keyspace_hits"), "4") << "two of g, one of h, and the lone reader";
  for (TestClient* served : {&crowd.front(), &crowd.back(), &other})
    EXPECT_EQ(served->received(), "[['s', [['5-0', ['f', '5']]]]]");

  for (const char* line : {"MULTI", "XADD s 6 f 6", "XADD s 7 f 7", "EXEC"}) run(line);
  EXPECT_EQ(crowd[1].received(), "[['s', [['6-0', ['f', '6']]]]]");
  EXPECT_EQ(crowd[2].received(), "[['s', [['7-0', ['f', '7']]]]]");
  EXPECT_EQ(client.info("blocked_clients"), "47");
  run("XGROUP DESTROY s g");
  EXPECT_EQ(client.info("blocked_clients"), "0");
  EXPECT_EQ(client.info("total_blocking_keys_on_nokey"), "0");
}

TEST_F(StreamGroupTest, AWaitingConsumerHearsWhenItsGroupIsGone) {
  for (const std::string_view removal : {"XGROUP DESTROY t g", "DEL t", "FLUSHALL", "SET t text"}) {
    run("XGROUP CREATE t g $ MKSTREAM");
    EXPECT_EQ(other.run("XREADGROUP GROUP g a BLOCK 0 STREAMS t >"), "");
    run(removal);
    EXPECT_TRUE(other.received().starts_with(removal.starts_with("SET") ? "-WRONGTYPE" : "-NOGROUP"))
        << removal;
  }
}

TEST_F(StreamGroupTest, OnlyChangesToEntriesDisturbAWatch) {
  for (const std::string_view change : {"XREADGROUP GROUP g a STREAMS s >", "XDEL s 1"}) {
    run("WATCH s");
    other.run(change);
    run("MULTI");
    EXPECT_REPLY("EXEC", change.starts_with("XDEL") ? "nil-array" : "[]");
  }
}

TEST_F(StreamGroupTest, KeysAreFoundWhateverTheConsumerIsCalled) {
  EXPECT_REPLY("COMMAND GETKEYS XREADGROUP COUNT 1 GROUP g STREAMS STREAMS a b > >", "['a', 'b']");
}

}  // namespace
}  // namespace dunlin
