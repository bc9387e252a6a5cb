// One node in process, which believes in others that never answer.

#include "dunlin/cluster/cluster.h"
#include "membership/sample_messages.h"
#include "support/command_test.h"

namespace dunlin::cluster {
namespace {

const std::string kNodeA(40, 'a');
const std::string kNodeB(40, 'b');
const std::string kNodeC(40, 'c');

/// A serves the slots up to 8191, among them those of `b` (3300), `f` (3168) and `{b}x`. B serves the others,
/// with `a` (15495). C is A's replica.
struct ThreeNodes {
  explicit ThreeNodes(char own) {
    const auto mark = [own](char node) { return node == own ? "myself," : ""; };
    write_text(nodes_folder / "nodes.conf",
               fmt::format("{0} 127.0.0.1:1@11 {3}master - 0 0 1 connected 0-8191\n"
                           "{1} 127.0.0.1:2@12,b.example master - 0 0 2 connected 8192-16383\n"
                           "{2} 127.0.0.1:3@13 {4}slave {0} 0 0 1 connected\n"
                           "vars currentEpoch 2 lastVoteEpoch 0\n",
                           kNodeA, kNodeB, kNodeC, mark('a'), mark('c')));
  }
  ScratchFolder nodes_folder;
};

class RoutingTest : public ThreeNodes, public CommandTest {
 protected:
  explicit RoutingTest(char own = 'a')
      : ThreeNodes(own),
        CommandTest(fmt::format("cluster-enabled yes\nenable-debug-command yes\ncluster-node-timeout "
                                "1000000\ncluster-config-file {}",
                                nodes_folder / "nodes.conf")) {
    advance(0);
    advance(2500);  // a primary that starts waits a little
  }

