// Whole servers that hand their files on: to Redis, and to themselves after a crash.

#include <fmt/format.h>
#include <gtest/gtest.h>
#include <sys/resource.h>

#include <filesystem>
#include <thread>

#include "dunlin/base/random.h"
#include "persistence/samples.h"
#include "support/process.h"

namespace dunlin {
namespace {

// Redis 7.0 prints scores with more digits, so its digests of sorted sets differ.
constexpr std::string_view kDigestRequest = "DEBUG DIGEST-VALUE list:long set:table hash:packed 12345";

void expect_tool_accepts(const Words& argv) {
  const Finished tool = run_to_end(argv);
  EXPECT_EQ(tool.status, 0) << tool.output;
}

class ExchangeTest : public testing::Test {
 public:
  /// Starts a server on the folder, checks that it has what the last one had, lets it `act`, and shuts it
  /// down.
  void hand_to(const std::string& program, const std::string& flags,
               const std::function<void(Requester&)>& act) {
    ServerProcess server(
        {.flags = flags + " --enable-debug-command yes", .program = program, .folder = folder.path()});
    SocketClient client = server.connect();
    EXPECT_EQ(first_difference(read_contents(client), contents), "") << program;
    if (!contents.empty()) {
      EXPECT_EQ(client.run(kDigestRequest), digests);
    }
    act(client);
    contents = read_contents(client);
    digests = client.run(kDigestRequest);
    client.send("SHUTDOWN");
    EXPECT_EQ(server.process().wait(), 0);
  }

  static void fill_two_databases(Requester& client) {
    for (const char* select : {"SELECT 7", "SELECT 0"}) {
      client.run(select);
      add_sample_keys(client);
    }
  }

