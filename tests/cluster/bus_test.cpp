// One or two real nodes, and what may arrive at their bus ports or stand in their files.

#include <fmt/format.h>
#include <gtest/gtest.h>
#include <sys/resource.h>

#include <list>

#include "cluster/live_cluster.h"
#include "membership/sample_messages.h"
#include "support/certificates.h"

namespace dunlin::cluster {
namespace {

Finished start_node(const ScratchFolder& folder, const std::string& flags = "") {
  Words argv = words_of(fmt::format("--bind 127.0.0.1 --port {} --cluster-port {} --cluster-enabled yes {}",
                                    free_port(), free_port(), flags));
  argv.insert(argv.begin(), server_binary());
  return run_to_end(argv, folder.path());
}

/// A MEET from a node whose bus port is closed.
std::string meet_packet() {
  Message message = sample_messages()[0];
  message.type = MessageType::kMeet;
  message.sender.bus_port = static_cast<uint16_t>(free_port());
  return encode(message);
}

TEST(BusTest, ABadPacketClosesItsLinkAndChangesNothing) {
  const LiveNode node;
  const std::string before = node.query("CLUSTER NODES").text;
  const auto damaged = [](size_t at, std::string_view bytes) {
    return meet_packet().replace(at, bytes.size(), bytes);
  };
  std::string oversized = encode(sample_messages()[2]);
  oversized[4] = 1;
  for (const std::string& packet :
       {std::string("GET / HTTP/1.1\r\n\r\n"), damaged(4, "\x7f"), damaged(15, "\x09"), damaged(40, "\n"),
        damaged(2168, "a b"), oversized}) {
    SocketClient peer(node.bus_port);
    peer.send_bytes(packet);
    EXPECT_EQ(peer.read_to_end(), "");
  }
  SocketClient(node.bus_port).send_bytes(meet_packet().substr(0, 2300));
  ASSERT_TRUE(eventually([&] { return info_field(node.query("INFO").text, "cluster_connections") == "0"; }));
  EXPECT_EQ(node.query("CLUSTER NODES").text, before);

  SocketClient(node.bus_port).send_bytes(meet_packet());
  EXPECT_TRUE(node.comes_to("cluster_stats_messages_meet_received", "1"));
}

TEST(BusTest, AStrangerThatReadsNothingIsCutOff) {
  const LiveNode node;
  const SocketClient peer(node.bus_port);
  std::string pings;
  for (int i = 0; i < 500; ++i) pings += encode(sample_messages()[0]);
  EXPECT_TRUE(eventually([&] {
    peer.send_bytes(pings);
    return info_field(node.query("CLUSTER INFO").text, "total_cluster_links_buffer_limit_exceeded") != "0";
  }));
}

TEST(BusTest, ALinkToANodeThatHasStoppedIsClosedAtItsLimit) {
  const LiveNode sender("", "--cluster-link-sendbuf-limit 1mb --cluster-node-timeout 1000000");
  LiveNode receiver;
  sender.query(fmt::format("CLUSTER MEET 127.0.0.1 {} {}", receiver.port, receiver.bus_port));
  ASSERT_TRUE(eventually([&] { return sender.query("CLUSTER LINKS").elements.size() == 2; }));
  const Frozen frozen(receiver.server());
  EXPECT_TRUE(eventually([&] {
    SocketClient(sender.port).query_words({"PUBLISH", "c", std::string(1 << 20, 'x')});
    return info_field(sender.query("CLUSTER INFO").text, "total_cluster_links_buffer_limit_exceeded") != "0";
  }));
}

TEST(BusTest, ListensOnlyWhereBindSays) {
  const LiveNode node;
  EXPECT_THROW(SocketClient(node.bus_port, SocketClient::Family::kIpv6), std::exception);
  const std::string on_loopback = fmt::format(" 0100007F:{:04X} 00000000:0000 0A", node.bus_port);
  EXPECT_TRUE(run_to_end({"cat", "/proc/net/tcp"}).output.contains(on_loopback));
}

TEST(BusTest, ANodeFollowsANameThatAnotherAnnounces) {
  const LiveNode first;
  const LiveNode second("", "--cluster-announce-ip localhost --cluster-announce-hostname second.example");
  second.query(fmt::format("CLUSTER MEET 127.0.0.1 {} {}", first.port, first.bus_port));
  const std::string line =
      fmt::format(" localhost:{}@{},second.example master", second.port, second.bus_port);
  EXPECT_TRUE(eventually([&] { return first.query("CLUSTER NODES").text.contains(line); }));
}

TEST(BusTest, WithTlsItTakesCertificatesOnTheBusAndMigratesOverTls) {
  const Certificate certificate;
  const int ports[] = {free_port(), free_port()};
  const auto flags = [&](int port) {
    return fmt::format(
        "--tls-port {} --tls-cluster yes --tls-auth-clients no --cluster-bus-port-protected-mode yes {}",
        port, certificate.server_flags());
  };
  const LiveNode source("", flags(ports[0]));
  const LiveNode target("", flags(ports[1]));
  source.query("CLUSTER ADDSLOTSRANGE 0 16383");
  source.query(fmt::format("CLUSTER MEET 127.0.0.1 {} {}", ports[1], target.bus_port));
  ASSERT_TRUE(source.comes_to("cluster_state", "ok") && target.comes_to("cluster_state", "ok"));
  EXPECT_EQ(target.query("GET b").show(), "-MOVED 3300 " + source.address());
  const Finished over_tls =
      run_to_end(words_of(fmt::format("redis-cli --tls --insecure -p {} GET b", ports[1])));
  EXPECT_TRUE(over_tls.output.starts_with(fmt::format("MOVED 3300 127.0.0.1:{}", ports[0])))
      << over_tls.output;

  SocketClient(source.port).query_words({"MSET", "b", std::string(1 << 20, 'x'), "{b}x", "2"});
  target.query("CLUSTER SETSLOT 3300 IMPORTING " + source.id());
  for (const char* key : {"b", "{b}x"})
    EXPECT_EQ(source.query(fmt::format("MIGRATE 127.0.0.1 {} {} 0 10000", ports[1], key)).show(), "+OK");
  EXPECT_EQ(target.query("DBSIZE").integer(), 2);

  SocketClient subscriber(target.port);
  subscriber.query("SUBSCRIBE c");
  const std::string longer_than_a_turn(5 << 20, 'x');
  SocketClient(source.port).query_words({"PUBLISH", "c", longer_than_a_turn});
  EXPECT_TRUE(subscriber.read().elements.at(2).text == longer_than_a_turn);

  write_text(source.folder / "meet", meet_packet());
  const Finished uncertified = run_to_end(
      {"sh", "-c", fmt::format("openssl s_client -quiet -connect 127.0.0.1:{} <meet", source.bus_port)},
      source.folder.path());
  EXPECT_TRUE(uncertified.output.contains("certificate required")) << uncertified.output;
  EXPECT_EQ(source.field("cluster_known_nodes"), "2");
}

TEST(BusTest, AManualFailoverWaitsForTheFirstSync) {
  const LiveNode primary("", "--repl-diskless-sync-delay 1000");
  LiveNode replica;
  primary.query("CLUSTER ADDSLOTSRANGE 0 16383");
  primary.query(fmt::format("CLUSTER MEET 127.0.0.1 {} {}", replica.port, replica.bus_port));
  ASSERT_TRUE(primary.comes_to("cluster_state", "ok") && replica.comes_to("cluster_state", "ok"));
  ASSERT_EQ(primary.query("SET k v").show(), "+OK");
  ASSERT_EQ(replica.query("CLUSTER REPLICATE " + primary.id()).show(), "+OK");
  ASSERT_EQ(replica.query("CLUSTER FAILOVER").show(), "+OK");
  EXPECT_TRUE(logs(replica.server(), "The manual failover has timed out"));
  EXPECT_EQ(primary.query("GET k").text, "v");
}

TEST(BusTest, AReplicaThatHadNoKeysIsListedAsLoadingToo) {
  const LiveNode primary;
  const LiveNode replica("", "--key-load-delay 100000 --loading-process-events-interval-bytes 1024");
  const auto lists_as_loading = [&] { return primary.query("CLUSTER SHARDS").show().contains("loading"); };
  primary.query("CLUSTER ADDSLOTSRANGE 0 16383");
  primary.query(fmt::format("CLUSTER MEET 127.0.0.1 {} {}", replica.port, replica.bus_port));
  ASSERT_TRUE(primary.comes_to("cluster_state", "ok") && replica.comes_to("cluster_state", "ok"));
  replica.query("CLUSTER REPLICATE " + primary.id());
  ASSERT_TRUE(replica.comes_to("master_link_status", "up"));
  primary.query("FLUSHALL");
  ASSERT_TRUE(eventually([&] { return primary.query("CLUSTER SLOTS").show().contains(replica.id()); }));

  for (const char* line : {"DEBUG POPULATE 5000", "DEBUG CHANGE-REPL-ID", "CLIENT KILL TYPE replica"})
    ASSERT_FALSE(primary.query(line).is_error()) << line;
  EXPECT_TRUE(eventually(lists_as_loading));
}

TEST(BusTest, ClientsLeaveRoomForTwoLinksWithEachNode) {
  const LiveNode node;
  const LiveNode peer;
  SocketClient first(node.port);
  first.query(fmt::format("CLUSTER MEET 127.0.0.1 {} {}", peer.port, peer.bus_port));
  ASSERT_TRUE(peer.comes_to("cluster_known_nodes", "2"));
  first.query("CONFIG SET maxclients 3");
  EXPECT_EQ(SocketClient(node.port).read_to_end(),
            "-ERR max number of clients + cluster connections reached\r\n");
}

TEST(BusTest, ANodeWithoutFreeDescriptorsStillSavesItsEpoch) {
  constexpr rlim_t kMostOpenFiles = 64;
  const int bus_port = free_port();
  const ServerProcess node(
      {.flags =
           fmt::format("--cluster-enabled yes --cluster-port {} --cluster-node-timeout 1000000", bus_port),
       .prepare = [] {
         const rlimit limit{kMostOpenFiles, kMostOpenFiles};
         if (setrlimit(RLIMIT_NOFILE, &limit) != 0) std::abort();
       }});
  SocketClient client = node.connect();
  EXPECT_REPLY("PING", "+PONG");
  std::list<SocketClient> strangers;
  while (strangers.size() < kMostOpenFiles) strangers.emplace_back(bus_port);
  EXPECT_REPLY("PING", "+PONG");
  EXPECT_REPLY("CLUSTER BUMPEPOCH", "+BUMPED 1");
  EXPECT_REPLY("CLUSTER ADDSLOTS 1", "+OK");
}

TEST(ClusterStartTest, SettingsThatCannotWorkStopIt) {
  const ScratchFolder folder;
  const Certificate certificate;
  const std::pair<std::string, std::string_view> cases[] = {
      {fmt::format(
           "--tls-cluster yes --tls-auth-clients no --tls-port {} --tls-cert-file {} --tls-key-file {}",
           free_port(), certificate.cert, certificate.key),
       "tls-cluster needs either tls-ca-cert-file"},
      {"--cluster-bus-port-protected-mode yes", "tls-cluster yes"},
      {"--replicaof 127.0.0.1 1", "CLUSTER REPLICATE"},
      {"--cluster-announce-ip 'a b'", "may only contain"},
      {"--cluster-port 0 --port 60000", "set 'cluster-port'"},
      {"--cluster-config-file no/nodes.conf", "No such file"}};
  for (const auto& [flags, error] : cases) {
    const Finished finished = start_node(folder, flags);
    EXPECT_EQ(finished.status, 1) << flags;
    EXPECT_TRUE(finished.output.contains(error)) << finished.output;
  }
}

TEST(ClusterStartTest, TheNodesFileStaysLockedAfterItHasBeenSaved) {
  const LiveNode node;
  node.query("CLUSTER ADDSLOTS 1");
  const Finished second = start_node(node.folder);
  EXPECT_EQ(second.status, 1);
  EXPECT_TRUE(second.output.contains("Another node is using nodes.conf")) << second.output;
}

TEST(ClusterStartTest, ADamagedNodesFileStopsItAndIsLeftAlone) {
  LiveNode node;
  node.kill();
  const std::string damaged = read_text(node.folder / "nodes.conf") + "rubbish\n";
  write_text(node.folder / "nodes.conf", damaged);
  const Finished finished = start_node(node.folder);
  EXPECT_EQ(finished.status, 1);
  EXPECT_TRUE(finished.output.contains("nodes.conf: line 3")) << finished.output;
  EXPECT_EQ(read_text(node.folder / "nodes.conf"), damaged);
}

TEST(ClusterStartTest, ANodesFileFromAnEditorLoads) {
  LiveNode node;
  const std::string id = node.id();
  node.kill();
  std::string text = read_text(node.folder / "nodes.conf");
  write_text(node.folder / "nodes.conf", "\xef\xbb\xbf" + text.replace(text.find('\n'), 1, " \r\n\r\n"));
  node.start();
  EXPECT_EQ(node.id(), id);
}

TEST(ClusterStartTest, ALoneServersDataClaimsItsSlots) {
  LiveNode node;
  node.kill();
  {
    const ServerProcess lone({.folder = node.folder.path()});
    lone.connect().query("SET b 1");
    lone.connect().query("SAVE");
  }
  node.start();
  EXPECT_TRUE(node.query("CLUSTER NODES").text.ends_with(" connected 3300\n"));
}

}  // namespace
}  // namespace dunlin::cluster
