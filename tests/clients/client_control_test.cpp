#include "dunlin/keyspace/keyspace.h"
#include "dunlin/server/core.h"
#include "support/command_test.h"

namespace dunlin {
namespace {

class ClientControlTest : public CommandTest {
 public:
  ClientControlTest() : CommandTest("enable-debug-command yes") {}

  TestClient other{core()};
  const std::string other_id = std::to_string(other.state().id);
};

using PauseTest = ClientControlTest;

TEST_F(PauseTest, AllRequestsWaitUntilTheTimeIsUp) {
  EXPECT_REPLY("CLIENT PAUSE 100", "+OK");
  EXPECT_REPLY_TO(other, "GET", "-ERR wrong number of arguments for 'get' command");
  EXPECT_REPLY_TO(other, "PING", "");
  EXPECT_REPLY_TO(other, "ECHO a", "");
  advance(100);
  EXPECT_EQ(other.received(), "");
  advance(1);
  EXPECT_EQ(other.received(), "+PONG 'a'");
  run("CLIENT PAUSE 0");
  EXPECT_REPLY_TO(other, "PING", "+PONG");
}

TEST_F(PauseTest, WriteModeHoldsWhateverMayReachReplicas) {
  TestClient publisher(core());
  other.run("MULTI");
  other.run("INCR n");
  run("CLIENT PAUSE 1000 WRITE");
  EXPECT_REPLY_TO(other, "EXEC", "");
  EXPECT_REPLY_TO(publisher, "PUBLISH a b", "");
  run("MULTI");
  run("GET n");
  EXPECT_REPLY("EXEC", "[nil]");
  EXPECT_EQ(client.info("blocked_clients"), "2");
  EXPECT_REPLY("CLIENT UNBLOCK " + other_id, "0");
  publisher.disconnect();
  EXPECT_REPLY("CLIENT UNPAUSE", "+OK");
  EXPECT_EQ(other.received(), "[1]");
  EXPECT_EQ(client.info("blocked_clients"), "0");
}

TEST_F(PauseTest, ASecondPauseNeverShortensTheFirst) {
  run("CLIENT PAUSE 1000 WRITE");
  run("CLIENT PAUSE 10 WRITE");
  advance(500);
  EXPECT_REPLY_TO(other, "SET k v", "");
}

TEST_F(PauseTest, EachReasonEndsByItself) {
  core().pauses.begin(PauseReason::kFailover, PauseScope::kWrites);
  run("CLIENT PAUSE 10 ALL");
  other.run("GET k");
  other.run("SET k v");
  advance(11);
  EXPECT_EQ(other.received(), "nil");
  run("CLIENT UNPAUSE");
  EXPECT_EQ(other.received(), "");
  core().pauses.end(PauseReason::kFailover);
  EXPECT_EQ(other.received(), "+OK");
}

TEST_F(PauseTest, ExpiredKeysAreHiddenUntilItEnds) {
  run("SET k v PX 10");
  run("CLIENT PAUSE 100 WRITE");
  advance(50);
  EXPECT_EQ(effects_of("GET k"), "");
  EXPECT_REPLY("GET k", "nil");
  EXPECT_REPLY("DBSIZE", "1");
  advance(51);
  EXPECT_EQ(core().keyspace[0].table().size(), 0);
}

TEST_F(PauseTest, ATransactionThatStartsItStillDeletesTheExpiredKeysThatItMeets) {
  core().keyspace.expires_unasked = false;
  for (const char* line : {"SET n 5 PX 10", "SET unmet v PX 10", "SADD a 1", "SADD b 2", "PEXPIRE a 10"})
    run(line);
  advance(50);
  for (const char* line : {"MULTI", "CLIENT PAUSE 100 WRITE", "INCR n", "SUNIONSTORE c a b"}) run(line);
  EXPECT_EQ(effects_of("EXEC"), "MULTI; DEL n; INCR n; DEL a; SUNIONSTORE c a b; EXEC");
  EXPECT_REPLY("GET n", "'1'");
  for (const char* line : {"MULTI", "CLIENT PAUSE 100 WRITE", "GET unmet"}) run(line);
  EXPECT_EQ(effects_of("EXEC"), "");
}

TEST_F(PauseTest, AHiddenKeyThatIsWrittenAnewIsFirstDeletedInTheFeed) {
  run("SET n 5 PX 10");
  core().state.is_replica = true;
  core().engine.update_expiry_mode();
  advance(50);
  EXPECT_EQ(effects_of("INCR n"), "MULTI; DEL n; INCR n; EXEC");
  EXPECT_REPLY("GET n", "'1'");
}

TEST_F(PauseTest, AReplicaGoesOnHidingAfterIt) {
  run("CLIENT PAUSE 100 WRITE");
  core().state.is_replica = true;
  run("CLIENT UNPAUSE");
  EXPECT_EQ(core().keyspace.expiry_mode, ExpiryMode::kHide);
  core().state.is_replica = false;
  core().engine.update_expiry_mode();
  EXPECT_EQ(core().keyspace.expiry_mode, ExpiryMode::kDelete);
}

TEST_F(PauseTest, ReplicasPassButThePrimaryWaits) {
  TestClient primary(core());
  primary.state().role = ClientRole::kPrimary;
  primary.state().modes = kReplaying;
  other.state().role = ClientRole::kReplica;
  run("CLIENT PAUSE 100");
  EXPECT_REPLY_TO(other, "PING", "+PONG");
  EXPECT_REPLY_TO(primary, "SET k v", "");
  advance(101);
  EXPECT_EQ(primary.received(), "+OK");
}

TEST_F(PauseTest, ABlockedPopIsAWriteToo) {
  other.run("BLPOP list 0");
  for (const char* line : {"MULTI", "CLIENT PAUSE 100 WRITE", "RPUSH list a"}) run(line);
  EXPECT_REPLY("EXEC", "[+OK, 1]");
  EXPECT_EQ(other.received(), "");
  run("CLIENT UNPAUSE");
  EXPECT_EQ(other.received(), "['list', 'a']");
}

TEST_F(PauseTest, BadArgumentsPauseNothing) {
  EXPECT_REPLY("CLIENT PAUSE -1", "-ERR timeout is negative");
  EXPECT_REPLY("CLIENT PAUSE 1.5", "-ERR timeout is not an integer or out of range");
  EXPECT_REPLY("CLIENT PAUSE 9223372036854775807", "-ERR timeout is out of range");
  EXPECT_REPLY("CLIENT PAUSE 1 READ", "-ERR CLIENT PAUSE mode must be WRITE or ALL");
  EXPECT_REPLY("CLIENT PAUSE 1 ALL x", "-ERR unknown subcommand or wrong number of arguments for 'PAUSE'...");
  EXPECT_REPLY("PING", "+PONG");
}

TEST_F(PauseTest, ThePeriodicWorkHasASwitchOfItsOwn) {
  int ticks = 0;
  Listeners listeners;
  listeners.add(core().events.tick, [&] { ++ticks; });
  EXPECT_EQ(run("DEBUG PAUSE-CRON 1"), "+OK");
  advance(1000);
  EXPECT_EQ(ticks, 0);
  run("DEBUG PAUSE-CRON 0");
  EXPECT_EQ(ticks, 1);
}

TEST_F(ClientControlTest, UnblockEndsAWaitEitherWay) {
  EXPECT_REPLY("CLIENT UNBLOCK " + other_id, "0");
  EXPECT_REPLY("CLIENT UNBLOCK 999", "0");
  other.run("BLPOP list 0");
  EXPECT_REPLY("CLIENT UNBLOCK " + other_id + " NOW",
               "-ERR CLIENT UNBLOCK reason should be TIMEOUT or ERROR");
  EXPECT_REPLY("CLIENT UNBLOCK " + other_id, "1");
  EXPECT_EQ(other.received(), "nil-array");
  other.run("BLPOP list 5");
  EXPECT_REPLY("CLIENT UNBLOCK " + other_id + " ERROR", "1");
  EXPECT_EQ(other.received(), "-UNBLOCKED client unblocked via CLIENT UNBLOCK");
  EXPECT_TRUE(client.info("cmdstat_blpop").starts_with("calls=2,"));
  EXPECT_TRUE(client.info("cmdstat_blpop").ends_with("failed_calls=1"));
}

TEST_F(ClientControlTest, KillTakesThoseThatPassEveryFilter) {
  advance(5000);
  TestClient young(core());
  TestClient subscriber(core());
  TestClient guest(core());
  subscriber.run("SUBSCRIBE a");
  guest.state().user = "guest";
  run("ACL SETUSER guest on");

  EXPECT_REPLY("CLIENT KILL TYPE replica", "0");
  EXPECT_REPLY("CLIENT KILL TYPE pubsub ID " + other_id, "0");
  EXPECT_REPLY("CLIENT KILL LADDR 127.0.0.1:1", "0");
  EXPECT_REPLY("CLIENT KILL MAXAGE 6", "0");
  const std::pair<std::string, TestClient*> kills[] = {
      {"MAXAGE 5", &other},
      {"TYPE pubsub LADDR 127.0.0.1:6379", &subscriber},
      {"USER guest", &guest},
      {"ADDR " + young.state().link->peer_address(), &young}};
  for (const auto& [filters, victim] : kills) {
    EXPECT_REPLY("CLIENT KILL " + filters, "1");
    EXPECT_TRUE(victim->is_closing()) << filters;
  }
  EXPECT_REPLY("CLIENT KILL SKIPME NO", "1");
  EXPECT_TRUE(client.is_closing());
}

TEST_F(ClientControlTest, KillByAddressAloneMustFindSomeone) {
  EXPECT_REPLY("CLIENT KILL 127.0.0.1:1", "-ERR No such client");
  EXPECT_REPLY("CLIENT KILL " + client.state().link->peer_address(), "+OK");
  EXPECT_TRUE(client.is_closing());
}

TEST_F(ClientControlTest, KillChecksAllFiltersFirst) {
  EXPECT_REPLY("CLIENT KILL TYPE normal ID", kSyntaxReply);
  EXPECT_REPLY("CLIENT KILL SKIPME maybe", kSyntaxReply);
  EXPECT_REPLY("CLIENT KILL ID 0", "-ERR client-id should be greater than 0");
  EXPECT_REPLY("CLIENT KILL MAXAGE 0", "-ERR maxage should be greater than 0");
  EXPECT_REPLY("CLIENT KILL TYPE odd", "-ERR Unknown client type 'odd'");
  EXPECT_REPLY("CLIENT KILL USER nobody", "-ERR No such user 'nobody'");
  EXPECT_FALSE(other.is_closing());
}

TEST_F(ClientControlTest, RepliesCanBeSwitchedOff) {
  for (const char* line : {"CLIENT REPLY OFF", "INCR n", "NOSUCH", "CLIENT REPLY SKIP"})
    EXPECT_REPLY(line, "");
  EXPECT_REPLY("CLIENT REPLY ON", "+OK");
  EXPECT_REPLY("INCR n", "2");
  EXPECT_REPLY("CLIENT REPLY MAYBE", kSyntaxReply);
}

TEST_F(ClientControlTest, SkipDropsExactlyTheNextReply) {
  for (const char* line : {"CLIENT REPLY SKIP", "CLIENT REPLY SKIP", "INCR n"}) EXPECT_REPLY(line, "");
  EXPECT_REPLY("INCR n", "2");

  run("CLIENT REPLY SKIP");
  run("BLPOP list 0");
  other.run("RPUSH list a");
  EXPECT_REPLY("INCR n", "3");

  run("CLIENT REPLY SKIP");
  other.run("CLIENT PAUSE 10");
  run("INCR n");
  advance(11);
  EXPECT_REPLY("INCR n", "5");

  run("CLIENT REPLY SKIP");
  EXPECT_REPLY("RESET", "");
  run("CLIENT REPLY OFF");
  EXPECT_REPLY("RESET", "+RESET");
}

TEST_F(ClientControlTest, UnderNoTouchOnlyTouchCountsAsAUse) {
  run("SET k v");
  advance(10'000);
  EXPECT_REPLY("CLIENT NO-TOUCH ON", "+OK");
  run("GET k");
  EXPECT_REPLY("OBJECT IDLETIME k", "10");
  run("TOUCH k");
  EXPECT_REPLY("OBJECT IDLETIME k", "0");
  advance(10'000);
  run("CLIENT NO-TOUCH OFF");
  run("GET k");
  EXPECT_REPLY("OBJECT IDLETIME k", "0");
}

}  // namespace
}  // namespace dunlin
