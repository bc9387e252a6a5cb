#include <sys/resource.h>

#include <list>
#include <map>

#include "dunlin/engine/call.h"
#include "dunlin/server/core.h"
#include "support/command_test.h"
#include "support/process.h"

namespace dunlin {
namespace {

class ClientLimitsTest : public CommandTest {
 public:
  /// Leaves `bytes` more unsent, as at the end of a turn in which the peer read nothing.
  void back_up(TestClient& slow, size_t bytes) {
    slow.state().output.append(std::string(bytes, 'x'));
    core().clients.served(slow.state());
  }

  TestClient other{core()};
};

TEST_F(ClientLimitsTest, TheOutputSettingChangesOnlyTheClassesThatItNames) {
  EXPECT_REPLY("CONFIG SET client-output-buffer-limit 'replica 3mb 2mb 1 normal 5000 6 7'", "+OK");
  for (const char* bad :
       {"'normal 1 1'", "'master 1 1 1'", "'pubsub 1 1 1 normal 1x 1 1'", "'normal 1 1 -1'"})
    EXPECT_REPLY(fmt::format("CONFIG SET client-output-buffer-limit {}", bad), "-ERR CONFIG SET failed...");
  EXPECT_EQ(query("CONFIG GET client-output-buffer-limit").elements.at(1).text,
            "normal 5000 6 7 slave 3145728 2097152 1 pubsub 33554432 8388608 60");
}

TEST_F(ClientLimitsTest, AShortReplyPassesEvenATinyHardLimit) {
  run("CONFIG SET client-output-buffer-limit 'normal 10 0 0'");
  EXPECT_REPLY("ECHO 'more than ten bytes'", "'more than ten bytes'");
  EXPECT_FALSE(client.is_closing());
}

TEST_F(ClientLimitsTest, TheSoftLimitCountsOnlyUnbrokenTime) {
  run("CONFIG SET client-output-buffer-limit 'normal 0 1000 10'");
  back_up(other, 2000);
  advance(9000);
  other.state().output.clear();
  back_up(other, 10);
  back_up(other, 2000);
  advance(9000);
  EXPECT_FALSE(other.is_closing());
  advance(1100);
  EXPECT_TRUE(other.is_closing());
  EXPECT_EQ(client.info("client_output_buffer_limit_disconnections"), "1");
}

TEST_F(ClientLimitsTest, EachClassHasItsOwnHardLimit) {
  run("CONFIG SET client-output-buffer-limit 'pubsub 10000 0 0 replica 20000 0 0'");
  TestClient subscriber(core());
  TestClient replica(core());
  subscriber.run("SUBSCRIBE news");
  replica.state().role = ClientRole::kReplica;
  for (TestClient* each : {&other, &subscriber, &replica}) back_up(*each, 15'000);
  EXPECT_TRUE(subscriber.is_closing());
  EXPECT_FALSE(replica.is_closing());
  for (TestClient* each : {&other, &replica}) back_up(*each, 15'000);
  EXPECT_TRUE(replica.is_closing());
  EXPECT_FALSE(other.is_closing());
}

TEST_F(ClientLimitsTest, TheLargestClientsAreEvictedUnlessSpared) {
  TestClient spared(core());
  TestClient large(core());
  EXPECT_REPLY_TO(spared, "CLIENT NO-EVICT on", "+OK");
  EXPECT_REPLY_TO(spared, "CLIENT NO-EVICT maybe", kSyntaxReply);
  EXPECT_TRUE(spared.run("CLIENT INFO").contains(" flags=e "));
  back_up(spared, 500'000);
  back_up(large, 300'000);
  back_up(other, 200'000);
  run("CONFIG SET maxmemory-clients 800000");
  EXPECT_TRUE(large.is_closing());
  EXPECT_FALSE(spared.is_closing() || other.is_closing());
  back_up(other, 200'000);
  EXPECT_TRUE(other.is_closing());
  EXPECT_EQ(client.info("evicted_clients"), "2");
}

TEST_F(ClientLimitsTest, QueuedCommandsWatchesAndSubscriptionsCount) {
  run("CONFIG SET maxmemory 1gb maxmemory-clients 1%");
  other.run("MULTI");
  other.run("SET k " + std::string(300'000, 'v'));
  EXPECT_FALSE(other.is_closing());
  run("CONFIG SET maxmemory-clients 200000");
  EXPECT_TRUE(other.is_closing());
  for (std::string line : {"WATCH", "SUBSCRIBE", "PSUBSCRIBE"}) {
    TestClient greedy(core());
    for (int i = 0; i < 2000; ++i) line += fmt::format(" {}", i);
    greedy.run(line);
    EXPECT_TRUE(greedy.is_closing()) << line.substr(0, 12);
  }
}

TEST_F(ClientLimitsTest, OnlyOrdinaryClientsTimeOut) {
  TestClient blocked(core());
  TestClient subscriber(core());
  blocked.run("BLPOP list 0");
  subscriber.run("SUBSCRIBE news");
  run("CONFIG SET timeout 10");
  advance(9000);
  EXPECT_FALSE(other.is_closing());
  run("PING");
  advance(2000);
  EXPECT_TRUE(other.is_closing());
  EXPECT_FALSE(client.is_closing() || blocked.is_closing() || subscriber.is_closing());
}

TEST_F(ClientLimitsTest, AClientThatNeverLoggedInMayLeaveLittleUnread) {
  run("CONFIG SET requirepass secret");
  TestClient stranger(core());
  TestClient former_member(core());
  former_member.run("AUTH secret");
  for (TestClient* each : {&stranger, &former_member}) {
    each->run("RESET");
    back_up(*each, 2 << 20);
  }
  EXPECT_TRUE(stranger.is_closing());
  EXPECT_FALSE(former_member.is_closing());
}

TEST_F(ClientLimitsTest, AReplyThatIsSwitchedOffIsNotKeptAndCutsNoCommandShort) {
  const std::string large(100'000, 'x');
  client.query_words({"SADD", "s", large});
  for (int i = 0; i < 3; ++i) client.query_words({"XADD", "x", "*", "f", large});
  run("XGROUP CREATE x g 0");
  other.state().set_modes(kRepliesOff, true);
  size_t most_held = 0;
  Listeners watching;
  watching.add(core().events.call_done, [&](Call& call, Ticks /*duration*/) {
    most_held = std::max(most_held, call.reply().mark().offset);
  });
  other.run("SRANDMEMBER s -100");
  other.run("XREADGROUP GROUP g c STREAMS x >");
  EXPECT_LT(most_held, 2 * large.size());
  EXPECT_EQ(query("XPENDING x g").elements.at(0).integer(), 3);
}

TEST_F(ClientLimitsTest, PushesToTheRunningClientStopAtItsLimit) {
  run("CONFIG SET client-output-buffer-limit 'pubsub 100000 0 0'");
  other.run("HELLO 3");
  other.run("SUBSCRIBE c");
  core().clients.served(other.state());
  const size_t before = used_memory();
  size_t most = before;
  Listeners watching;
  watching.add(core().events.call_done,
               [&](Call& /*call*/, Ticks /*duration*/) { most = std::max(most, used_memory()); });
  other.run(R"(EVAL "for i = 1, 2000 do redis.call('publish', 'c', string.rep('x', 5000)) end" 0)");
  core().clients.served(other.state());
  EXPECT_LT(most - before, 5'000'000);
  EXPECT_TRUE(other.is_closing());
}

TEST(GreedyClientTest, AnEndlessReplyIsCutOffWithNoLimitSet) {
  ServerProcess server;
  SocketClient client = server.connect();
  for (const char* line : {"SADD s a", "HSET h a b", "ZADD z 1 a"}) client.run(line);
  for (const char* command : {"SRANDMEMBER s", "HRANDFIELD h", "ZRANDMEMBER z"}) {
    SocketClient greedy = server.connect();
    greedy.send(fmt::format("{} -99999999999", command));
    EXPECT_EQ(greedy.read_to_end(), "");
  }
  EXPECT_EQ(client.info("client_output_buffer_limit_disconnections"), "3");
  EXPECT_TRUE(logs(server, "client-output-buffer-limit"));
}

TEST(GreedyClientTest, ManyRandomPicksAreMadeAsTheyAreSent) {
  ServerProcess server;
  SocketClient client = server.connect();
  for (const char* line : {"SADD s a bb", "HSET h a 1 bb 2", "ZADD z 1 a 2 bb"}) client.run(line);
  for (const char* command : {"SRANDMEMBER s", "HRANDFIELD h", "ZRANDMEMBER z"}) {
    SocketClient greedy = server.connect();
    greedy.send(fmt::format("{} -100000000", command));
    SocketClient patient = server.connect();
    patient.send(fmt::format("{} -50000", command));
    patient.send("PING");
    std::map<std::string, int> counts;
    for (const RespValue& pick : patient.read().elements) ++counts[pick.text];
    EXPECT_EQ(counts["a"] + counts["bb"], 50'000);
    EXPECT_NEAR(counts["a"], 25'000, 2000);
    EXPECT_EQ(patient.read().show(), "+PONG");
    EXPECT_LT(std::stoll(client.info("mem_clients_normal")), 50'000'000);
  }
  EXPECT_LT(std::stoll(client.info("used_memory_peak")), 50'000'000);
  EXPECT_EQ(client.info("client_output_buffer_limit_disconnections"), "0");
}

TEST(GreedyClientTest, APipelineStopsAtTheHardLimit) {
  ServerProcess server;
  SocketClient client = server.connect();
  client.run("SETRANGE big 200000 x");
  client.run("CONFIG SET client-output-buffer-limit 'normal 100000 0 0'");
  SocketClient greedy = server.connect();
  greedy.send_bytes("GET big\r\nSET after 1\r\n");
  EXPECT_EQ(greedy.read_to_end(), "");
  EXPECT_REPLY("EXISTS after", "0");
}

TEST(GreedyClientTest, AHalfSentRequestHoldsLittleMoreThanItsSizeAndCounts) {
  ServerProcess server({.flags = "--maxmemory-clients 1mb"});
  SocketClient client = server.connect();
  SocketClient greedy = server.connect();
  greedy.send_bytes("*2\r\n$1000000\r\n" + std::string(1'000'000, 'x'));
  EXPECT_TRUE(eventually([&] { return client.run("CLIENT LIST").contains("qbuf=1000000 "); }));
  EXPECT_EQ(client.info("evicted_clients"), "0");
  greedy.send_bytes("\r\n$1000000\r\n");
  EXPECT_TRUE(shows(client, "evicted_clients", "1"));
  EXPECT_TRUE(logs(server, "maxmemory-clients"));
}

TEST(GreedyClientTest, AnArgumentThatCannotFitIsStoppedAtItsStart) {
  ServerProcess server({.flags = "--maxmemory-clients 1mb"});
  SocketClient greedy = server.connect();
  greedy.send_bytes("*2\r\n$2000000\r\n");
  EXPECT_EQ(greedy.read_to_end(), "");
}

TEST(GreedyClientTest, TheLogTellsWhyConnectionsAreRefused) {
  ServerProcess server({.flags = "--maxclients 2"});
  SocketClient client = server.connect();
  EXPECT_TRUE(shows(client, "connected_clients", "1"));
  SocketClient second = server.connect();
  EXPECT_REPLY_TO(second, "PING", "+PONG");
  EXPECT_EQ(server.connect().read_to_end(), "-ERR max number of clients reached\r\n");
  EXPECT_TRUE(logs(server, "maxclients is reached"));
  EXPECT_REPLY("PING", "+PONG");
}

TEST(GreedyClientTest, RunningOutOfDescriptorsRefusesOnlyTheNewcomers) {
  ServerProcess server({.flags = "--logfile log"});
  SocketClient client = server.connect();
  EXPECT_REPLY("PING", "+PONG");
  const rlimit few{.rlim_cur = 40, .rlim_max = 40};
  ASSERT_EQ(prlimit(server.process().pid(), RLIMIT_NOFILE, &few, nullptr), 0);
  std::list<SocketClient> crowd;
  for (int i = 0; i < 45; ++i) crowd.emplace_back(server.port());
  EXPECT_EQ(crowd.back().read_to_end(), "-ERR max number of clients reached\r\n");
  EXPECT_REPLY("PING", "+PONG");
  EXPECT_TRUE(read_text(server.folder() + "/log").contains("out of file descriptors"));
}

TEST(GreedyClientTest, WithNoDescriptorToSpareNewcomersWaitAndTheLoopRests) {
  const int metrics_port = free_port();
  ServerProcess server({.flags = "--metrics-port " + std::to_string(metrics_port)});
  SocketClient client = server.connect();
  EXPECT_REPLY("PING", "+PONG");
  rlimit usual{};
  ASSERT_EQ(prlimit(server.process().pid(), RLIMIT_NOFILE, nullptr, &usual), 0);
  const rlimit none{.rlim_cur = 0, .rlim_max = usual.rlim_max};
  ASSERT_EQ(prlimit(server.process().pid(), RLIMIT_NOFILE, &none, nullptr), 0);
  SocketClient newcomer = server.connect();
  SocketClient scraper(metrics_port);
  const auto turns = [&] {
    return std::stoll(info_field(client.query("INFO stats").text, "eventloop_cycles"));
  };
  const int64_t before = turns();
  client.run("BLPOP nothing 0.3");
  EXPECT_LT(turns() - before, 1000);

  ASSERT_EQ(prlimit(server.process().pid(), RLIMIT_NOFILE, &usual, nullptr), 0);
  EXPECT_REPLY_TO(newcomer, "PING", "+PONG");
  scraper.send_bytes("GET /metrics HTTP/1.1\r\n\r\n");
  EXPECT_TRUE(scraper.read_to_end().contains("redis_up 1"));
}

}  // namespace
}  // namespace dunlin
