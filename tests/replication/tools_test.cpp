// Debian's Sentinel and twemproxy, run on the samples in conf/.

#include <fmt/format.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <csignal>
#include <deque>
#include <filesystem>
#include <span>

#include "replication/links.h"

namespace dunlin {
namespace {

using Replacements = std::vector<std::pair<std::string, std::string>>;

/// Copies a sample into `folder` with other ports and times, and returns the copy's path.
std::string adapt_sample(const std::string& name, const ScratchFolder& folder, const Replacements& changes) {
  std::string text = read_text(source_path("conf/" + name));
  for (const auto& [from, to] : changes) {
    const size_t at = text.find(from);
    if (at == std::string::npos) throw std::runtime_error(fmt::format("conf/{} lacks '{}'", name, from));
    text.replace(at, from.size(), to);
  }
  write_text(folder / name, text);
  return folder / name;
}

bool starts_listening(int port) {
  return eventually([port] {
    try {
      const SocketClient probe(port);
      return true;
    } catch (const std::runtime_error&) {
      return false;
    }
  });
}

class Sentinel {
 public:
  explicit Sentinel(int primary_port)
      : process_({"redis-sentinel", adapt_sample("sentinel.conf", folder_,
                                                 {{"1 6379 2", fmt::format("1 {} 2", primary_port)},
                                                  {"port 26379", fmt::format("port {}", port_)},
                                                  {"dunlin 5000", "dunlin 3000"},
                                                  {"dunlin 60000", "dunlin 4000"}})},
                 folder_.path()) {
    if (!starts_listening(port_)) throw std::runtime_error(process_.output());
    // It promotes only a replica that it heard from within five ping periods, and asks once a second.
    for (const char* period :
         {"info-period 200", "ping-period 500", "publish-period 100", "ask-period 100", "tilt-period 1000"})
      EXPECT_EQ(query(fmt::format("SENTINEL DEBUG {}", period)).text, "OK");
  }

  RespValue query(std::string_view request) const { return SocketClient(port_).query(request); }
  int primary_port() const {
    return static_cast<int>(query("SENTINEL GET-MASTER-ADDR-BY-NAME dunlin").elements[1].integer());
  }
  bool knows_everyone() const {
    const RespValue replicas = query("SENTINEL REPLICAS dunlin");
    return query("SENTINEL MASTER dunlin")["num-other-sentinels"].text == "2" &&
           std::ranges::count(replicas.elements, "ok",
                              [](const RespValue& each) { return each["master-link-status"].text; }) == 2;
  }
  std::string output() const { return process_.output(); }

