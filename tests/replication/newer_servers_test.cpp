// Data moves in from Redis 8 and Valkey 9 and back again, by snapshot, AOF and replication.

#include <fmt/format.h>
#include <gtest/gtest.h>

#include <filesystem>
#include <optional>

#include "dunlin/base/text.h"
#include "persistence/samples.h"
#include "replication/links.h"

namespace dunlin {
namespace {

/// In these, `@` stands for a prefix that differs each time.
constexpr std::string_view kWritesOfBoth = R"(
HSETEX @fields PXAT 4102444800123 FIELDS 2 a 1 b 2
HSETEX @fields FNX EX 100000 FIELDS 1 c 3
HSETEX @fields FXX KEEPTTL FIELDS 1 c 4
HSET @fields d 1.5 e 5 f 6 g 7
HEXPIRE @fields 200000 NX FIELDS 2 d e
HINCRBYFLOAT @fields d 0.25
HINCRBY @fields e 1
HGETEX @fields PERSIST FIELDS 1 b
HGETEX @fields PX 300000000 FIELDS 1 f
HGETEX @fields EXAT 1 FIELDS 1 g
HGETDEL @fields FIELDS 1 a
SET @text one PX 100000000
SET @text two IFEQ one KEEPTTL GET
GETEX @text EX 200000
MSETEX 2 @first 1 @second 2 NX EX 100000
GEOADD @places 13.36 38.11 west 15.08 37.50 east 2.35 48.85 north
XADD @jobs 1 job a
XADD @jobs 2 job b
XADD @jobs 3 job c
XADD @jobs 4 job d
XADD @jobs 5 job e
XADD @jobs 6 job f
XGROUP CREATE @jobs workers 0
XREADGROUP GROUP workers ann COUNT 5 STREAMS @jobs >
)";

constexpr std::string_view kWritesOfValkey = R"(
GEOSEARCHSTORE @inside @places BYPOLYGON 4 12 36 16 36 16 39 12 39
HSETEX @fields XX FNX PX 100000000 FIELDS 1 h 8
HSETEX @new NX FIELDS 1 a 1
DELIFEQ @first 1
FUNCTION LOAD "#!lua name=@lib\nserver.register_function('@set', function(keys) server.call('SET', keys[1], 1) end) "
FCALL @set 1 @script
)";

constexpr std::string_view kWritesOfRedis = R"(
SET @text three IFNE one
DELEX @first IFEQ 1
INCREX @hits BYINT 5 UBOUND 10 EX 100000
INCREX @level BYFLOAT 0.5
BITOP DIFF @diff @text @second
BITOP DIFF1 @diff1 @text @second
BITOP ANDOR @andor @text @second
BITOP ONE @one @text @second
ZUNIONSTORE @counted 2 @places @places AGGREGATE COUNT
ZINTERSTORE @common 2 @places @places AGGREGATE COUNT
XNACK @jobs workers FAIL IDS 2 4 2
XNACK @jobs workers FATAL IDS 1 3
XREADGROUP GROUP workers bob COUNT 1 CLAIM 0 STREAMS @jobs >
XACKDEL @jobs workers ACKED IDS 1 1
XDELEX @jobs DELREF IDS 1 5
XADD @jobs ACKED MAXLEN 1 7 job g
XTRIM @jobs MINID 1 KEEPREF
XADD @orders 1 item z
XCFGSET @orders IDMP-DURATION 86400 IDMP-MAXSIZE 7
XADD @orders IDMP shop order-1 * item a
XADD @orders IDMP shop order-2 * item b
XADD @orders IDMPAUTO till * item c
)";

struct NewerServer {
  std::string name;
  std::string (*program)();
  std::string_view own_writes;
};

std::ostream& operator<<(std::ostream& out, const NewerServer& server) { return out << server.name; }

class MovingTest : public testing::TestWithParam<NewerServer> {
 protected:
  void SetUp() override {
    if (theirs.empty()) GTEST_SKIP() << "DUNLIN_REDIS8 or DUNLIN_VALKEY9 is not set";
  }

  static bool is_redis() { return GetParam().own_writes == kWritesOfRedis; }

