#include <fmt/format.h>

#include "dunlin/engine/call.h"
#include "dunlin/server/core.h"
#include "support/command_test.h"
#include "support/process.h"

namespace dunlin {
namespace {

class BlockingTest : public CommandTest {
 public:
  TestClient first{core()};
  TestClient second{core()};
};

struct BlockingPop {
  const char* request;
  const char* fill;
  const char* reply;
  const char* effect;
};

constexpr BlockingPop kBlockingPops[] = {
    {"BLPOP x k 1", "RPUSH k a b", "['k', 'a']", "LPOP k"},
    {"BRPOP k x 1", "RPUSH k a b", "['k', 'b']", "RPOP k"},
    {"BLMPOP 1 2 x k RIGHT COUNT 5", "RPUSH k a b", "['k', ['b', 'a']]", "RPOP k 2"},
    {"BLMOVE k to left RIGHT 1", "RPUSH k a b", "'a'", "LMOVE k to left RIGHT"},
    {"BRPOPLPUSH k to 1", "RPUSH k a b", "'b'", "RPOPLPUSH k to"},
    {"BZPOPMIN x k 1", "ZADD k 1 a 2 b", "['k', 'a', '1']", "ZPOPMIN k"},
    {"BZPOPMAX x k 1", "ZADD k 1 a 2 b", "['k', 'b', '2']", "ZPOPMAX k"},
    {"BZMPOP 1 1 k MIN", "ZADD k 1 a 2 b", "['k', [['a', '1']]]", "ZPOPMIN k 1"},
};

TEST_F(BlockingTest, EachPopAnswersAlikeAtOnceAndAfterAWait) {
  for (const BlockingPop& pop : kBlockingPops) {
    run("FLUSHALL");
    run(pop.fill);
    EXPECT_REPLY(pop.request, pop.reply);

    run("FLUSHALL");
    EXPECT_REPLY_TO(first, pop.request, "");
    EXPECT_EQ(effects_of(pop.fill), fmt::format("{}; {}", pop.fill, pop.effect));
    EXPECT_EQ(first.received(), pop.reply);

    run("SET k string");
    EXPECT_REPLY(pop.request, kWrongTypeReply);
  }
}

TEST_F(BlockingTest, EachPopTimesOutInItsClientsProtocol) {
  second.run("HELLO 3");
  for (const BlockingPop& pop : kBlockingPops) {
    first.run(pop.request);
    second.run(pop.request);
    advance(1000);
    EXPECT_EQ(first.received(), "");
    advance(1);
    EXPECT_EQ(first.received(), "nil-array");
    EXPECT_EQ(second.received(), "nil");
  }
}

TEST_F(BlockingTest, NoneWaitsInsideATransaction) {
  run("MULTI");
  for (const BlockingPop& pop : kBlockingPops) run(pop.request);
  EXPECT_REPLY("EXEC", "[nil-array, nil-array, nil-array, nil, nil, nil-array, nil-array, nil-array]");
}

TEST_F(BlockingTest, TimeoutsAreCheckedAndRoundedUp) {
  EXPECT_REPLY("BLPOP k -1", "-ERR timeout is negative");
  EXPECT_REPLY("BLPOP k soon", "-ERR timeout is not a float or out of range");
  for (const char* timeout : {"inf", "1e300", "9223372036854775"})
    EXPECT_REPLY(fmt::format("BLPOP k {}", timeout), "-ERR timeout is out of range");
  first.run("BLPOP k 0.0001");
  second.run("BLPOP k 0");
  EXPECT_EQ(core().engine.end_turn(), clock.now + 2);
  advance(1'000'000);
  EXPECT_EQ(first.received(), "nil-array");
  EXPECT_EQ(second.received(), "");
}

TEST_F(BlockingTest, WaitersAreServedInOrderOfArrival) {
  second.run("BLPOP k k 0");
  first.run("BLPOP other k 0");
  EXPECT_REPLY("RPUSH k a", "1");
  EXPECT_REPLY_TO(second, "BLPOP k 0", "['k', 'a']");
  run("RPUSH k b c d");
  EXPECT_EQ(first.received(), "['k', 'b']");
  EXPECT_EQ(second.received(), "['k', 'c']");
  EXPECT_REPLY("LRANGE k 0 -1", "['d']");
}

TEST_F(BlockingTest, AWaiterSeesOnlyTheEndOfATransactionAndKeepsItsDeadline) {
  first.run("BLPOP k 1");
  advance(600);
  for (const char* line : {"MULTI", "RPUSH k a", "DEL k", "SET k string", "EXEC"}) run(line);
  EXPECT_EQ(first.received(), "");
  advance(401);
  EXPECT_EQ(first.received(), "nil-array");
}

TEST_F(BlockingTest, AWaiterForAnotherTypeIsPassedOver) {
  first.run("BLPOP k 0");
  second.run("BZPOPMIN k 0");
  run("ZADD k 1 a");
  EXPECT_EQ(second.received(), "['k', 'a', '1']");
  run("RPUSH k b");
  EXPECT_EQ(first.received(), "['k', 'b']");
}

TEST_F(BlockingTest, MovesWakeEachOtherRoundACircle) {
  first.run("BLMOVE b a LEFT LEFT 0");
  second.run("BLMOVE a b LEFT LEFT 0");
  run("RPUSH a x");
  EXPECT_EQ(first.received() + second.received(), "'x''x'");
  EXPECT_REPLY("LRANGE a 0 -1", "['x']");
}

TEST_F(BlockingTest, AMoveThatFailsLeavesTheElementToTheNext) {
  first.run("BLMOVE k to LEFT LEFT 0");
  second.run("BLPOP k 0");
  run("SET to string");
  run("RPUSH k a");
  EXPECT_EQ(first.received(), kWrongTypeReply);
  EXPECT_EQ(second.received(), "['k', 'a']");
}

TEST_F(BlockingTest, AWaiterThatHasLostPermissionIsRefused) {
  first.run("BLPOP k 0");
  Listeners gates;
  gates.add(
      core().events.gates, [](Call& call) { return call.name() == "blpop" ? Error("NOPERM no") : Status(); },
      GateOrder::kAcl);
  run("RPUSH k a");
  EXPECT_EQ(first.received(), "-NOPERM no");
  EXPECT_REPLY("LLEN k", "1");
}

TEST_F(BlockingTest, AKeyMayArriveInAnyWay) {
  run("SELECT 1");
  for (const char* arrival : {"MOVE k 0", "COPY k k DB 0", "SWAPDB 0 1"}) {
    run("DEL k");
    first.run("BLPOP k 0");
    run("RPUSH k a");
    EXPECT_EQ(first.received(), "");
    run(arrival);
    EXPECT_EQ(first.received(), "['k', 'a']") << arrival;
  }
  first.run("BLPOP k 0");
  for (const char* line : {"SELECT 0", "FLUSHALL", "RPUSH old a", "RENAME old k"}) run(line);
  EXPECT_EQ(first.received(), "['k', 'a']");
}

TEST_F(BlockingTest, EachDatabaseHasItsOwnWaiters) {
  first.run("BLPOP k 0");
  second.run("SELECT 9");
  second.run("BLPOP k 0");
  EXPECT_EQ(client.info("total_blocking_keys"), "2");
  for (const char* line : {"SELECT 15", "RPUSH k a", "SWAPDB 15 9"}) run(line);
  EXPECT_EQ(first.received(), "");
  EXPECT_EQ(second.received(), "['k', 'a']");
  EXPECT_EQ(client.info("total_blocking_keys"), "1");
}

TEST_F(BlockingTest, AWaitIsCountedOnceAndLeavesNothingBehind) {
  first.run("BLPOP a b 5");
  second.run("BLPOP b c 0");
  EXPECT_EQ(client.info("blocked_clients"), "2");
  EXPECT_EQ(client.info("clients_in_timeout_table"), "1");
  EXPECT_EQ(client.info("total_blocking_keys"), "3");
  run("RPUSH a x");
  second.disconnect();
  for (const char* field : {"blocked_clients", "clients_in_timeout_table", "total_blocking_keys"})
    EXPECT_EQ(client.info(field), "0") << field;
  EXPECT_TRUE(client.info("cmdstat_blpop").starts_with("calls=1,"));
}

class SocketWaitTest : public testing::Test {
 public:
  bool reaches(std::string_view field, std::string_view value) {
    return eventually([&] { return client.info(field) == value; });
  }