 private:
  ScratchFolder folder_;
  int port_ = free_port();
  Process process_;
};

TEST(SentinelTest, PromotesAReplicaWithEveryConfirmedWriteAndTakesTheOldPrimaryBack) {
  const ScratchFolder folders[3];
  const std::string primary_file = folders[0] / "primary.conf";
  write_text(primary_file, "# the first primary\n");
  const ServerOptions first{.flags = primary_file + ' ' + kQuickFlags, .port = free_port()};
  std::deque<ServerProcess> servers;
  servers.emplace_back(first);
  SocketClient writer = servers[0].connect();
  for (const ScratchFolder& folder : std::span(folders).subspan(1)) {
    const std::string file =
        adapt_sample("replica.conf", folder,
                     {{"replicaof 127.0.0.1 6379", fmt::format("replicaof 127.0.0.1 {}", first.port)}});
    SocketClient replica =
        servers.emplace_back(ServerOptions{.flags = fmt::format("{} {}", file, kQuickFlags)}).connect();
    ASSERT_TRUE(catches_up(replica, writer));
  }
  std::deque<Sentinel> sentinels;
  for (int i = 0; i < 3; ++i) sentinels.emplace_back(first.port);
  ASSERT_TRUE(eventually([&] { return std::ranges::all_of(sentinels, &Sentinel::knows_everyone); }));
  ASSERT_EQ(sentinels[0].primary_port(), first.port);

  constexpr int kConfirmed = 200;
  for (int i = 0; i < kConfirmed; ++i) {
    writer.run(fmt::format("SADD confirmed {}", i));
    ASSERT_EQ(writer.run("WAIT 2 0"), "2");
  }
  for (int i = 0; i < 100; ++i) writer.send("INCR unconfirmed");
  servers[0].process().stop(SIGKILL);

  ASSERT_TRUE(eventually([&] {
    const int port = sentinels[0].primary_port();
    return port != first.port && std::ranges::count(sentinels, port, &Sentinel::primary_port) == 3;
  })) << sentinels[0].output();
  const int promoted_port = sentinels[0].primary_port();
  SocketClient promoted(promoted_port);
  EXPECT_REPLY_TO(promoted, "SCARD confirmed", std::to_string(kConfirmed));
  EXPECT_REPLY_TO(promoted, "SADD confirmed later", "1");

  const ServerProcess returned(first);
  const ServerProcess& other = servers[servers[1].port() == promoted_port ? 2 : 1];
  for (const ServerProcess* server : {&returned, &other}) {
    // Sentinel closes a server's clients when it gives it a new role.
    ASSERT_TRUE(eventually([&] {
      return sentinels[0].knows_everyone() && promoted.info("connected_slaves") == "2";
    })) << sentinels[0].output();
    SocketClient replica = server->connect();
    ASSERT_TRUE(eventually([&] { return replica.run("SCARD confirmed") == std::to_string(kConfirmed + 1); }));
  }
  const std::string rewritten = read_text(primary_file);
  EXPECT_TRUE(rewritten.contains("# the first primary")) << rewritten;
  EXPECT_TRUE(rewritten.contains(fmt::format("replicaof 127.0.0.1 {}", promoted_port))) << rewritten;
}

TEST(TwemproxyTest, SpreadsKeysOverThreeServersAndReadsThemBack) {
  const ServerProcess shards[3]{ServerProcess(), ServerProcess(), ServerProcess()};
  const ScratchFolder folder;
  const int port = free_port();
  Replacements ports = {{":22121", fmt::format(":{}", port)}};
  for (int i = 0; i < 3; ++i)
    ports.emplace_back(fmt::format(":700{}:", i + 1), fmt::format(":{}:", shards[i].port()));
  const char* program =
      std::filesystem::exists("/usr/sbin/nutcracker") ? "/usr/sbin/nutcracker" : "nutcracker";
  const Process proxy(
      {program, "--conf-file", adapt_sample("nutcracker.yml", folder, ports), "--stats-addr", "127.0.0.1",
       "--stats-port", std::to_string(free_port()), "--output", folder / "log", "--pid-file", folder / "pid"},
      folder.path());
  ASSERT_TRUE(starts_listening(port)) << proxy.output();

  constexpr int kKeys = 300;
  SocketClient client(port);
  Words mget = {"MGET"};
  for (int i = 0; i < kKeys; ++i) {
    EXPECT_REPLY(fmt::format("SET key:{0} {0}", i), "+OK");
    mget.push_back(fmt::format("key:{}", i));
  }
  const RespValue values = client.query_words(mget);
  ASSERT_EQ(values.elements.size(), kKeys);
  for (int i = 0; i < kKeys; ++i) EXPECT_EQ(values.elements[i].text, std::to_string(i));
  int64_t total = 0;
  for (const ServerProcess& shard : shards) {
    const int64_t keys = shard.connect().query("DBSIZE").integer();
    EXPECT_GT(keys, kKeys / 6);
    total += keys;
  }
  EXPECT_EQ(total, kKeys);
  EXPECT_REPLY("RPUSH {user}:a x", "1");
  EXPECT_REPLY("RPOPLPUSH {user}:a {user}:b", "'x'");
}

TEST(LogPhrasesTest, ReplicationSaysWhatTheTestsOfRedisWaitFor) {
  ServerProcess primary({.flags = kQuickFlags});
  ServerProcess replica({.flags = replica_flags(primary)});
  SocketClient client = primary.connect();
  SocketClient follower = replica.connect();
  ASSERT_TRUE(catches_up(follower, client));
  EXPECT_REPLY("CLIENT KILL TYPE replica", "1");
  for (const char* phrase : {"Loading DB in memory", "Finished with success", "Connection with master lost",
                             "Successful partial resynchronization"})
    EXPECT_TRUE(logs(replica, phrase)) << phrase;
  client.send("SHUTDOWN");
  for (const char* phrase :
       {"Background RDB transfer started by pid", "1 of 1 replicas are in sync", "ready to exit, bye bye"})
    EXPECT_TRUE(logs(primary, phrase)) << phrase;
}

}  // namespace
}  // namespace dunlin
