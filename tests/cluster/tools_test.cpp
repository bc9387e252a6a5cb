// Whole clusters, managed by Redis's own tools and mixed with its servers.

#include <fmt/format.h>
#include <gtest/gtest.h>

#include "cluster/live_cluster.h"

namespace dunlin::cluster {
namespace {

#define ASSERT_MANAGES(...)                                     \
  do {                                                          \
    const Finished finished = manage(fmt::format(__VA_ARGS__)); \
    ASSERT_EQ(finished.status, 0) << finished.output;           \
  } while (false)

LiveNode& add_replica(LiveNodes& nodes, const LiveNode& primary, const std::string& program = "") {
  auto node = std::make_unique<LiveNode>(program);
  const Finished added = manage(fmt::format("add-node {} {} --cluster-slave --cluster-master-id {}",
                                            node->address(), primary.address(), primary.id()));
  EXPECT_EQ(added.status, 0) << added.output;
  EXPECT_TRUE(attaches(*node, primary, nodes));
  return *nodes.emplace_back(std::move(node));
}

void fail_over_to(const LiveNode& replica, const LiveNode& primary) {
  ASSERT_EQ(replica.query("CLUSTER FAILOVER").show(), "+OK");
  ASSERT_TRUE(replica.comes_to("role", "master"));
  ASSERT_TRUE(primary.comes_to("role", "slave"));
}

TEST(ClusterToolsTest, GrowsReshardsAndShrinksWithoutLosingAWrite) {
  const LiveNodes nodes = create_cluster(3, 3);
  const std::string first = nodes[0]->address();
  CountingClient client(nodes[0]->port);
  const LiveNode added;
  ASSERT_MANAGES("add-node {} {}", added.address(), first);
  ASSERT_TRUE(added.comes_to("cluster_state", "ok") && is_healthy(added) && is_healthy(*nodes[0]));
  ASSERT_MANAGES("reshard {} --cluster-from all --cluster-to {} --cluster-slots 90", first, added.id());
  EXPECT_GT(added.query("DBSIZE").integer(), 0);
  ASSERT_TRUE(is_healthy(*nodes[0]));
  ASSERT_MANAGES("rebalance {} --cluster-weight {}=0", first, added.id());
  ASSERT_TRUE(added.comes_to("role", "slave") && is_healthy(*nodes[0]));
  client.finish();
  ASSERT_MANAGES("del-node {} {}", first, added.id());
  for (const auto& node : nodes) EXPECT_TRUE(node->comes_to("cluster_known_nodes", "3"));
}

TEST(ClusterToolsTest, FixFinishesAMoveThatWasBrokenOffAndOutlivedARestart) {
  const LiveNodes nodes = create_cluster(3, 3);
  nodes[0]->query("MSET b 1 {b}x 2");
  nodes[1]->query("CLUSTER SETSLOT 3300 IMPORTING " + nodes[0]->id());
  nodes[0]->query("CLUSTER SETSLOT 3300 MIGRATING " + nodes[1]->id());
  ASSERT_EQ(nodes[0]->query(fmt::format("MIGRATE 127.0.0.1 {} b 0 10000", nodes[1]->port)).show(), "+OK");
  nodes[1]->query("SAVE");
  nodes[1]->kill();
  nodes[1]->start();
  for (const auto& node : nodes) ASSERT_TRUE(node->comes_to("cluster_state", "ok"));
  EXPECT_NE(manage("check " + nodes[0]->address()).status, 0);
  ASSERT_MANAGES("fix {}", nodes[0]->address());
  ASSERT_TRUE(is_healthy(*nodes[0]));
  const LiveNode& owner = *nodes[nodes[0]->query("DBSIZE").integer() > 0 ? 0 : 1];
  EXPECT_EQ(owner.query("MGET b {b}x").show(), "['1', '2']");

  const Finished benchmark = run_to_end(words_of(
      fmt::format("redis-benchmark --cluster -p {} -n 3000 -r 1000 -t set,get,lpush -q", nodes[0]->port)));
  EXPECT_EQ(benchmark.status, 0) << benchmark.output;
  for (const auto& node : nodes) EXPECT_GT(node->query("DBSIZE").integer(), 10);
}

TEST(ClusterToolsTest, MessagesCrossTheClusterAndAReplicaReplacesAPrimaryThatDies) {
  LiveNodes nodes = create_cluster(3, 3);
  LiveNode& replica = add_replica(nodes, *nodes[0]);
  SocketClient subscriber(replica.port);
  subscriber.query("SUBSCRIBE news");
  subscriber.query("SSUBSCRIBE b");
  const std::string large(3 << 20, 'x');
  SocketClient(nodes[0]->port).query_words({"SPUBLISH", "b", large});
  nodes[0]->query("PUBLISH news once");
  EXPECT_TRUE(subscriber.read().elements.at(2).text == large);
  EXPECT_EQ(subscriber.read().show(), "['message', 'news', 'once']");
  nodes[2]->query("PUBLISH news afar");
  EXPECT_EQ(subscriber.read().show(), "['message', 'news', 'afar']");

  SocketClient writer(nodes[0]->port);
  writer.query("SET b kept");
  ASSERT_EQ(writer.run("WAIT 1 0"), "1");
  nodes[0]->kill();
  ASSERT_TRUE(replica.comes_to("role", "master") && replica.comes_to("cluster_state", "ok"));
  EXPECT_EQ(replica.query("GET b").text, "kept");
  nodes[0]->start();
  EXPECT_TRUE(attaches(*nodes[0], replica, nodes));
  EXPECT_EQ(nodes[0]->query("DBSIZE").integer(), 1);
}

TEST(ClusterToolsTest, ANodeKeepsAnsweringTheOthersDuringALongScript) {
  const LiveNodes nodes = create_cluster(3, 3);
  nodes[0]->query("CONFIG SET busy-reply-threshold 10");
  const SocketClient busy(nodes[0]->port);
  busy.send("EVAL 'while true do end' 0");
  ASSERT_TRUE(logs(nodes[0]->server(), "Slow script"));
  const auto last_answer = [&] {
    const std::string lines = nodes[1]->query("CLUSTER NODES").text;
    return words_of(lines.substr(lines.find(nodes[0]->address() + '@'))).at(4);
  };
  nodes[2]->kill();  // whose gossip could stand in for an answer
  for (int answers = 0; answers < 2; ++answers) {
    const std::string before = last_answer();
    EXPECT_TRUE(eventually([&] { return last_answer() != before; }));
  }
}

class MovingIntoClusterTest : public testing::TestWithParam<std::string (*)()> {};

const Words kOldServerNames = {"Redis7", "Redis8", "Valkey9"};

INSTANTIATE_TEST_SUITE_P(From, MovingIntoClusterTest,
                         testing::Values(reference_server, redis8_server, valkey9_server),
                         [](const auto& test) { return kOldServerNames[test.index]; });

// The steps of docs/cluster.md.
TEST_P(MovingIntoClusterTest, EachNodeIsReplacedAndOneComesBackUnderAWritingClient) {
  const std::string program = GetParam()();
  if (program.empty()) GTEST_SKIP() << "needs that server";
  LiveNodes nodes = create_cluster(3, 3, program);
  CountingClient client(nodes[0]->port);
  for (size_t old = 0; old < 3; ++old) {
    const LiveNode& successor = add_replica(nodes, *nodes[old]);
    client.await_progress();
    fail_over_to(successor, *nodes[old]);
    ASSERT_TRUE(attaches(*nodes[old], successor, nodes));
  }
  fail_over_to(*nodes[0], *nodes[3]);
  ASSERT_TRUE(attaches(*nodes[3], *nodes[0], nodes) && is_healthy(*nodes[0]));
  ASSERT_MANAGES("reshard {} --cluster-from {} --cluster-to {} --cluster-slots 20", nodes[0]->address(),
                 nodes[4]->id(), nodes[0]->id());
  ASSERT_TRUE(is_healthy(*nodes[0]));
  ASSERT_MANAGES("reshard {} --cluster-from {} --cluster-to {} --cluster-slots 20", nodes[0]->address(),
                 nodes[0]->id(), nodes[4]->id());
  fail_over_to(*nodes[3], *nodes[0]);
  client.finish();

  for (size_t old = 0; old < 3; ++old)
    ASSERT_MANAGES("del-node {} {}", nodes[3]->address(), nodes[old]->id());
  for (size_t node = 3; node < 6; ++node) EXPECT_TRUE(nodes[node]->comes_to("cluster_known_nodes", "3"));
  EXPECT_TRUE(is_healthy(*nodes[3]));
}

TEST_P(MovingIntoClusterTest, TheBinaryOfANodeCanBeSwappedBothWays) {
  const std::string program = GetParam()();
  if (program.empty()) GTEST_SKIP() << "needs that server";
  const LiveNodes nodes = create_cluster(3, 3, program);
  const std::string id = nodes[0]->id();
  nodes[0]->query("SET b 1");
  for (const std::string& next : {std::string(), program}) {
    nodes[0]->query("SAVE");
    nodes[0]->kill();
    nodes[0]->start(next);
    for (const auto& node : nodes) ASSERT_TRUE(node->comes_to("cluster_state", "ok"));
    EXPECT_EQ(nodes[0]->id(), id);
    EXPECT_EQ(nodes[0]->query("GET b").text, "1");
    EXPECT_TRUE(nodes[0]->query("CLUSTER SLOTS").show().contains(fmt::format("'{}', []]", nodes[1]->id())));
    EXPECT_TRUE(is_healthy(*nodes[0]));
  }
}

}  // namespace
}  // namespace dunlin::cluster
