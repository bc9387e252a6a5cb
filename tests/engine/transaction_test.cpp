#include "dunlin/engine/call.h"
#include "dunlin/keyspace/keyspace.h"
#include "dunlin/server/core.h"
#include "support/command_test.h"

namespace dunlin {
namespace {

class TransactionTest : public CommandTest {
 public:
  void queue(std::initializer_list<const char*> lines) {
    EXPECT_REPLY("MULTI", "+OK");
    for (const char* line : lines) EXPECT_REPLY(line, "+QUEUED");
  }
  bool commits() {
    queue({"PING"});
    return run("EXEC") == "[+PONG]";
  }
  /// Whether a transaction that watches `k` goes through after another client has sent `line`.
  bool survives(std::string_view line) {
    run("WATCH k");
    other.run(line);
    return commits();
  }

  TestClient other{core()};
};

TEST_F(TransactionTest, NothingRunsBeforeExecAndAnErrorStopsNothing) {
  queue({"SET k a", "INCR k", "APPEND k b"});
  EXPECT_REPLY_TO(other, "GET k", "nil");
  EXPECT_REPLY("EXEC", "[+OK, -ERR value is not an integer or out of range, 2]");
  queue({});
  EXPECT_REPLY("EXEC", "[]");
}

TEST_F(TransactionTest, DiscardAndResetDropTheQueueAndTheWatches) {
  for (const char* ending : {"DISCARD", "RESET"}) {
    run("WATCH k");
    queue({"SET dropped v"});
    run(ending);
    EXPECT_REPLY("EXEC", "-ERR EXEC without MULTI");
    EXPECT_REPLY("DISCARD", "-ERR DISCARD without MULTI");
    other.run("SET k v");
    EXPECT_TRUE(commits());
    EXPECT_REPLY("EXISTS dropped", "0");
  }
}

TEST_F(TransactionTest, ARefusedRequestAbortsIt) {
  for (const char* refused : {"NOSUCH", "GET", "SHUTDOWN"}) {
    queue({"SET k v"});
    EXPECT_REPLY(refused, "-ERR ...");
    EXPECT_REPLY("EXEC", "-EXECABORT Transaction discarded because of previous errors.");
  }
  queue({"SET k v"});
  EXPECT_REPLY("EXEC now", "-EXECABORT Transaction discarded because of: wrong number of arguments ...");
  EXPECT_REPLY("EXISTS k", "0");
}

TEST_F(TransactionTest, NestingIsAnErrorThatDoesNotAbortIt) {
  queue({"INCR n"});
  EXPECT_REPLY("MULTI", "-ERR MULTI calls can not be nested");
  EXPECT_REPLY("WATCH k", "-ERR WATCH inside MULTI is not allowed");
  EXPECT_REPLY("EXEC", "[1]");
}

TEST_F(TransactionTest, GatesJudgeExecByWhatIsQueued) {
  queue({"SET k v"});
  Listeners gates;
  gates.add(
      core().events.gates,
      [](Call& call) { return (call.flags() & kWrite) != 0 ? Error("READONLY no writes") : Status(); },
      GateOrder::kReadOnly);
  EXPECT_REPLY("EXEC", "-EXECABORT Transaction discarded because of: READONLY no writes");
  EXPECT_TRUE(commits());
}

TEST_F(TransactionTest, SeveralEffectsAreFedAsOne) {
  queue({"SET a 1", "GET a", "SELECT 1", "SET b 2"});
  EXPECT_EQ(effects_of("EXEC"), "MULTI; SET a 1; SELECT 1; SET b 2; EXEC");
  queue({"GET b", "SET b 3"});
  EXPECT_EQ(effects_of("EXEC"), "SET b 3");
  queue({"GET b"});
  EXPECT_EQ(effects_of("EXEC"), "");
}

TEST_F(TransactionTest, OnlyChangesOfTheWatchedKeyDisturb) {
  for (const char* line : {"DEL k", "FLUSHALL", "SWAPDB 0 1", "SET other v"})
    EXPECT_TRUE(survives(line)) << line;
  for (const char* line : {"GET k", "SETNX k w", "PERSIST k", "LPUSH k a", "SWAPDB 1 2", "COPY k copy"}) {
    run("SET k v");
    EXPECT_TRUE(survives(line)) << line;
  }
  for (const char* line : {"SET k v", "EXPIRE k 100", "DEL k", "RENAME k new", "RENAME new k", "MOVE k 5",
                           "FLUSHDB", "FLUSHALL", "SWAPDB 0 1"}) {
    run("SET k v");
    EXPECT_FALSE(survives(line)) << line;
  }
  EXPECT_FALSE(survives("SWAPDB 0 1"));  // which brings the key back
}

TEST_F(TransactionTest, AWatchKeepsToItsDatabase) {
  other.run("SELECT 1");
  EXPECT_TRUE(survives("SET k v"));
  for (const char* line : {"SELECT 1", "WATCH k", "SELECT 0"}) run(line);
  EXPECT_FALSE(survives("SET k v"));
  EXPECT_EQ(client.info("total_watched_keys"), "0");
}

TEST_F(TransactionTest, ADisturbedExecIsNullAndClearsTheWatch) {
  for (const char* line : {"HELLO 3", "WATCH k", "SET k own"}) run(line);
  queue({"SET k queued"});
  EXPECT_REPLY("EXEC", "nil");
  EXPECT_REPLY("GET k", "'own'");
  for (const char* line : {"WATCH k", "SET k own", "UNWATCH"}) run(line);
  EXPECT_TRUE(commits());
}

TEST_F(TransactionTest, ExpiryDisturbsOnlyIfTheKeyWasAliveWhenWatched) {
  for (const bool unasked : {true, false}) {
    core().keyspace.expires_unasked = unasked;
    run("SET k v PX 10");
    run("WATCH k");
    advance(11);
    EXPECT_FALSE(commits());
  }
  ASSERT_EQ(run("DBSIZE"), "1");
  EXPECT_TRUE(survives("GET k"));
  ASSERT_EQ(run("DBSIZE"), "0");
  run("SET k v PX 10");
  advance(11);
  EXPECT_FALSE(survives("SET k w"));
}

TEST_F(TransactionTest, WatchesGoWithTheirClients) {
  run("WATCH k k a");
  other.run("WATCH k b");
  EXPECT_EQ(client.info("watching_clients"), "2");
  EXPECT_EQ(client.info("total_watched_keys"), "3");
  other.disconnect();
  EXPECT_EQ(client.info("watching_clients"), "1");
  EXPECT_EQ(client.info("total_watched_keys"), "2");
  run("SET k v");
  EXPECT_FALSE(commits());
}

TEST_F(TransactionTest, ADisturbedClientCostsLaterWritesNothing) {
  run("WATCH k a");
  other.run("WATCH k b");
  run("INCR k");
  EXPECT_EQ(client.info("watching_clients"), "0");
  EXPECT_EQ(client.info("total_watched_keys"), "0");
  run("WATCH c");
  EXPECT_FALSE(commits());
  EXPECT_TRUE(survives("INCR a"));
  other.run("UNWATCH");
  other.run("MULTI");
  EXPECT_REPLY_TO(other, "EXEC", "[]");
}

}  // namespace
}  // namespace dunlin
