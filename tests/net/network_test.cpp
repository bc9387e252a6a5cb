#include <gtest/gtest.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/socket.h>
#include <sys/syscall.h>

#include <algorithm>
#include <list>
#include <thread>

#include "dunlin/base/text.h"
#include "dunlin/net/address.h"
#include "dunlin/net/socket.h"
#include "support/process.h"

namespace dunlin {
namespace {

/// With and without io_uring.
class TrafficTest : public testing::TestWithParam<std::string> {
 public:
  ServerProcess server{{.flags = "--io-uring " + GetParam()}};
  SocketClient client = server.connect();
};

INSTANTIATE_TEST_SUITE_P(IoUring, TrafficTest, testing::Values("yes", "no"),
                         [](const auto& test) { return test.param; });

TEST_P(TrafficTest, ManyPipelinesKeepTheirOrder) {
  constexpr int kRequests = 1500;
  std::list<SocketClient> clients;
  for (int i = 0; i < 70; ++i) clients.push_back(server.connect());
  for (SocketClient& each : clients) {
    std::string pipeline;
    const std::string request = encode_request({"INCR", std::to_string(each.descriptor())});
    for (int i = 0; i < kRequests; ++i) pipeline += request;
    each.send_bytes(pipeline);
  }
  for (SocketClient& each : clients) {
    for (int i = 1; i <= kRequests; ++i) ASSERT_EQ(each.read().integer(), i);
  }
}

TEST_P(TrafficTest, LongPipelinesOfSlowRequestsTakeTurns) {
  constexpr int kRequests = 2000;
  client.run("SETRANGE bits 200000 x");
  std::list<SocketClient> clients;
  for (int i = 0; i < 6; ++i) clients.push_back(server.connect());
  client.run("CLIENT PAUSE 100000 WRITE");
  std::string pipeline;
  for (int i = 0; i < kRequests; ++i) pipeline += "INCR turn\r\nBITPOS bits 1\r\n";
  for (const SocketClient& each : clients) each.send_bytes(pipeline);
  ASSERT_TRUE(shows(client, "blocked_clients", "6"));
  client.run("CLIENT UNPAUSE");
  for (SocketClient& each : clients) EXPECT_LT(std::stoi(each.read().show()), kRequests);
}

TEST(NetworkTest, ASlowBatchBreaksOffForOthersButNotWithinAShortPipeline) {
  ServerProcess server({.flags = "--enable-debug-command yes"});
  SocketClient clients[] = {server.connect(), server.connect()};
  for (SocketClient& each : clients) each.run("PING");
  std::string pipeline;
  for (int i = 0; i < 12; ++i) pipeline += "INCR turn\r\nDEBUG SLEEP 0.001\r\n";
  {
    const Frozen frozen(server);
    for (const SocketClient& each : clients) each.send_bytes(pipeline);
  }
  for (SocketClient& each : clients) {
    std::vector<int64_t> turns;
    for (int i = 0; i < 12; ++i) {
      turns.push_back(each.read().integer());
      EXPECT_EQ(each.read().text, "OK");
    }
    EXPECT_EQ(turns[7] - turns[0], 7);
    EXPECT_LE(turns[0], 9);
  }
}

TEST_P(TrafficTest, APipelineRunsToItsEndAfterItsSenderHasLeft) {
  client.run("SETRANGE bits 500000 x");
  std::string pipeline;
  for (int i = 0; i < 300; ++i) pipeline += "BITOP NOT copy bits\r\nINCR n\r\n";
  server.connect().send_bytes(pipeline);
  ASSERT_TRUE(
      eventually([&] { return client.run("GET n") != "nil" && client.info("connected_clients") == "1"; }));
  EXPECT_REPLY("GET n", "'300'");
}

TEST_P(TrafficTest, ARequestMayBeSplitAtAnyByte) {
  SocketClient other = server.connect();
  for (const char byte : encode_request({"SET", "k", "a\r\nb"}) + "GET k\r\n") {
    client.send_bytes({&byte, 1});
    EXPECT_REPLY_TO(other, "PING", "+PONG");
  }
  EXPECT_EQ(client.read().show(), "+OK");
  EXPECT_EQ(client.read().text, "a\r\nb");
}

TEST_P(TrafficTest, ABigValueOnItsWayOutIsNotChangedByLaterWrites) {
  const std::string value(12 << 20, 'a');
  EXPECT_EQ(client.query_words({"SET", "k", value}).show(), "+OK");
  client.send_bytes("GET k\r\nSETRANGE k 12000000 b\r\nGET k\r\nDEL k\r\n");
  SocketClient other = server.connect();
  ASSERT_TRUE(eventually([&] { return other.run("EXISTS k") == "0"; }));
  EXPECT_TRUE(client.read().text == value);
  client.read();
  EXPECT_EQ(client.read().text.find('b'), 12'000'000U);
}

TEST_P(TrafficTest, AProtocolErrorComesAfterTheValidRequestsAndClosesOnlyItsClient) {
  SocketClient rude = server.connect();
  rude.send_bytes("SET a 1\r\n*1\r\n$x\r\nSET b 1\r\n");
  EXPECT_EQ(rude.read_to_end(), "+OK\r\n-ERR Protocol error: invalid bulk length\r\n");
  EXPECT_REPLY("KEYS *", "['a']");
}

TEST_P(TrafficTest, NothingBehindQuitRuns) {
  SocketClient leaving = server.connect();
  leaving.send_bytes("PING\r\nQUIT\r\nSET a 1\r\n*x\r\n");
  EXPECT_EQ(leaving.read_to_end(), "+PONG\r\n+OK\r\n");
  EXPECT_REPLY("DBSIZE", "0");
}

TEST_P(TrafficTest, ParsingAheadFollowsSelect) {
  client.send_bytes("SET k 0\r\nSELECT 1\r\nGET k\r\nSWAPDB 0 1\r\nGET k\r\nQUIT\r\n");
  EXPECT_EQ(client.read_to_end(), "+OK\r\n+OK\r\n$-1\r\n+OK\r\n$1\r\n0\r\n+OK\r\n");
}

TEST(NetworkTest, FloodsDuringABusyScriptShutNobodyOut) {
  ServerProcess server({.flags = "--busy-reply-threshold 10"});
  std::list<SocketClient> others;
  std::string flood;
  for (int i = 0; i < 5000; ++i) flood += "PING\r\n";
  const SocketClient script = server.connect();
  script.send("EVAL \"while true do end\" 0");
  std::vector<std::jthread> flooders;
  for (int i = 0; i < 4; ++i) {
    others.push_back(server.connect());
    flooders.emplace_back([&, flooder = server.connect()](const std::stop_token& stop) {
      while (!stop.stop_requested()) flooder.send_bytes(flood);
    });
  }
  for (SocketClient& other : others)
    ASSERT_TRUE(eventually([&] { return other.run("PING").starts_with("-BUSY"); }));
  EXPECT_EQ(others.back().run("SCRIPT KILL"), "+OK");
  server.process().stop(SIGKILL);  // or the flooders would wait for it to read all that they sent
}

TEST(NetworkTest, FallsBackWhereIoUringIsForbidden) {
  const auto forbid_as_docker_does = [] {
    for (const unsigned call : {SYS_io_uring_setup, SYS_io_uring_enter, SYS_io_uring_register})
      forbid_system_call(call, Penalty::kError);
  };
  ServerProcess server({.prepare = forbid_as_docker_does});
  std::vector<SocketClient> clients;
  while (clients.size() < 8) clients.push_back(server.connect());
  {
    const Frozen frozen(server);  // so that they are ready together, as for a batch
    for (const SocketClient& client : clients) client.send("PING");
  }
  for (SocketClient& client : clients) EXPECT_EQ(client.read().show(), "+PONG");
  EXPECT_EQ(clients.front().info("io_uring_active"), "0");

  const std::string output = server.process().output();
  EXPECT_TRUE(output.contains("io_uring is not available"));
  const auto is_about_it = [](std::string_view line) { return line.contains("io_uring"); };
  EXPECT_EQ(std::ranges::count_if(split(output, '\n'), is_about_it), 1) << output;
}

TEST(NetworkTest, AnAnnouncedLengthCostsNoMemory) {
  const ServerProcess server;
  SocketClient client = server.connect();
  const int64_t before = std::stoll(client.info("used_memory"));
  SocketClient liar = server.connect();
  liar.send_bytes("*2000000000\r\n$500000000\r\n" + std::string(100'000, 'x'));
  ASSERT_TRUE(eventually([&] { return std::stoll(client.info("total_net_input_bytes")) > 100'000; }));
  EXPECT_LT(std::stoll(client.info("used_memory")) - before, 1 << 20);
}

TEST(NetworkTest, IdleClientsHoldNoReplyBlockUnlessDebugSaysSo) {
  const ServerProcess server({.flags = "--enable-debug-command yes"});
  SocketClient client = server.connect();
  for (const bool resizes : {false, true}) {
    EXPECT_REPLY(resizes ? "DEBUG REPLYBUFFER RESIZING 1" : "DEBUG REPLYBUFFER RESIZING 0", "+OK");
    EXPECT_EQ(client.run("CLIENT INFO").contains(" rbs=0 "), resizes);
  }
}

TEST(NetworkTest, TooMuchInputClosesTheClient) {
  const ServerProcess server({.flags = "--client-query-buffer-limit 1mb"});
  SocketClient greedy = server.connect();
  greedy.send_bytes("*1\r\n$9000000\r\n" + std::string(2 << 20, 'x'));
  EXPECT_EQ(greedy.read_to_end(), "");
  EXPECT_EQ(server.connect().info("client_query_buffer_limit_disconnections"), "1");
}

TEST(NetworkTest, ClientsBeyondTheLimitAreRefused) {
  const ServerProcess server;
  SocketClient client = server.connect();
  EXPECT_REPLY("CONFIG SET maxclients 1", "+OK");
  EXPECT_EQ(server.connect().read_to_end(), "-ERR max number of clients reached\r\n");
  EXPECT_EQ(client.info("rejected_connections"), "1");
}

TEST(NetworkTest, ServesAUnixSocketAndRemovesIt) {
  ServerProcess server({.flags = "--unixsocket s.sock --unixsocketperm 700"});
  const std::string path = server.folder() + "/s.sock";
  EXPECT_TRUE(SocketClient(path).query("CLIENT INFO").text.contains(" addr=s.sock:0 "));
  EXPECT_EQ(server.process().stop(SIGTERM), 0);
  EXPECT_NE(access(path.c_str(), F_OK), 0);
}

TEST(NetworkTest, ServesIpv6) {
  if (!listen_on_tcp("::1", free_port(), 1)) GTEST_SKIP() << "this machine has no IPv6 loopback";
  const ServerProcess server({.flags = "--bind 127.0.0.1 ::1"});
  EXPECT_TRUE(SocketClient(server.port(), SocketClient::Family::kIpv6)
                  .query("CLIENT INFO")
                  .text.contains(" addr=[::1]:"));
}

TEST(NetworkTest, AnErrorAboutAnAddressNamesItsInvisibleCharacter) {
  const std::string pasted = "127.0.0.1\u200b";
  const auto listener = listen_on_tcp(pasted, free_port(), 1);
  ASSERT_FALSE(listener);
  EXPECT_TRUE(listener.error().message().contains("zero-width space"));
  const auto peer = parse_address({pasted, 1}, AF_INET);
  ASSERT_FALSE(peer);
  EXPECT_TRUE(peer.error().message().contains("zero-width space"));
}

TEST(NetworkTest, APortInUseLeavesTheOldOneListening) {
  const ServerProcess server;
  const ServerProcess neighbour;
  SocketClient client = server.connect();
  EXPECT_REPLY("CONFIG SET port " + std::to_string(neighbour.port()), "-ERR CONFIG SET failed...");
  EXPECT_EQ(server.connect().run("PING"), "+PONG");
  const int port = free_port();
  EXPECT_REPLY("CONFIG SET port " + std::to_string(port), "+OK");
  EXPECT_EQ(SocketClient(port).run("PING"), "+PONG");
}

TEST(SocketOptionsTest, AKeepaliveThatLinuxWouldRefuseBecomesItsLongest) {
  const FileDescriptor tcp(socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0));
  tune_tcp(tcp.get(), 100'000);
  int seconds = 0;
  socklen_t size = sizeof seconds;
  ASSERT_EQ(getsockopt(tcp.get(), IPPROTO_TCP, TCP_KEEPIDLE, &seconds, &size), 0);
  EXPECT_EQ(seconds, 32'767);
}

}  // namespace
}  // namespace dunlin