  /// B says that it has slot 3300 too.
  void lose_slot_to_b() {
    Message message{.type = MessageType::kPong,
                    .sender = {.id = id_of_all('b'), .role = Role::kPrimary},
                    .config_epoch = 3,
                    .body = Heartbeat()};
    message.slots = instance.cluster().topology().find(id_of_all('b'))->slots();
    message.slots.add(3300);
    instance.cluster().membership().receive(1000, message);
    advance(100);
  }
};

class ReplicaRoutingTest : public RoutingTest {
 protected:
  ReplicaRoutingTest() : RoutingTest('c') {}
};

TEST_F(RoutingTest, ServesItsOwnSlotsAndSendsClientsOnForTheOthers) {
  EXPECT_REPLY("MSET b 1 {b}x 2", "+OK");
  EXPECT_REPLY("GET a", "-MOVED 15495 127.0.0.1:2");
  EXPECT_REPLY("MGET b f", "-CROSSSLOT Keys in request don't hash to the same slot");
  EXPECT_REPLY("ZUNIONSTORE b 1 f", "-CROSSSLOT...");
  EXPECT_REPLY("ZUNIONSTORE b 9 f", "-ERR syntax error");
  EXPECT_REPLY("SPUBLISH a m", "-MOVED...");
  EXPECT_REPLY("PUBLISH a m", "0");
  run("CONFIG SET cluster-preferred-endpoint-type hostname");
  EXPECT_REPLY("GET a", "-MOVED 15495 b.example:2");
  run("CONFIG SET cluster-preferred-endpoint-type unknown-endpoint");
  EXPECT_REPLY("GET a", "-MOVED 15495 :2");
}

TEST_F(RoutingTest, HasOneDatabaseAndNoReplicationCommands) {
  EXPECT_REPLY("SELECT 0", "+OK");
  for (const char* request : {"SELECT 1", "MOVE b 1", "COPY b {b}x DB 1", "SWAPDB 0 0", "REPLICAOF NO ONE",
                              "FAILOVER", "PSYNC a 1 FAILOVER"})
    EXPECT_TRUE(run(request).contains("not allowed in cluster mode")) << request;
  EXPECT_EQ(query("HELLO")["mode"].text, "cluster");
  EXPECT_EQ(client.info("redis_mode") + client.info("cluster_enabled"), "cluster1");
}

TEST_F(RoutingTest, AMigratingSlotServesTheKeysThatAreStillHere) {
  run("MSET b 1 {b}x 2");
  run("SET {b}old 1 PX 5");
  EXPECT_REPLY("CLUSTER SETSLOT 3300 MIGRATING " + kNodeB, "+OK");
  clock.now += 10;
  EXPECT_REPLY("MGET b {b}x", "['1', '2']");
  EXPECT_REPLY("GET {b}old", "-ASK 3300 127.0.0.1:2");
  EXPECT_REPLY("MGET b {b}new", "-TRYAGAIN...");
  EXPECT_REPLY("SPUBLISH {b}new m", "0");
  EXPECT_REPLY("MIGRATE 127.0.0.1 2 {b}new 0 1", "+NOKEY");
  EXPECT_REPLY("CLUSTER SETSLOT 3300 NODE " + kNodeB, "-ERR Can't assign hashslot 3300...");
  run("DEL b {b}x");
  EXPECT_REPLY("CLUSTER SETSLOT 3300 NODE " + kNodeB, "+OK");
  EXPECT_REPLY("GET b", "-MOVED 3300 127.0.0.1:2");
}

TEST_F(RoutingTest, AnImportingSlotServesOneRequestOrTransactionAfterAsking) {
  EXPECT_REPLY("CLUSTER SETSLOT 15495 IMPORTING " + kNodeB, "+OK");
  EXPECT_REPLY("ASKING", "+OK");
  EXPECT_REPLY("SET a 1", "+OK");
  EXPECT_REPLY("GET a", "-MOVED...");
  run("ASKING");
  EXPECT_REPLY("MGET a {a}x", "-TRYAGAIN...");
  for (const char* request : {"ASKING", "MULTI", "INCR a", "INCR a"}) run(request);
  EXPECT_REPLY("EXEC", "[2, 3]");
  EXPECT_REPLY("GET a", "-MOVED...");
  EXPECT_REPLY("CLUSTER SETSLOT 15495 NODE " + kNodeA, "+OK");
  EXPECT_REPLY("GET a", "'3'");
  EXPECT_TRUE(read_text(nodes_folder / "nodes.conf").contains(" 3 connected 0-8191 15495\n"));
  EXPECT_REPLY("CLUSTER BUMPEPOCH", "+STILL 3");
}

TEST_F(RoutingTest, ATransactionIsJudgedAsAWholeAndAgainAtItsEnd) {
  for (const char* request : {"MULTI", "SET b 1", "SET f 1"}) run(request);
  EXPECT_REPLY("EXEC", "-CROSSSLOT...");
  for (const char* request : {"MULTI", "SET b 1"}) run(request);
  EXPECT_REPLY("SET a 1", "-MOVED...");
  EXPECT_REPLY("EXEC", "-EXECABORT...");
  for (const char* request : {"MULTI", "SET b 1"}) run(request);
  lose_slot_to_b();
  EXPECT_REPLY("EXEC", "-MOVED 3300...");
  EXPECT_REPLY("DBSIZE", "0");
}

TEST_F(RoutingTest, ScriptsKeepToTheirSlotUnlessTheySayOtherwise) {
  const auto eval = [&](std::string_view header, std::string_view call) {
    return client.query_words({"EVAL", fmt::format("{}\nreturn redis.call({})", header, call), "1", "b"})
        .show();
  };
  EXPECT_EQ(eval("", "'INCR', 'f'"), "1");
  EXPECT_EQ(eval("#!lua flags=allow-cross-slot-keys", "'INCR', 'f'"), "2");
  EXPECT_TRUE(eval("#!lua", "'INCR', 'f'").contains("do not hash to the same slot"));
  EXPECT_TRUE(eval("", "'INCR', 'a'").starts_with("-ERR Script attempted to access a non local key"));
  EXPECT_TRUE(eval("", "'MGET', 'b', 'f'").starts_with("-ERR Command 'mget' in script"));
  EXPECT_TRUE(eval("#!lua flags=no-cluster", "'PING'").starts_with("-ERR Can not run script on cluster"));
}

TEST_F(RoutingTest, PatternsKeepToOneSlot) {
  run("RPUSH b 1 2");
  run("MSET {b}1 9 {b}2 8");
  run("SET f 1");
  EXPECT_REPLY("SORT b BY {b}* GET # GET {b}*", "['2', '8', '1', '9']");
  EXPECT_REPLY("SORT b BY nosort", "['1', '2']");
  EXPECT_REPLY("SORT b BY *{b}", "-ERR BY option of SORT denied in Cluster mode...");
  EXPECT_REPLY("SORT b GET {f}*", "-ERR GET option of SORT denied in Cluster mode...");
  EXPECT_EQ(run_sorted("KEYS {b}*"), "['{b}1', '{b}2']");
  EXPECT_REPLY("SCAN 0 MATCH {b}1* COUNT 3", "['0', ['{b}1']]");
  EXPECT_EQ(query("SCAN 0").elements[1].elements.size(), 4);
}

TEST_F(RoutingTest, ASlotThatIsTakenLosesItsKeysWaitersAndSubscribers) {
  TestClient waiter(core());
  TestClient subscriber(core());
  run("MSET b 1 {b}x 2");
  run("SET f 3");
  waiter.run("BLPOP {b}list 0");
  subscriber.run("SSUBSCRIBE {b}channel");
  subscriber.run("SSUBSCRIBE f");
  std::string fed;
  Listeners listeners;
  listeners.add(core().feed.stream(WriteFeed::kToLog), [&](std::string_view bytes) { fed += bytes; });
  lose_slot_to_b();
  EXPECT_REPLY("KEYS *", "['f']");
  EXPECT_TRUE(fed.contains(encode_request({"UNLINK", "b"})) &&
              fed.contains(encode_request({"UNLINK", "{b}x"})));
  EXPECT_EQ(waiter.received(), "-MOVED 3300 127.0.0.1:2");
  EXPECT_EQ(subscriber.received(), "['sunsubscribe', '{b}channel', 1]");
}

TEST_F(RoutingTest, WhileTheClusterIsDownOnlyWhatIsAllowedIsServed) {
  TestClient waiter(core());
  waiter.run("BLPOP b 0");
  EXPECT_REPLY("CLUSTER DELSLOTS 3168", "+OK");
  EXPECT_REPLY("GET f", "-CLUSTERDOWN Hash slot not served");
  EXPECT_REPLY("GET b", "-CLUSTERDOWN The cluster is down");
  EXPECT_REPLY("SPUBLISH b m", "0");
  advance(100);
  EXPECT_EQ(waiter.received(), "-CLUSTERDOWN The cluster is down");
  run("CONFIG SET cluster-allow-reads-when-down yes cluster-allow-pubsubshard-when-down no");
  EXPECT_REPLY("GET b", "nil");
  EXPECT_REPLY("SET b 1", "-CLUSTERDOWN The cluster is down and only accepts read commands");
  EXPECT_REPLY("SPUBLISH b m", "-CLUSTERDOWN...");
  run("CONFIG SET cluster-require-full-coverage no");
  advance(100);
  EXPECT_REPLY("SET b 1", "+OK");
}

TEST_F(ReplicaRoutingTest, ServesReadsOfItsPrimarysSlotsAfterReadonly) {
  EXPECT_REPLY("GET b", "-MOVED 3300 127.0.0.1:1");
  EXPECT_REPLY("SPUBLISH b m", "0");
  EXPECT_REPLY("READONLY", "+OK");
  EXPECT_TRUE(run("CLIENT INFO").contains(" flags=r "));
  EXPECT_REPLY("GET b", "nil");
  EXPECT_REPLY("GET a", "-MOVED...");
  EXPECT_REPLY("SET b 1", "-MOVED...");
  EXPECT_REPLY("EVAL \"return redis.call('SET', KEYS[1], 1)\" 1 b", "-READONLY...");
  EXPECT_REPLY("READWRITE", "+OK");
  EXPECT_REPLY("GET b", "-MOVED...");
  EXPECT_REPLY("CONFIG GET replicaof", "['replicaof', '']");
}

TEST_F(ReplicaRoutingTest, ChangesItsRoleAsItIsTold) {
  EXPECT_REPLY("CLUSTER SETSLOT 1 STABLE", "-ERR Please use SETSLOT only with masters.");
  EXPECT_REPLY("CLUSTER FORGET " + kNodeA, "-ERR Can't forget my master!");
  EXPECT_REPLY("CLUSTER REPLICATE " + kNodeB, "+OK");
  EXPECT_EQ(client.info("master_port"), "2");
  EXPECT_REPLY("CLUSTER FAILOVER TAKEOVER", "+OK");
  EXPECT_REPLY("SET a 1", "+OK");
  EXPECT_REPLY("CLUSTER FAILOVER", "-ERR You should send CLUSTER FAILOVER to a replica");
}

TEST_F(ReplicaRoutingTest, AResetLeavesAnEmptyPrimaryAlone) {
  core().keyspace[0].add(Entry::make_text("b", "1"), hash_bytes("b"));
  EXPECT_EQ(effects_of("CLUSTER RESET"), "FLUSHALL");
  EXPECT_REPLY("DBSIZE", "0");
  EXPECT_REPLY("CLUSTER MYID", "'" + kNodeC + "'");
  EXPECT_EQ(client.info("role"), "master");
  EXPECT_REPLY("CLUSTER RESET HARD", "+OK");
  EXPECT_NE(query("CLUSTER MYID").text, kNodeC);
  EXPECT_REPLY("CLUSTER SET-CONFIG-EPOCH 5", "+OK");
  EXPECT_REPLY("CLUSTER ADDSLOTS 1 2", "+OK");
  EXPECT_REPLY("CLUSTER ADDSLOTSRANGE 3 9 20 30", "+OK");
  EXPECT_REPLY("CLUSTER DELSLOTSRANGE 4 25", "-ERR Slot 10 is already unassigned");
  EXPECT_REPLY("CLUSTER DELSLOTSRANGE 4 8", "+OK");
  EXPECT_TRUE(query("CLUSTER NODES").text.ends_with(" myself,master - 0 0 5 connected 1-3 9 20-30\n"));
  EXPECT_REPLY("CLUSTER FLUSHSLOTS", "+OK");
  EXPECT_REPLY("CLUSTER SLOTS", "[]");
}

TEST_F(RoutingTest, RefusesOrdersThatMakeNoSense) {
  run("SET b 1");
  const std::pair<std::string, std::string_view> cases[] = {
      {"ADDSLOTS 16384", "Invalid or out of range slot"},
      {"ADDSLOTS 1", "Slot 1 is already busy"},
      {"DELSLOTS 1 1", "Slot 1 specified multiple times"},
      {"DELSLOTSRANGE 2 1", "start slot number 2 is greater"},
      {"DELSLOTSRANGE 1 2 3", "wrong number of arguments"},
      {"FLUSHSLOTS", "DB must be empty"},
      {"SETSLOT 1 IMPORTING " + kNodeB, "I'm already the owner"},
      {"SETSLOT 9000 MIGRATING " + kNodeB, "I'm not the owner"},
      {"SETSLOT 1 MIGRATING " + kNodeC, "Target node is not a master"},
      {"SETSLOT 1 MIGRATING x", "I don't know about node x"},
      {"SETSLOT 1 NODE", "Invalid CLUSTER SETSLOT action"},
      {"MEET localhost 1", "Invalid node address"},
      {"MEET 127.0.0.1 60000", "Invalid node address"},
      {"MEET 127.0.0.1 1 x", "Invalid bus port"},
      {"FORGET " + kNodeA, "I tried hard"},
      {"REPLICATE " + kNodeB, "To set a master the node must be empty"},
      {"REPLICATE " + kNodeC, "I can only replicate a master"},
      {"REPLICAS " + kNodeC, "The specified node is not a master"},
      {"SET-CONFIG-EPOCH 1", "The user can assign a config epoch only"},
      {"RESET", "CLUSTER RESET can't be called"},
      {"GETKEYSINSLOT 1 -1", "Invalid slot or number of keys"},
      {"SLOT-STATS ORDERBY cpu-usec", "Unrecognized sort metric"},
      {"SLOT-STATS ORDERBY key-count ASC DESC", "Multiple filters"}};
  const std::string before = run("CLUSTER NODES");
  for (const auto& [order, error] : cases) EXPECT_REPLY("CLUSTER " + order, fmt::format("-ERR {}...", error));
  for (const char* name : {"ip", "hostname", "human-nodename"})
    EXPECT_REPLY(fmt::format("CONFIG SET cluster-announce-{} \"a\\nb c,d=e\"", name),
                 "-ERR CONFIG SET failed...");
  EXPECT_EQ(run("CLUSTER NODES"), before);
}

TEST_F(RoutingTest, TellsWhatItKnows) {
  run("HELLO 3");
  EXPECT_REPLY("CLUSTER KEYSLOT {b}x", "3300");
  EXPECT_REPLY("CLUSTER SLOTS",
               fmt::format("[[0, 8191, ['127.0.0.1', 0, '{}', {{}}]], [8192, 16383, ['127.0.0.1', 2, '{}', "
                           "{{'hostname': 'b.example'}}]]]",
                           kNodeA, kNodeB));
  const RespValue shards = query("CLUSTER SHARDS").sorted();
  ASSERT_EQ(shards.elements.size(), 2);
  EXPECT_EQ(shards.elements[0]["slots"].show(), "[0, 8191]");
  EXPECT_EQ(shards.elements[0]["nodes"].elements[1]["health"].text, "loading");
  EXPECT_EQ(query("CLUSTER MYSHARDID").text.size(), 40);
  EXPECT_REPLY("CLUSTER REPLICAS " + kNodeA, "['" + kNodeC + " 127.0.0.1:3@13 slave...");
  EXPECT_REPLY("CLUSTER SLAVES " + kNodeB, "[]");
  EXPECT_REPLY("CLUSTER COUNT-FAILURE-REPORTS " + kNodeB, "0");
  EXPECT_REPLY("CLUSTER LINKS", "[]");
  EXPECT_REPLY("CLUSTER HELP", "[+CLUSTER <subcommand>...");
  EXPECT_REPLY("CLUSTER MEET ::1 4", "+OK");
  EXPECT_REPLY("CLUSTER FORGET " + kNodeC, "+OK");
  EXPECT_REPLY("CLUSTER FORGET " + kNodeC, "+OK");
  EXPECT_EQ(info_field(query("CLUSTER INFO").text, "cluster_known_nodes"), "3");
  EXPECT_REPLY("CLUSTER SAVECONFIG", "+OK");
  EXPECT_EQ(std::ranges::count(read_text(nodes_folder / "nodes.conf"), '\n'), 3);  // without the handshake
}

TEST_F(RoutingTest, ListingAndDeletingEmptiesASlot) {
  for (int i = 0; i < 1000; ++i) run(fmt::format("SET {{b}}{} 1", i));
  run("SET f 1");
  EXPECT_REPLY("CLUSTER COUNTKEYSINSLOT 3300", "1000");
  for (size_t left = 1000; left > 0; left -= std::min<size_t>(left, 70)) {
    EXPECT_EQ(query("CLUSTER GETKEYSINSLOT 3300 5000").elements.size(), left);
    Words request = {"DEL"};
    for (const RespValue& key : query("CLUSTER GETKEYSINSLOT 3300 70").elements) request.push_back(key.text);
    ASSERT_EQ(client.query_words(request).integer(), std::min<size_t>(left, 70));
  }
  EXPECT_REPLY("DBSIZE", "1");
}

TEST_F(RoutingTest, SlotStatsShowWhereKeysAndBytesGo) {
  run("MSET b 1 {b}x 2");
  EXPECT_REPLY("CLUSTER SLOT-STATS SLOTSRANGE 8191 8192", "[[8191, ['key-count', 0]]]");
  run("CONFIG SET cluster-slot-stats-enabled net");
  for (const char* request : {"MULTI", "SET f 1", "EXEC"}) run(request);
  EXPECT_REPLY("CLUSTER SLOT-STATS ORDERBY network-bytes-in LIMIT 1",
               "[[3168, ['key-count', 1, 'network-bytes-in', 56, 'network-bytes-out', 9]]]");
  run("CONFIG SET cluster-slot-stats-enabled cpu");
  run("EVAL \"for i = 1, 100000 do end\" 1 b");
  EXPECT_REPLY("CLUSTER SLOT-STATS ORDERBY cpu-usec LIMIT 1", "[[3300, ['key-count', 2, 'cpu-usec', ...");
  run("CONFIG RESETSTAT");
  EXPECT_REPLY("CLUSTER SLOT-STATS ORDERBY cpu-usec LIMIT 1", "[[0, ['key-count', 0, 'cpu-usec', 0]]]");
}

TEST_F(RoutingTest, AnIndexThatCameWithTheDataAnswersNothingAndCanBeDropped) {
  run("HSET b title salt");
  core().keyspace.is_clustered = false;
  for (const char* request :
       {"FT.CREATE one SCHEMA title TEXT", "FT.CREATE two SCHEMA title TEXT", "FT.ALIASADD first one"})
    EXPECT_REPLY(request, "+OK");
  core().keyspace.is_clustered = true;
  EXPECT_REPLY("DEBUG RELOAD", "+OK");
  advance(100);
  for (const char* request :
       {"FT.SEARCH one salt", "FT.CREATE three SCHEMA title TEXT", "FT.ALIASADD second two"})
    EXPECT_REPLY(request, "-ERR Search is not supported in cluster mode...");
  EXPECT_REPLY("FT.ALIASDEL first", "+OK");
  EXPECT_EQ(effects_of("FT.DROPINDEX one"), "FT.DROPINDEX one");
  EXPECT_REPLY("EXISTS b", "1");
  EXPECT_REPLY("FT.DROPINDEX two DD", "+OK");
  EXPECT_REPLY("EXISTS b", "0");
  EXPECT_REPLY("FT._LIST", "[]");
}

TEST_F(RoutingTest, KeysExpireAreEvictedAndSurviveAReloadAndAFlush) {
  run("SET b 1 PX 10");
  run("HSET f x 1");
  run("HPEXPIRE f 20 FIELDS 1 x");
  run("SET {f}stays 1 EX 1000");
  advance(30);
  EXPECT_REPLY("DBSIZE", "1");
  run("DEBUG RELOAD");
  EXPECT_REPLY("CLUSTER COUNTKEYSINSLOT 3168", "1");
  run("CONFIG SET maxmemory-policy volatile-lru maxmemory 1");
  advance(100);
  EXPECT_REPLY("DBSIZE", "0");
  run("CONFIG SET maxmemory 0");
  run("FLUSHALL");
  run("SET b 1");
  EXPECT_REPLY("CLUSTER GETKEYSINSLOT 3300 9", "['b']");
}

}  // namespace
}  // namespace dunlin::cluster
