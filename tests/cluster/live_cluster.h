#pragma once

#include <atomic>
#include <map>
#include <memory>
#include <thread>
#include <vector>

#include "support/process.h"

namespace dunlin::cluster {

/// A node in a process of its own, with a short node timeout. It keeps its folder and ports over a restart.
class LiveNode {
 public:
  /// Dunlin if `program` is empty.
  explicit LiveNode(const std::string& program = "", const std::string& flags = "");

  void start(const std::string& program = "");
  void kill() { server_.reset(); }
  ServerProcess& server() { return *server_; }

  RespValue query(std::string_view line) const { return SocketClient(port).query(line); }
  std::string id() const { return query("CLUSTER MYID").text; }
  std::string address() const { return "127.0.0.1:" + std::to_string(port); }
  /// A field of CLUSTER INFO or of INFO.
  std::string field(std::string_view name) const;
  [[nodiscard]] bool comes_to(std::string_view name, std::string_view value) const;

  ScratchFolder folder;
  const int port = free_port();
  const int bus_port = free_port();

 private:
  std::string flags_;
  std::unique_ptr<ServerProcess> server_;
};

using LiveNodes = std::vector<std::unique_ptr<LiveNode>>;

/// Runs `redis-cli --cluster` with these words, saying yes to all that it asks.
Finished manage(const std::string& words);
/// Makes a cluster of new nodes, the first `primaries` of which get slots, and waits until all are up and in
/// sync.
LiveNodes create_cluster(size_t count, size_t primaries, const std::string& program = "");
/// Waits until `redis-cli --cluster check` finds nothing.
[[nodiscard]] bool is_healthy(const LiveNode& node);
/// Waits until `node` is a replica of `primary`, in sync, and known as such by `others`.
[[nodiscard]] bool attaches(const LiveNode& node, const LiveNode& primary, const LiveNodes& others);

/// Increments counters all over a cluster, following redirections, for as long as it lives.
class CountingClient {
 public:
  explicit CountingClient(int port);
  ~CountingClient();

  /// Returns once some more writes have been acknowledged.
  void await_progress() const;
  /// Stops, and fails the test unless each counter holds exactly the increments that were acknowledged.
  void finish();

 private:
  RespValue query(const Words& words);

  /// By port.
  std::map<int, SocketClient> connections_;
  int port_;
  std::map<std::string, int64_t> counters_;
  std::atomic<uint64_t> acknowledged_ = 0;
  std::jthread writer_;
};

}  // namespace dunlin::cluster