  /// Uses every feature of that server, on new keys.
  void write_to(Requester& client) {
    const std::string prefix = fmt::format("round{}_", ++rounds);
    for (const std::string_view lines : {kWritesOfBoth, GetParam().own_writes}) {
      for (const std::string_view line : split(trim(lines), '\n')) {
        const RespValue reply = client.query(join(split(line, '@'), prefix));
        EXPECT_FALSE(reply.is_error()) << line << ": " << reply.text;
      }
    }
    // The lengths at which releases disagree on the layout of a listpack.
    for (const size_t size : {16'378, 2'097'146}) {
      client.query_words({"XADD", prefix + "wide", "*", "field", std::string(size, 'w')});
      client.query_words({"RPUSH", prefix + "wide-list", std::string(size, 'w'), "last"});
    }
    if (rounds > 1) return;
    add_sample_keys(client);
    client.run("HSETEX distant PXAT 200000000000000 FIELDS 1 a 1");  // only Valkey takes it from a client
  }

  /// Idempotent IDs show only in what a retry does.
  void expect_same_data(Requester& client) const {
    EXPECT_EQ(first_difference(read_contents(client), contents), "");
    if (!is_redis() && rounds > 0) {
      EXPECT_TRUE(client.run("FUNCTION LIST").contains(fmt::format("round{}_set", rounds)));
    }
    for (int round = 1; is_redis() && round <= rounds; ++round) {
      client.run(fmt::format("XADD round{}_orders IDMP shop order-1 * item again", round));
      client.run(fmt::format("XADD round{}_orders IDMPAUTO till * item c", round));
      EXPECT_REPLY(fmt::format("XLEN round{}_orders", round), "4");
      EXPECT_TRUE(client.run(fmt::format("XINFO STREAM round{}_orders", round))
                      .contains("'idmp-duration', 86400, 'idmp-maxsize', 7"));
    }
  }

  /// Starts a server on the folder, checks that it has what the last one had, lets it write more, and stops
  /// it.
  void hand_to(const std::string& program, const std::string& flags, bool rewrites = false) {
    SCOPED_TRACE(fmt::format("step {}: {} {}", rounds, program, flags));
    ServerProcess server(
        {.flags = flags + (program.empty() ? kAsRedis8 : ""), .program = program, .folder = folder.path()});
    SocketClient client = server.connect();
    expect_same_data(client);
    if (rewrites) {
      client.run("BGREWRITEAOF");
      await_children(client);
    }
    write_to(client);
    contents = read_contents(client);
    client.send("SHUTDOWN");
    EXPECT_EQ(server.process().wait(), 0);
    EXPECT_FALSE(server.process().output().contains("ended in an error")) << server.process().output();
  }

  void expect_to_follow(ServerProcess& replica, const ServerProcess& primary) {
    SocketClient source = primary.connect();
    SocketClient copy = replica.connect();
    ASSERT_TRUE(catches_up(copy, source)) << replica.process().output();
    write_to(source);
    ASSERT_TRUE(catches_up(copy, source)) << replica.process().output();
    contents = read_contents(source);
    EXPECT_EQ(first_difference(read_contents(copy), contents), "");
    EXPECT_EQ(copy.info("unexpected_error_replies"), "0") << replica.process().output();
  }

  static constexpr const char* kAsRedis8 = " --redis-version 8.8.0";

  const std::string theirs = GetParam().program();
  ScratchFolder folder;
  Contents contents;
  int rounds = 0;
};

// Valkey cannot read Redis's form of hash field TTLs, which is the one in our files.
TEST_P(MovingTest, BySnapshot) {
  const std::string flags = "--save 1000 1";
  hand_to(theirs, flags);
  hand_to("", flags);
  hand_to(is_redis() ? theirs : "", flags);
}

TEST_P(MovingTest, ByAof) {
  for (const std::string preamble : {"yes", "no"}) {
    const std::string flags = "--appendonly yes --hz 200 --aof-use-rdb-preamble " + preamble;
    hand_to(theirs, flags);
    hand_to(theirs, flags, true);
    hand_to("", flags);
    hand_to(theirs, flags);
    hand_to("", flags, true);
    hand_to(is_redis() ? theirs : "", flags);
    std::filesystem::remove_all(folder / "appendonlydir");
    contents.clear();
    rounds = 0;
  }
}

TEST_P(MovingTest, ByReplicationAndFailover) {
  ServerProcess old({.flags = kQuickFlags, .program = theirs});
  SocketClient old_client = old.connect();
  write_to(old_client);
  ServerProcess dunlin({.flags = replica_flags(old) + kAsRedis8});
  ASSERT_NO_FATAL_FAILURE(expect_to_follow(dunlin, old));

  EXPECT_REPLY_TO(old_client, fmt::format("FAILOVER TO 127.0.0.1 {}", dunlin.port()), "+OK");
  SocketClient client = dunlin.connect();
  ASSERT_TRUE(shows(client, "role", "master"));
  expect_same_data(client);
  ASSERT_NO_FATAL_FAILURE(expect_to_follow(old, dunlin));
  EXPECT_EQ(client.info("sync_full"), "0");

  for (const char* diskless : {"yes", "no"}) {
    client.query_words({"CONFIG", "SET", "repl-diskless-sync", diskless});
    ServerProcess fresh({.flags = replica_flags(dunlin), .program = theirs});
    ASSERT_NO_FATAL_FAILURE(expect_to_follow(fresh, dunlin));
    SocketClient fresh_client = fresh.connect();
    fresh_client.run("REPLICAOF NO ONE");
    expect_same_data(fresh_client);
  }
}

TEST_P(MovingTest, ByDumpAndRestore) {
  const ServerProcess old({.program = theirs});
  const ServerProcess dunlin({.flags = kAsRedis8});
  SocketClient source = old.connect();
  write_to(source);
  contents = read_contents(source);
  SocketClient client = dunlin.connect();
  for (const RespValue& key : source.query("KEYS *").elements) {
    const int64_t deadline = std::max<int64_t>(source.query_words({"PEXPIRETIME", key.text}).integer(), 0);
    client.query_words({"RESTORE", key.text, std::to_string(deadline),
                        source.query_words({"DUMP", key.text}).text, "ABSTTL"});
  }
  client.query_words({"FUNCTION", "RESTORE", source.query("FUNCTION DUMP").text});
  expect_same_data(client);
}

INSTANTIATE_TEST_SUITE_P(Servers, MovingTest,
                         testing::Values(NewerServer{"Redis8", redis8_server, kWritesOfRedis},
                                         NewerServer{"Valkey9", valkey9_server, kWritesOfValkey}),
                         [](const auto& tested) { return tested.param.name; });

TEST(ValkeyToRedis8Test, FieldTtlsGetThereThroughDunlin) {
  if (redis8_server().empty() || valkey9_server().empty())
    GTEST_SKIP() << "DUNLIN_REDIS8 or DUNLIN_VALKEY9 is not set";
  const ScratchFolder folder;
  for (const std::string& program : {valkey9_server(), std::string(), redis8_server()}) {
    const ServerProcess server({.program = program, .folder = folder.path()});
    SocketClient client = server.connect();
    if (program == valkey9_server()) client.run("HSETEX k PXAT 4102444800123 FIELDS 1 a 1");
    EXPECT_REPLY("HPEXPIRETIME k FIELDS 1 a", "[4102444800123]");
    EXPECT_REPLY("SAVE", "+OK");
  }
}

TEST(Redis8ArrayTest, IsReportedWhereverItTurnsUp) {
  if (redis8_server().empty()) GTEST_SKIP() << "DUNLIN_REDIS8 is not set";
  const ServerProcess redis({.flags = kQuickFlags, .program = redis8_server()});
  const int metrics_port = free_port();
  ServerProcess replica({.flags = fmt::format("{} --metrics-port {}", replica_flags(redis), metrics_port)});
  SocketClient source = redis.connect();
  SocketClient copy = replica.connect();
  ASSERT_TRUE(catches_up(copy, source));
  source.run("ARSET readings 0 a");
  source.run("SET after v");
  ASSERT_TRUE(catches_up(copy, source));
  EXPECT_REPLY_TO(copy, "KEYS *", "['after']");
  EXPECT_TRUE(logs(replica, "ARSET"));
  EXPECT_EQ(copy.info("unexpected_error_replies"), "1");
  const Finished page = run_to_end(
      {"curl", "--silent", "--noproxy", "*", fmt::format("http://127.0.0.1:{}/metrics", metrics_port)});
  EXPECT_TRUE(page.output.contains("\nredis_unexpected_error_replies 1\n"));

  constexpr std::string_view kRefusal = "Arrays are not supported, and the key \"readings\" holds one";
  source.run("DEBUG CHANGE-REPL-ID");
  source.run("CLIENT KILL TYPE replica");
  EXPECT_TRUE(logs(replica, kRefusal));
  EXPECT_REPLY_TO(copy, "GET after", "'v'");
  ASSERT_TRUE(eventually([&] { return source.run("SAVE") == "+OK"; }));  // not during a full sync
  EXPECT_TRUE(
      run_to_end({server_binary(), "--check", redis.folder() + "/dump.rdb"}).output.contains(kRefusal));
}

}  // namespace
}  // namespace dunlin