  ServerProcess server;
  SocketClient client = server.connect();
  SocketClient waiter = server.connect();
};

TEST_F(SocketWaitTest, APipelineGoesOnAfterEachWait) {
  waiter.send_bytes("INCR n\r\nBLPOP k 0\r\nINCR n\r\nBLPOP k 0.001\r\nINCR");
  EXPECT_EQ(waiter.read().show(), "1");
  ASSERT_TRUE(reaches("blocked_clients", "1"));
  waiter.send_bytes(" n\r\n");
  EXPECT_REPLY("GET n", "'1'");
  client.run("RPUSH k a");
  for (const char* reply : {"['k', 'a']", "2", "nil-array", "3"}) EXPECT_EQ(waiter.read().show(), reply);
}

TEST_F(SocketWaitTest, AClientThatLeavesTakesNoElement) {
  waiter.send_bytes("BLPOP k 0\r\nSET later v\r\n");
  ASSERT_TRUE(reaches("blocked_clients", "1"));
  {
    const Frozen frozen(server);  // so that it finds the push and the hang-up in the same turn
    client.send("RPUSH k a");
    waiter.close();
  }
  client.read();
  ASSERT_TRUE(reaches("connected_clients", "1"));
  EXPECT_REPLY("LLEN k", "1");
  EXPECT_REPLY("EXISTS later", "0");
}

TEST_F(SocketWaitTest, AKilledWaiterTakesNoElement) {
  const std::string id = waiter.run("CLIENT ID");
  waiter.send("BLPOP k 0");
  ASSERT_TRUE(reaches("blocked_clients", "1"));
  EXPECT_REPLY("CLIENT KILL ID " + id, "1");
  client.run("RPUSH k a");
  EXPECT_REPLY("LLEN k", "1");
  EXPECT_EQ(waiter.read_to_end(), "");
}

TEST_F(SocketWaitTest, APausedPipelineGoesOnInOrder) {
  client.run("CLIENT PAUSE 600000 WRITE");
  waiter.send_bytes("GET n\r\nINCR n\r\nGET n\r\nCLIENT PAUSE 5\r\nINCR n\r\n");
  ASSERT_TRUE(reaches("blocked_clients", "1"));
  client.run("CLIENT UNPAUSE");
  for (const char* reply : {"nil", "1", "'1'", "+OK", "2"}) EXPECT_EQ(waiter.read().show(), reply);
}

TEST_F(SocketWaitTest, ATransactionThatIsCutOffNeverRuns) {
  waiter.send_bytes("WATCH k\r\nMULTI\r\nSET k v\r\nEXE");
  ASSERT_TRUE(reaches("watching_clients", "1"));
  waiter.close();
  ASSERT_TRUE(reaches("watching_clients", "0"));
  EXPECT_REPLY("EXISTS k", "0");
}

TEST_F(SocketWaitTest, AWaiterStillGetsItsMessages) {
  waiter.run("HELLO 3");
  waiter.run("SUBSCRIBE a");
  waiter.send("BLPOP k 0");
  ASSERT_TRUE(reaches("blocked_clients", "1"));
  client.run("PUBLISH a hi");
  EXPECT_EQ(waiter.read().show(), ">['message', 'a', 'hi']");
}

}  // namespace
}  // namespace dunlin
