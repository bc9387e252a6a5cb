#include "cluster/live_cluster.h"

#include <fmt/format.h>
#include <gtest/gtest.h>

#include <algorithm>

namespace dunlin::cluster {

LiveNode::LiveNode(const std::string& program, const std::string& flags)
    : flags_(fmt::format(
          "--cluster-enabled yes --cluster-port {} --cluster-node-timeout 3000 --repl-diskless-sync-delay 0 "
          "--enable-debug-command yes {}",
          bus_port, flags)) {
  start(program);
}

void LiveNode::start(const std::string& program) {
  server_ = std::make_unique<ServerProcess>(
      ServerOptions{.flags = flags_, .program = program, .folder = folder.path(), .port = port});
}

std::string LiveNode::field(std::string_view name) const {
  return info_field(query(name.starts_with("cluster_") ? "CLUSTER INFO" : "INFO").text, name);
}

bool LiveNode::comes_to(std::string_view name, std::string_view value) const {
  return eventually([&] { return field(name) == value; });
}

Finished manage(const std::string& words) {
  return run_to_end({"sh", "-c", fmt::format("yes yes | redis-cli --cluster {} --cluster-yes", words)});
}

LiveNodes create_cluster(size_t count, size_t primaries, const std::string& program) {
  LiveNodes nodes;
  std::string addresses;
  for (size_t i = 0; i < count; ++i)
    addresses += nodes.emplace_back(std::make_unique<LiveNode>(program))->address() + ' ';
  const Finished created =
      manage(fmt::format("create {} --cluster-replicas {}", addresses, count / primaries - 1));
  EXPECT_EQ(created.status, 0) << created.output;
  for (size_t i = 0; i < count; ++i) {
    EXPECT_TRUE(nodes[i]->comes_to("cluster_state", "ok"));
    EXPECT_TRUE(i < primaries || nodes[i]->comes_to("master_link_status", "up"));
  }
  return nodes;
}

bool is_healthy(const LiveNode& node) {
  return eventually([&] { return manage("check " + node.address()).status == 0; });
}

bool attaches(const LiveNode& node, const LiveNode& primary, const LiveNodes& others) {
  const auto knows_it = [&](const auto& other) {
    return other->query("CLUSTER REPLICAS " + primary.id()).show().contains(node.id());
  };
  return node.comes_to("master_port", std::to_string(primary.port)) &&
         node.comes_to("master_link_status", "up") &&
         eventually([&] { return std::ranges::all_of(others, knows_it); }) && eventually([&] {
           return std::ranges::all_of(others, [&](const auto& other) {
             return node.query("CLUSTER NODES").text.contains(other->id());
           });
         }) &&
         node.comes_to("cluster_state", "ok");
}

CountingClient::CountingClient(int port)
    : port_(port), writer_([this](const std::stop_token& stop) {
        constexpr uint64_t kCounters = 3000;
        while (!stop.stop_requested()) {
          const std::string key = fmt::format("counter:{}", acknowledged_ % kCounters);
          ASSERT_EQ(query({"INCR", key}).show(), std::to_string(++counters_[key])) << key;
          ++acknowledged_;
        }
      }) {}

CountingClient::~CountingClient() = default;

void CountingClient::await_progress() const {
  const uint64_t before = acknowledged_;
  EXPECT_TRUE(eventually([&] { return acknowledged_ > before + 500; }));
}

void CountingClient::finish() {
  await_progress();
  writer_.request_stop();
  writer_.join();
  for (const auto& [key, count] : counters_)
    ASSERT_EQ(query({"GET", key}).text, std::to_string(count)) << key;
}

RespValue CountingClient::query(const Words& words) {
  RespValue reply;
  for (int attempt = 0; attempt < 1000; ++attempt) {
    SocketClient& connection = connections_.try_emplace(port_, port_).first->second;
    if (reply.text.starts_with("ASK ")) connection.query("ASKING");
    reply = connection.query_words(words);
    if (reply.text.starts_with("MOVED ") || reply.text.starts_with("ASK ")) {
      port_ = std::stoi(reply.text.substr(reply.text.rfind(':') + 1));
    } else if (!reply.text.starts_with("CLUSTERDOWN ")) {
      break;
    }
    if (attempt > 2) std::this_thread::sleep_for(std::chrono::milliseconds(10));
  }
  return reply;
}

}  // namespace dunlin::cluster
