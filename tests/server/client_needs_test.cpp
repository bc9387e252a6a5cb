// Details on which well-known clients and tools depend.

#include "dunlin/base/text.h"
#include "support/command_test.h"
#include "support/process.h"

namespace dunlin {
namespace {

using ClientNeedsTest = CommandTest;

TEST_F(ClientNeedsTest, DashboardsFindTheirFields) {
  run("CONFIG SET maxmemory-policy allkeys-lru");
  const std::string info = query("INFO ALL").text;
  EXPECT_EQ(info_field(info, "loading"), "0");
  EXPECT_EQ(info_field(info, "maxmemory_policy"), "allkeys-lru");
  EXPECT_GT(std::stoll(info_field(info, "total_system_memory")), std::stoll(info_field(info, "maxmemory")));
  EXPECT_TRUE(info_field(info, "cmdstat_config|set").starts_with("calls=1,usec="));
  EXPECT_TRUE(info_field(info, "latency_percentiles_usec_config|set").starts_with("p50="));
}

TEST_F(ClientNeedsTest, EveryLineOfClientListHasAName) {
  const TestClient nameless(core());
  const std::string list = query("CLIENT LIST").text;
  const auto lines = split(list, '\n');
  ASSERT_GE(lines.size(), 2U);
  for (const std::string_view line : lines) EXPECT_TRUE(line.empty() || line.contains(" name= ")) << line;
}

TEST_F(ClientNeedsTest, SubcommandsOfLaterVersionsLeaveTheConnectionOpen) {
  run("HELLO 3");
  EXPECT_REPLY("CLIENT MAINT_NOTIFICATIONS ON", "-ERR unknown subcommand 'MAINT_NOTIFICATIONS'...");
  EXPECT_REPLY("CLIENT SETINFO colour blue", "-ERR Unrecognized option 'colour'");
  EXPECT_FALSE(client.is_closing());
}

TEST_F(ClientNeedsTest, TheThreeKindsOfNothingDiffer) {
  EXPECT_REPLY("LPOP missing", "nil");
  EXPECT_REPLY("LPOP missing 1", "nil-array");
  EXPECT_REPLY("LRANGE missing 0 -1", "[]");
}

TEST_F(ClientNeedsTest, AWaiterWakesInItsOwnProtocol) {
  TestClient modern(core());
  modern.run("HELLO 3");
  modern.run("BZPOPMIN z 0");
  run("ZADD z 1.5 a");
  EXPECT_EQ(modern.received(), "['z', 'a', ,1.5]");
  run("BZPOPMIN z 0");
  modern.run("ZADD z 1.5 a");
  EXPECT_EQ(client.received(), "['z', 'a', '1.5']");
}

TEST_F(ClientNeedsTest, CursorsFitAJavaScriptNumberAndKeysHasNoCap) {
  constexpr size_t kKeys = 12'000;
  Words request = {"MSET"};
  for (size_t key = 0; key < kKeys; ++key) request.insert(request.end(), {std::to_string(key), "v"});
  client.query_words(request);
  EXPECT_EQ(query("KEYS *").elements.size(), kKeys);
  uint64_t cursor = UINT64_MAX - 2;
  do {
    cursor = std::stoull(query(fmt::format("SCAN {} COUNT 100", cursor)).elements.at(0).text);
    ASSERT_LT(cursor, uint64_t{1} << 53);
  } while (cursor != 0);
  for (const char* scan : {"HSCAN", "SSCAN", "ZSCAN"})
    EXPECT_REPLY(fmt::format("{} missing 17", scan), "['0', []]");
}

TEST_F(ClientNeedsTest, ADeadlineMayBeACenturyAway) {
  EXPECT_REPLY("SET k v EX 3155760000", "+OK");
  run("HSET h f v");
  EXPECT_REPLY("HEXPIRE h 3155760000 FIELDS 1 f", "[1]");
  advance(3'155'759'999'000);
  EXPECT_REPLY("TTL k", "1");
  EXPECT_REPLY("HTTL h FIELDS 1 f", "[1]");
}

TEST_F(ClientNeedsTest, AStringMayHave512MiB) {
  EXPECT_REPLY("SETRANGE k 536870911 x", "536870912");
  EXPECT_REPLY("SETRANGE k 536870912 x", "-ERR string exceeds maximum allowed size...");
}

TEST_F(ClientNeedsTest, ScriptsTouchUndeclaredKeysAndPublish) {
  TestClient listener(core());
  listener.run("SUBSCRIBE unlocked");
  EXPECT_REPLY(R"(EVAL "redis.call('set', 'k', 202 / 2) return redis.call('publish', 'unlocked', 0) " 0)",
               "1");
  EXPECT_REPLY("GET k", "'101'");
  EXPECT_EQ(listener.received(), "['message', 'unlocked', '0']");
}

TEST_F(ClientNeedsTest, BigKeysGetsTheRepliesThatItComparesWith) {
  run("SET k v");
  EXPECT_REPLY("TYPE k", "+string");
  EXPECT_REPLY("READONLY", "-ERR This instance has cluster support disabled");
}

TEST(ToolNeedsTest, APipeEndsWithAnEmptyLineAndABinaryEcho) {
  const ServerProcess server;
  SocketClient client = server.connect();
  const std::string mark("\0\xff\r\n*$", 6);
  client.send_bytes("SET k v\r\n\r\n" + encode_request({"ECHO", mark}));
  EXPECT_EQ(client.read().show(), "+OK");
  EXPECT_EQ(client.read().text, mark);
}

TEST(ToolNeedsTest, SentinelChangesARoleInOneTransactionThatOutlastsARestart) {
  const ServerProcess primary;
  const ScratchFolder folder;
  write_text(folder / "a.conf", "replica-priority 7\n");
  const ServerOptions options{.flags = folder / "a.conf", .folder = folder.path(), .port = free_port()};
  {
    const ServerProcess server(options);
    SocketClient client = server.connect();
    SocketClient application = server.connect();
    application.run("PING");
    client.run("MULTI");
    client.run(fmt::format("SLAVEOF 127.0.0.1 {}", primary.port()));
    for (const char* line : {"CONFIG REWRITE", "CLIENT KILL TYPE normal", "CLIENT KILL TYPE pubsub"})
      client.run(line);
    EXPECT_REPLY("EXEC", "[+OK, +OK, ...");
    EXPECT_EQ(application.read_to_end(), "");
  }
  const ServerProcess restarted(options);
  SocketClient client = restarted.connect();
  EXPECT_EQ(client.info("master_port"), std::to_string(primary.port()));
  EXPECT_EQ(client.info("slave_priority"), "7");
}

}  // namespace
}  // namespace dunlin
