#include <fmt/format.h>
#include <gtest/gtest.h>

#include <csignal>

#include "dunlin/base/random.h"
#include "dunlin/engine/client.h"
#include "dunlin/replication/backlog.h"
#include "dunlin/resp/output_buffer.h"
#include "replication/links.h"
#include "support/command_test.h"
#include "support/commands_run.h"

namespace dunlin {
namespace {

TEST(BacklogTest, SharesAnyRangeThatItKeepsAndCountsBlocksUntilTheLastReaderIsDone) {
  Random random(1);
  Backlog backlog;
  OutputBuffer reader;
  std::string all;
  for (int round = 0; round < 200; ++round) {
    const std::string bytes(1 + random.below(round % 10 == 0 ? 50'000 : 300), static_cast<char>(round));
    backlog.append(bytes);
    backlog.share(std::ssize(all), reader);
    all += bytes;
    backlog.trim(backlog.end() - 20'000);
    ASSERT_LE(backlog.begin(), std::max<int64_t>(backlog.end() - 20'000, 0));
    const auto from =
        static_cast<int64_t>(backlog.begin() + random.below(backlog.end() - backlog.begin() + 1));
    OutputBuffer late;
    backlog.share(from, late);
    ASSERT_TRUE(late.take() == all.substr(from));
  }
  EXPECT_GE(backlog.memory_usage(), all.size());
  EXPECT_LE(reader.segment_count(), all.size() / 16'000 + 1);
  EXPECT_TRUE(reader.take() == all);
  EXPECT_LE(backlog.memory_usage(), 48 * 1024);
}

/// In process there is no network, so a replica's link stays down.
using RoleTest = CommandTest;

TEST_F(RoleTest, AReplicaRefusesWritesAndHidesExpiredKeysUntilItIsPromoted) {
  EXPECT_REPLY("ROLE", "['master', 0, []]");
  run("SET k v PX 100");
  EXPECT_REPLY("REPLICAOF localhost 65536", "-ERR Invalid master port");
  EXPECT_REPLY("REPLICAOF localhost 1", "+OK");
  EXPECT_REPLY("SLAVEOF LOCALHOST 1", "+OK Already connected to specified master");
  EXPECT_REPLY("ROLE", "['slave', 'localhost', 1, 'connect', -1]");
  EXPECT_REPLY("CONFIG GET replicaof", "['replicaof', 'localhost 1']");
  EXPECT_REPLY("SET k w", "-READONLY You can't write against a read only replica.");
  EXPECT_REPLY("WAIT 0 0", "-ERR WAIT cannot be used with replica instances...");
  EXPECT_REPLY("SYNC", "-NOMASTERLINK Can't SYNC while not connected with my master");
  advance(200);
  EXPECT_REPLY("GET k", "nil");
  EXPECT_REPLY("DBSIZE", "1");
  run("CONFIG SET slave-serve-stale-data no");
  EXPECT_REPLY("GET k", "-MASTERDOWN ...");
  EXPECT_EQ(client.info("master_link_status"), "down");
  EXPECT_REPLY("REPLICAOF NO ONE", "+OK");
  advance(0);
  EXPECT_REPLY("DBSIZE", "0");
}

TEST_F(RoleTest, AWritableReplicaExpiresOnlyItsOwnKeys) {
  run("SET theirs v PX 100");
  run("REPLICAOF localhost 1");
  run("CONFIG SET replica-read-only no");
  run("SET ours v PX 100");
  advance(200);
  advance(200);
  EXPECT_REPLY("DBSIZE", "1");
  EXPECT_EQ(client.info("expired_keys"), "1");
}

TEST_F(RoleTest, AWritableReplicaLeavesAKeyAloneOnceThePrimaryHasSetIt) {
  run("REPLICAOF localhost 1");
  run("CONFIG SET replica-read-only no");
  run("SET k ours PX 100");
  TestClient link(core());
  link.state().set_modes(kReplaying, true);
  link.run("SET k theirs PX 50");
  advance(200);
  link.run("PERSIST k");
  EXPECT_REPLY("GET k", "'theirs'");
}

TEST_F(RoleTest, BecomingAReplicaEndsEveryWait) {
  TestClient popper(core());
  TestClient waiter(core());
  popper.run("BLPOP l 0");
  waiter.run("WAIT 1 0");
  run("REPLICAOF localhost 1");
  EXPECT_TRUE(popper.received().starts_with("-UNBLOCKED"));
  EXPECT_TRUE(waiter.received().starts_with("-UNBLOCKED"));
  EXPECT_TRUE(popper.is_closing());
}

TEST_F(RoleTest, RefusesWhatNeedsReplicasOrALog) {
  EXPECT_REPLY("WAIT 0 0", "0");
  EXPECT_REPLY("WAIT 1 -1", "-ERR timeout is negative");
  EXPECT_REPLY("WAIT 1 50", "");
  advance(51);
  EXPECT_EQ(client.received(), "0");
  EXPECT_REPLY("WAITAOF 0 0 0", "[0, 0]");
  EXPECT_REPLY("WAITAOF 1 0 0",
               "-ERR WAITAOF cannot be used when numlocal is set but appendonly is disabled.");
  EXPECT_REPLY("FAILOVER", "-ERR FAILOVER requires connected replicas.");
  EXPECT_REPLY("FAILOVER ABORT", "-ERR No failover in progress.");
  EXPECT_REPLY("PSYNC abc 1 FAILOVER", "-ERR PSYNC FAILOVER can't be sent to a master.");
  EXPECT_REPLY("REPLCONF listening-port", kSyntaxReply);
  EXPECT_REPLY("REPLCONF colour blue", "-ERR Unrecognized REPLCONF option: colour");
  run("CONFIG SET min-slaves-to-write 1");
  EXPECT_REPLY("SET k v", "-NOREPLICAS Not enough good replicas to write.");
  EXPECT_REPLY("GET k", "nil");
}

TEST_F(RoleTest, ClusterCommandsTellThatThereIsNoCluster) {
  for (const char* request : {"ASKING",
                              "READONLY",
                              "READWRITE",
                              "CLUSTER HELP",
                              "CLUSTER ADDSLOTS 1",
                              "CLUSTER ADDSLOTSRANGE 1 2",
                              "CLUSTER BUMPEPOCH",
                              "CLUSTER COUNT-FAILURE-REPORTS n",
                              "CLUSTER COUNTKEYSINSLOT 1",
                              "CLUSTER DELSLOTS 1",
                              "CLUSTER DELSLOTSRANGE 1 2",
                              "CLUSTER FAILOVER",
                              "CLUSTER FLUSHSLOTS",
                              "CLUSTER FORGET n",
                              "CLUSTER GETKEYSINSLOT 1 1",
                              "CLUSTER INFO",
                              "CLUSTER KEYSLOT k",
                              "CLUSTER LINKS",
                              "CLUSTER MEET localhost 1",
                              "CLUSTER MYID",
                              "CLUSTER MYSHARDID",
                              "CLUSTER NODES",
                              "CLUSTER REPLICAS n",
                              "CLUSTER REPLICATE n",
                              "CLUSTER RESET",
                              "CLUSTER SAVECONFIG",
                              "CLUSTER SET-CONFIG-EPOCH 1",
                              "CLUSTER SETSLOT 1 STABLE",
                              "CLUSTER SHARDS",
                              "CLUSTER SLAVES n",
                              "CLUSTER SLOTS"}) {
    EXPECT_REPLY(request, "-ERR This instance has cluster support disabled");
  }
}

class LinkTest : public testing::Test {
 protected:
  void SetUp() override { ASSERT_TRUE(catches_up(copy, source)); }

  ServerProcess primary{{.flags = kQuickFlags}};
  ServerProcess replica{{.flags = replica_flags(primary)}};
  SocketClient source = primary.connect();
  SocketClient copy = replica.connect();
};

TEST_F(LinkTest, WaitCountsTheReplicasThatHaveTheClientsOwnWrites) {
  source.run("SET k 1");
  EXPECT_REPLY_TO(source, "WAIT 1 0", "1");
  EXPECT_REPLY_TO(copy, "GET k", "'1'");
  SocketClient other = primary.connect();
  {
    const Frozen frozen(replica);
    other.run("SET k 2");
    EXPECT_REPLY_TO(other, "WAIT 1 20", "0");
    EXPECT_REPLY_TO(source, "WAIT 1 0", "1");
  }
  EXPECT_REPLY_TO(other, "WAIT 1 0", "1");
}

TEST_F(LinkTest, WaitAofCountsOnlySyncedLogs) {
  source.run("SET k 1");
  EXPECT_REPLY_TO(source, "WAITAOF 0 1 20", "[0, 0]");
  for (SocketClient* server : {&source, &copy}) server->run("CONFIG SET appendfsync always appendonly yes");
  source.run("SET k 2");
  EXPECT_REPLY_TO(source, "WAITAOF 1 1 0", "[1, 1]");
  copy.run("CONFIG SET appendfsync no");
  source.run("SET k 3");
  EXPECT_REPLY_TO(source, "WAITAOF 1 1 50", "[1, 0]");
}

TEST_F(LinkTest, AChainPassesOnTheSameStreamAndSurvivesAPromotion) {
  source.run("CONFIG SET repl-ping-replica-period 3600");  // a ping would put it ahead of its successor
  source.run("SELECT 3");
  source.run("SET a 1");
  ASSERT_TRUE(catches_up(copy, source));
  const ServerProcess last({.flags = replica_flags(replica)});
  SocketClient end = last.connect();
  ASSERT_TRUE(catches_up(end, source));
  for (const char* request : {"MULTI", "INCR a", "INCR a", "EXEC"}) source.run(request);
  ASSERT_TRUE(catches_up(end, source));

  EXPECT_REPLY_TO(copy, "REPLICAOF NO ONE", "+OK");
  follow(source, replica);
  copy.run("SELECT 3");
  copy.run("INCR a");
  ASSERT_TRUE(catches_up(end, copy));
  ASSERT_TRUE(catches_up(source, copy));
  end.run("SELECT 3");
  EXPECT_REPLY_TO(end, "GET a", "'4'");
  EXPECT_REPLY_TO(source, "GET a", "'4'");
  EXPECT_EQ(copy.info("sync_full"), "1");
  EXPECT_EQ(copy.info("sync_partial_ok"), "2");
}

TEST_F(LinkTest, AGapBeyondTheBacklogTakesAFullSyncThatAlsoRestartsTheAof) {
  copy.run("CONFIG SET appendonly yes");
  source.run("CONFIG SET repl-backlog-size 16kb");
  {
    const Frozen frozen(replica);
    source.run("CLIENT KILL TYPE replica");
    source.query_words({"SET", "big", std::string(3'000'000, 'x')});
  }
  ASSERT_TRUE(catches_up(copy, source));
  EXPECT_EQ(source.info("sync_full"), "2");
  EXPECT_REPLY_TO(source, "WAITAOF 0 1 0", "[0, 1]");
  EXPECT_REPLY_TO(copy, "DEBUG LOADAOF", "+OK");
  EXPECT_REPLY_TO(copy, "STRLEN big", "3000000");
}

TEST_F(LinkTest, ASignalWaitsForAReplicasFirstAofBase) {
  source.run("MSET a 1 b 2 c 3");
  ASSERT_TRUE(catches_up(copy, source));
  copy.run("CONFIG SET rdb-key-save-delay 200000 appendonly yes");
  ASSERT_TRUE(shows(copy, "aof_rewrite_in_progress", "1"));
  EXPECT_EQ(replica.process().stop(SIGTERM), 0);
  EXPECT_TRUE(logs(replica, "The AOF is rewritten"));
}

TEST_F(LinkTest, ReplicasShareOneCopyOfTheStreamUnderTheirOutputLimit) {
  ServerProcess second({.flags = replica_flags(primary)});
  SocketClient second_copy = second.connect();
  ASSERT_TRUE(catches_up(second_copy, source));
  source.run("SET k v");
  EXPECT_REPLY_TO(source, "WAIT 2 0", "2");
  const Frozen first_frozen(replica);
  const Frozen second_frozen(second);
  const std::string megabyte(1 << 20, 'x');
  for (int i = 0; i < 30; ++i) source.query_words({"SET", "k", megabyte});
  const int64_t held = std::stoll(source.info("mem_total_replication_buffers"));
  EXPECT_GT(held, 10 << 20);
  EXPECT_LT(held, 31 << 20);
  source.run("CONFIG SET client-output-buffer-limit 'replica 4mb 0 0'");
  source.run("SET k v");
  EXPECT_TRUE(shows(source, "client_output_buffer_limit_disconnections", "2"));
  EXPECT_TRUE(shows(source, "mem_clients_slaves", "0"));
}

TEST_F(LinkTest, ASlowReplicaCostsThePrimaryNoKey) {
  source.run("CONFIG SET repl-backlog-size 10kb slowlog-log-slower-than -1 latency-tracking no");
  const Words write = {"SET", "k", std::string(4000, 'x')};
  source.query_words(write);
  const auto counted = [this] {
    const std::string memory = source.query("INFO memory").text;
    return std::stoll(info_field(memory, "used_memory")) -
           std::stoll(info_field(memory, "mem_not_counted_for_evict"));
  };
  const int64_t limit = counted() + 30'000;
  const Frozen frozen(replica);
  for (int i = 0; i < 4000; ++i) {
    source.query_words(write);
    if (i >= 40 && i % 500 != 0) continue;
    ASSERT_LT(counted(), limit) << i;
  }
  source.run("CLIENT KILL TYPE replica");
  EXPECT_LT(counted(), limit);
  EXPECT_EQ(source.info("mem_clients_slaves"), "0");
}

TEST_F(LinkTest, AReplicaThatMindsItsLimitEvictsWithoutClientsOfItsOwn) {
  const int64_t limit = std::stoll(copy.info("used_memory")) + 4'000'000;
  copy.run(
      fmt::format("CONFIG SET maxmemory {} maxmemory-policy allkeys-lru replica-ignore-maxmemory no", limit));
  for (int i = 0; i < 40; ++i) source.run(fmt::format("SETRANGE k{} 500000 x", i));
  EXPECT_REPLY_TO(source, "WAIT 1 0", "1");
  EXPECT_LT(std::stoll(copy.info("used_memory_peak")), limit + 4'000'000);
}

TEST_F(LinkTest, AKeyThatExpiresAcrossAReloadIsDeletedOnTheReplica) {
  source.run("DEBUG SET-ACTIVE-EXPIRE 0");
  source.run("SET k v PX 1");
  source.run("DEBUG SLEEP 0.003");
  EXPECT_REPLY_TO(source, "DEBUG RELOAD", "+OK");
  source.run("RPUSH k x");
  EXPECT_REPLY_TO(source, "WAIT 1 0", "1");
  EXPECT_REPLY_TO(copy, "TYPE k", "+list");
}

TEST_F(LinkTest, KeysThatExpireAcrossARestartCostNoFullSync) {
  source.run("DEBUG SET-ACTIVE-EXPIRE 0");
  for (const char* request : {"SET kept v", "SET a v PX 1", "SELECT 2", "SET b v PX 1", "DEBUG SLEEP 0.003"})
    source.run(request);
  source.send("SHUTDOWN SAVE");
  ASSERT_EQ(primary.process().wait(), 0);
  const ServerProcess again({.flags = kQuickFlags, .folder = primary.folder(), .port = primary.port()});
  SocketClient restarted = again.connect();
  ASSERT_TRUE(catches_up(copy, restarted));
  EXPECT_EQ(restarted.info("sync_full"), "0");
  EXPECT_REPLY_TO(copy, "DBSIZE", "1");
  EXPECT_EQ(copy.info("db2"), "");
}

TEST_F(LinkTest, WhatIsHeldBackDuringATransferCountsAgainstTheOutputLimit) {
  source.run("SET k v");
  source.run("CONFIG SET rdb-key-save-delay 100000000 client-output-buffer-limit 'replica 2mb 0 0'");
  source.run("DEBUG CHANGE-REPL-ID");
  source.run("CLIENT KILL TYPE replica");
  ASSERT_TRUE(shows(source, "rdb_bgsave_in_progress", "1"));
  source.query_words({"SET", "k", std::string(3 << 20, 'x')});
  EXPECT_TRUE(shows(source, "client_output_buffer_limit_disconnections", "1"));
}

TEST_F(LinkTest, ACommandThatFailsOnTheReplicaIsLoggedAndCounted) {
  source.run("DEBUG REPLICATE no-such-command");
  source.run("SET k v");
  EXPECT_REPLY_TO(source, "WAIT 1 0", "1");
  EXPECT_EQ(copy.info("unexpected_error_replies"), "1");
  EXPECT_TRUE(logs(replica, "no-such-command"));
  source.run("DEBUG REPLICATE EVAL \"redis.call('INCR', 'k')\" 0");
  EXPECT_TRUE(shows(copy, "unexpected_error_replies", "2"));
  copy.run("CONFIG SET propagation-error-behavior panic replica-read-only no");
  source.run("DEBUG REPLICATE INCR k");
  EXPECT_TRUE(shows(copy, "unexpected_error_replies", "3"));
  copy.run("CONFIG SET replica-read-only yes");
  source.run("DEBUG REPLICATE INCR k");
  EXPECT_EQ(replica.process().wait(), 1);
}

TEST_F(LinkTest, FailoverSwapsTheRolesWithoutAFullSync) {
  source.run("SET k v");
  {
    const Frozen frozen(replica);
    source.run("SET k w");
    EXPECT_REPLY_TO(source, "FAILOVER", "+OK");
    EXPECT_EQ(source.info("master_failover_state"), "waiting-for-sync");
    EXPECT_REPLY_TO(source, "REPLICAOF NO ONE", "-ERR REPLICAOF not allowed while failing over.");
    EXPECT_REPLY_TO(source, "FAILOVER ABORT", "+OK");
    EXPECT_REPLY_TO(source, "SET k x", "+OK");
  }
  EXPECT_REPLY_TO(source, fmt::format("FAILOVER TO 127.0.0.1 {}", replica.port()), "+OK");
  EXPECT_REPLY_TO(source, "SET k y", "-READONLY ...");
  ASSERT_TRUE(catches_up(source, copy));
  EXPECT_REPLY_TO(copy, "APPEND k !", "2");
  EXPECT_EQ(copy.info("sync_full"), "0");
  note_commands_run(source);
}

TEST_F(LinkTest, ShutdownWaitsForALaggingReplicaWhichThenResumes) {
  SocketClient stopper = primary.connect();
  source.run("CONFIG SET shutdown-timeout 600");
  {
    const Frozen frozen(replica);
    source.run("SET k v");
    stopper.send("SHUTDOWN SAVE");
    ASSERT_TRUE(shows(source, "blocked_clients", "1"));
    EXPECT_NE(source.info("shutdown_in_milliseconds"), "");
    EXPECT_REPLY_TO(source, "SHUTDOWN ABORT", "+OK");
    EXPECT_EQ(stopper.read().show(), "-ERR Errors trying to SHUTDOWN. Check logs.");
    stopper.send("SHUTDOWN SAVE");
    ASSERT_TRUE(shows(source, "blocked_clients", "1"));
  }
  EXPECT_EQ(primary.process().wait(), 0);
  EXPECT_TRUE(logs(primary, "1 of 1 replicas are in sync"));
  EXPECT_REPLY_TO(copy, "GET k", "'v'");

  const ServerProcess again({.flags = kQuickFlags, .folder = primary.folder(), .port = primary.port()});
  SocketClient restarted = again.connect();
  ASSERT_TRUE(catches_up(copy, restarted));
  EXPECT_EQ(restarted.info("sync_full"), "0");
}

TEST_F(LinkTest, ShutdownNowDoesNotWait) {
  source.run("CONFIG SET shutdown-timeout 600");
  const Frozen frozen(replica);
  source.run("SET k v");
  source.send("SHUTDOWN NOW");
  EXPECT_EQ(primary.process().wait(), 0);
  EXPECT_TRUE(logs(primary, "Lagging replica"));
}

TEST_F(LinkTest, RedisCliFetchesAnRdb) {
  source.run("SET k v");
  const ScratchFolder folder;
  for (const auto& [option, keys] : {std::pair("--rdb", "1"), std::pair("--functions-rdb", "0")}) {
    const Finished fetch = run_to_end(
        {"redis-cli", "-h", "127.0.0.1", "-p", std::to_string(primary.port()), option, folder / "dump.rdb"});
    ASSERT_EQ(fetch.status, 0) << fetch.output;
    EXPECT_EQ(ServerProcess({.folder = folder.path()}).connect().run("DBSIZE"), keys);
  }
  note_commands_run(source);
}

TEST(ReplicaLoginTest, APrimaryThatRepeatsThePasswordDoesNotGetItLogged) {
  const ServerProcess primary({.flags = "--rename-command auth other"});
  ServerProcess replica(
      {.flags = fmt::format("--replicaof 127.0.0.1 {} --masterauth hunter2", primary.port())});
  EXPECT_TRUE(logs(replica, "Unable to AUTH to MASTER: -ERR unknown command"));
  EXPECT_FALSE(replica.process().output().contains("hunter2"));
}

TEST(ReplicaTrafficTest, BothEndsTellItsRecentRate) {
  const ServerProcess primary({.flags = kQuickFlags});
  const ServerProcess replica({.flags = fmt::format("--replicaof 127.0.0.1 {}", primary.port())});
  SocketClient source = primary.connect();
  SocketClient copy = replica.connect();
  EXPECT_TRUE(eventually([&] {
    source.run("SET k " + std::string(1000, 'x'));
    return std::stod(source.info("instantaneous_output_repl_kbps")) > 0 &&
           std::stod(copy.info("instantaneous_input_repl_kbps")) > 0;
  }));
  EXPECT_EQ(source.info("instantaneous_input_repl_kbps"), "0.00");
}

TEST(ReplicaLoginTest, TriesAgainUntilThePasswordIsRight) {
  const ServerProcess primary({.flags = kQuickFlags + "--requirepass right", .program = reference_server()});
  ServerProcess replica(
      {.flags = fmt::format("--replicaof localhost {} --masterauth wrong", primary.port())});
  EXPECT_TRUE(logs(replica, "Unable to AUTH to MASTER"));
  SocketClient copy = replica.connect();
  copy.run("CONFIG SET masteruser default masterauth right replica-announce-port 1234");
  EXPECT_TRUE(shows(copy, "master_link_status", "up"));
  SocketClient source = primary.connect();
  source.run("AUTH right");
  EXPECT_TRUE(source.info("slave0").contains("port=1234,"));
}

}  // namespace
}  // namespace dunlin