  ScratchFolder folder;
  Contents contents;
  std::string digests;
};

TEST_F(ExchangeTest, SnapshotsGoToRedisAndBack) {
  const auto touch = [](Requester& client) { client.run("INCR hops"); };
  hand_to("", "--save 1000 1", fill_two_databases);
  expect_tool_accepts({"redis-check-rdb", folder / "dump.rdb"});
  hand_to(reference_server(), "--save 1000 1", touch);
  hand_to("", "--save 1000 1 --rdbcompression lz4", touch);

  std::filesystem::rename(folder / "dump.rdb", folder / "dump.rdb.lz4");
  expect_tool_accepts({"lz4", "-d", folder / "dump.rdb.lz4", folder / "dump.rdb"});
  hand_to(reference_server(), "--save 1000 1", touch);
  expect_tool_accepts({"lz4", "-f", folder / "dump.rdb", folder / "dump.rdb.lz4"});
  hand_to("", "--dbfilename dump.rdb.lz4", touch);
}

TEST_F(ExchangeTest, LogsGoToRedisAndBack) {
  const auto append = [](Requester& client) {
    for (const char* request : {"MULTI", "INCR hops", "RPUSH list:packed more", "EXEC"}) client.run(request);
  };
  const auto rewrite = [&](Requester& client) {
    client.run("BGREWRITEAOF");
    await_children(client);
    append(client);
  };
  const std::string flags = "--appendonly yes --hz 200 --aof-timestamp-enabled yes --aof-use-rdb-preamble ";
  const std::string manifest = folder / "appendonlydir/appendonly.aof.manifest";
  hand_to("", flags + "yes", fill_two_databases);
  hand_to(reference_server(), flags + "yes", append);
  hand_to("", flags + "yes", append);
  for (const std::string preamble : {"yes", "no"}) {
    hand_to("", flags + preamble, rewrite);
    expect_tool_accepts({"redis-check-aof", manifest});
    hand_to(reference_server(), flags + preamble, rewrite);
    expect_tool_accepts({server_binary(), "--check", manifest});
  }
  hand_to("", flags + "yes", append);
}

/// Sends transactions, and now and then starts a child, until the server is gone. Returns the last count that
/// it confirmed.
int64_t write_until_killed(SocketClient& client, int64_t count, Random& random) {
  try {
    while (true) {
      const uint64_t choice = random.below(12);
      if (choice < 2) client.run(choice == 0 ? "BGSAVE" : "BGREWRITEAOF");
      const std::string filler(random.below(choice == 2 ? 100'000 : 100), 'f');
      client.send_bytes(encode_request({"MULTI"}) + encode_request({"INCR", "count"}) +
                        encode_request({"RPUSH", "trail", std::to_string(count + 1)}) +
                        encode_request({"SET", fmt::format("filler:{}", random.below(300)), filler}) +
                        encode_request({"EXEC"}));
      for (int queued = 0; queued < 4; ++queued) client.read();
      EXPECT_EQ(client.read().elements.at(0).integer(), count + 1);
      ++count;
    }
  } catch (const std::runtime_error&) {
    return count;
  }
}

TEST(CrashTest, KillingTheServerLosesNoConfirmedWrite) {
  const char* asked = std::getenv("DUNLIN_KILL_ROUNDS");
  const int rounds = asked ? std::stoi(asked) : 12;
  const ScratchFolder folder;
  Random random(9);
  int64_t confirmed = 0;
  int beside_a_child = 0;
  for (int round = 0; round <= rounds && !HasFailure(); ++round) {
    ServerProcess server(
        {.flags = "--appendonly yes --appendfsync always --hz 500", .folder = folder.path()});
    SocketClient client = server.connect();
    const int64_t count = client.query("LLEN trail").integer();
    ASSERT_TRUE(count == confirmed || count == confirmed + 1)
        << count << " instead of " << confirmed << " in round " << round;
    if (count > 0) {
      ASSERT_EQ(client.query("GET count").integer(), count);
      ASSERT_EQ(client.query("LINDEX trail -1").integer(), count);
    }
    if (std::filesystem::exists(folder / "dump.rdb"))
      expect_tool_accepts({server_binary(), "--check", folder / "dump.rdb"});

    const std::jthread killer([pid = server.process().pid(), micros = random.below(120'000)] {
      usleep(static_cast<useconds_t>(micros));
      kill(pid, SIGKILL);
    });
    confirmed = write_until_killed(client, count, random);
    const std::string log = server.process().output();
    const size_t started = log.rfind("in process");
    if (started != std::string::npos && log.find("success", started) == std::string::npos) ++beside_a_child;
  }
  RecordProperty("confirmed_writes", static_cast<int>(confirmed));
  RecordProperty("kills_beside_a_child", beside_a_child);
}

TEST(CrashTest, DamageStopsTheStartAndLeavesTheFile) {
  const ScratchFolder folder;
  const std::string damaged = encode_request({"SET", "k", "v"}) + "garbage";
  write_text(folder / "appendonly.aof", damaged);
  const Finished server = run_to_end(
      {server_binary(), "--bind", "127.0.0.1", "--port", std::to_string(free_port()), "--appendonly", "yes"},
      folder.path());
  EXPECT_EQ(server.status, 1);
  EXPECT_TRUE(server.output.contains("appendonly.aof after offset 27")) << server.output;
  EXPECT_EQ(read_text(folder / "appendonly.aof"), damaged);
}

TEST(CrashTest, ARealWriteErrorRefusesWritesUntilThereIsRoom) {
  const auto limit_files = [](pid_t pid, rlim_t bytes) {
    const rlimit limit{bytes, RLIM_INFINITY};
    ASSERT_EQ(prlimit(pid, RLIMIT_FSIZE, &limit, nullptr), 0);
  };
  const ScratchFolder folder;
  const ServerOptions options{.flags = "--appendonly yes", .folder = folder.path()};
  {
    ServerProcess server(options);
    SocketClient client = server.connect();
    limit_files(server.process().pid(), 50'000);
    client.query_words({"SET", "big", std::string(60'000, 'x')});
    EXPECT_REPLY("SET k v", "-MISCONF Errors writing to the AOF file: ...");
    limit_files(server.process().pid(), RLIM_INFINITY);
    EXPECT_TRUE(eventually([&] { return client.run("SET k v") == "+OK"; }));

    client.run("CONFIG SET appendfsync always");
    limit_files(server.process().pid(), 50'000);
    client.send("SET unconfirmed v");
    EXPECT_EQ(client.read_to_end(), "");
    EXPECT_EQ(server.connect().run("GET k"), "'v'");
  }
  EXPECT_EQ(ServerProcess(options).connect().run("EXISTS big k"), "2");
}

TEST(CrashTest, ASignalEndsALongLoadAtOnce) {
  const ScratchFolder folder;
  std::filesystem::copy(source_path("tests/fixtures/0.1.0-rdb/dump.rdb"), folder.path());
  const std::string before = read_text(folder / "dump.rdb");
  Process server({server_binary(), "--bind", "127.0.0.1", "--port", std::to_string(free_port()),
                  "--key-load-delay", "100000000"},
                 folder.path());
  ASSERT_TRUE(logs(server, "Server initialized"));
  EXPECT_EQ(server.stop(SIGTERM), 0);
  EXPECT_EQ(read_text(folder / "dump.rdb"), before);
}

}  // namespace
}  // namespace dunlin
