#include <filesystem>

#include "dunlin/base/text.h"
#include "dunlin/base/zeroed_array.h"
#include "dunlin/keyspace/keyspace.h"
#include "dunlin/persistence/persistence.h"
#include "dunlin/persistence/rdb/reader.h"
#include "persistence/samples.h"
#include "support/command_test.h"
#include "support/process.h"

namespace dunlin {
namespace {

using namespace std::string_literals;

class SnapshotTest : public CommandTest {
 public:
  SnapshotTest() : CommandTest("enable-debug-command yes") {}

  void await_child() { await_child_of(instance); }
  /// The error, if any, of loading a file with these bytes.
  std::string load_bytes(std::string_view bytes) {
    replace_file("dump.rdb", bytes);
    const Status loaded = instance.persistence().snapshots.load();
    return loaded ? "" : loaded.error().message();
  }
};

TEST_F(SnapshotTest, KeepsEveryEncodingUnderEachCompression) {
  const Words keys = add_sample_keys(client);
  run("SELECT 15");
  run("SET elsewhere v");
  const Contents before = read_contents(client);
  const auto encodings = [&] {
    std::string all;
    for (const std::string& key : keys) all += run("OBJECT ENCODING " + key);
    return all;
  };
  const std::string encodings_before = encodings();
  std::map<std::string, size_t> sizes;
  for (const std::string compression : {"no", "yes", "lz4"}) {
    run("CONFIG SET rdbcompression " + compression);
    EXPECT_REPLY("SAVE", "+OK");
    run("FLUSHALL");
    EXPECT_REPLY("DEBUG RELOAD NOSAVE", "+OK");
    EXPECT_EQ(first_difference(before, read_contents(client)), "") << compression;
    EXPECT_EQ(encodings(), encodings_before);
    EXPECT_EQ(read_text("dump.rdb").starts_with("REDIS0009"), compression != "lz4");
    sizes[compression] = read_text("dump.rdb").size();
  }
  EXPECT_LT(sizes["yes"] * 3, sizes["no"]);
  EXPECT_LT(sizes["lz4"] * 3, sizes["no"]);
}

TEST_F(SnapshotTest, KeepsValuesLargerThanItsBuffers) {
  run("SETRANGE big 700000 end");
  for (const std::string compression : {"no", "yes", "lz4"}) {
    run("CONFIG SET rdbcompression " + compression);
    EXPECT_REPLY("DEBUG RELOAD", "+OK");
    EXPECT_REPLY("GETRANGE big 700000 -1", "'end'");
  }
}

TEST_F(SnapshotTest, ReportsAChangeOfAnyByteAndAnyCut) {
  for (const char* request : {"SET s aaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaa EX 100", "RPUSH l a 1", "SADD i 1 2",
                              "SADD t a", "HSET h f v", "ZADD z 0 m", "SETRANGE zeros 12 x"})
    run(request);
  const Contents before = read_contents(client);
  for (const std::string compression : {"yes", "lz4"}) {
    run("CONFIG SET rdbcompression " + compression);
    run("SAVE");
    const std::string good = read_text("dump.rdb");
    for (size_t at = 0; at < good.size(); ++at) {
      for (const int changed : {good[at] ^ 1, good[at] ^ 0x0d, good[at] == '\xff' ? 0 : 0xff}) {
        std::string bad = good;
        bad[at] = static_cast<char>(changed);
        ASSERT_TRUE(load_bytes(bad).contains(" at offset ")) << compression << " byte " << at;
      }
      ASSERT_NE(load_bytes(good.substr(0, at)), "") << compression << " cut at " << at;
    }
  }
  EXPECT_EQ(first_difference(before, read_contents(client)), "");
}

TEST_F(SnapshotTest, ReadsOldVersionsAndValkeys) {
  EXPECT_EQ(load_bytes("REDIS0001\xfe\x01\xfd\x00\x94\x35\x77\x00\x01k\x01v\xff"s), "");
  run("SELECT 1");
  EXPECT_REPLY("EXPIRETIME k", "2000000000");
  EXPECT_EQ(load_bytes("VALKEY080\xfe\x01\xf4\x01\x01\x00\x00\x01k\x01w\xff\0\0\0\0\0\0\0\0"s), "");
  EXPECT_REPLY("GET k", "'w'");
}

TEST_F(SnapshotTest, TakesTheEndMarkOfATransferAfterAFileWithoutAChecksum) {
  const std::string file = "REDIS0009\xff"s + std::string(8, '\0');
  EXPECT_EQ(load_bytes(file + std::string(40, 'e')), "");
  EXPECT_NE(load_bytes(file + std::string(41, 'e')), "");
  EXPECT_NE(load_bytes(file + std::string(40, 'x')), "");
}

TEST_F(SnapshotTest, SaysWhatItCannotLoad) {
  const std::string module_id = "\x81\x4d\x20\xc1\xf9\x36\x0f\x10\x08";
  const std::pair<std::string, std::string> cases[] = {
      {"REDIS0016\xff", "the file has version 16"},
      {"VALKEY081\xff", "the file has version 81"},
      {"not an RDB", "Not an RDB"},
      {"REDIS0009\x07\x01k" + module_id, "key \"k\" has the module type 'TSDB-TYPE'"},
      {"REDIS0009\xf7" + module_id + "\2\1\2\1\0"s, "module type 'TSDB-TYPE'"},
      {"REDIS0003\xfe\x10\xff", "Database 16 is used, but the setting 'databases' is 16"},
      {"REDIS0003\x00\x01k\x01v\x00\x01k\x01w\xff"s, "Duplicate key \"k\""},
      {"REDIS0003\xfb\x81\x7f\xff\xff\xff\xff\xff\xff\xff\x00"s, "Unexpected end"},
  };
  for (const auto& [bytes, problem] : cases) EXPECT_TRUE(load_bytes(bytes).contains(problem)) << problem;
}

TEST_F(SnapshotTest, ADamagedCountReservesLittle) {
  const std::string huge = "\x80\x7f\xff\xff\xff";
  std::string keys;
  for (int i = 1000; i < 3000; ++i) keys += "\0\4"s + std::to_string(i) + "\x43\xe8" + std::string(1000, 'v');
  const size_t before = ZeroedMemory::large_total();
  EXPECT_EQ(load_bytes("REDIS0004\xfb" + huge + '\0' + keys + "\xff"), "");
  EXPECT_LT(ZeroedMemory::large_total() - before, keys.size() / 10);

  std::string tiny_keys;
  for (int i = 100; i < 200; ++i) tiny_keys += "\0\3"s + std::to_string(i) + '\0';
  EXPECT_EQ(load_bytes("REDIS0004\xfb" + huge + '\0' + tiny_keys + keys + "\xff"), "");
  EXPECT_LT(ZeroedMemory::large_total() - before, keys.size() / 10);

  const std::string large_input(8 << 20, '\0');
  InputWindow input(large_input);
  EXPECT_LT(rdb::Reader(input).believable(INT32_MAX), large_input.size() / 2);
}

TEST_F(SnapshotTest, LeavesOutExpiredKeysExceptOnAReplica) {
  run("SET gone v PX 10");
  run("SET kept v");
  run("SAVE");
  advance(11);
  run("DEBUG RELOAD NOSAVE");
  EXPECT_EQ(client.info("rdb_last_load_keys_expired"), "1");
  EXPECT_EQ(client.info("rdb_last_load_keys_loaded"), "1");
  core().state.is_replica = true;
  run("DEBUG RELOAD NOSAVE");
  EXPECT_EQ(client.info("rdb_last_load_keys_loaded"), "2");
}

TEST_F(SnapshotTest, KeepsWhatTheEvictionPolicyKnows) {
  run("CONFIG SET maxmemory-policy allkeys-lru");
  run("SET idle v");
  advance(70'000);
  run("DEBUG RELOAD");
  EXPECT_REPLY("OBJECT IDLETIME idle", "70");
  run("CONFIG SET maxmemory-policy allkeys-lfu lfu-log-factor 0");
  run("SET busy v");
  for (int i = 0; i < 10; ++i) run("GET busy");
  run("DEBUG RELOAD");
  EXPECT_REPLY("OBJECT FREQ busy", "15");
}

TEST_F(SnapshotTest, ReloadCanMergeAndDisturbsWatchers) {
  run("SET a saved");
  run("SAVE");
  run("MSET a new b new");
  EXPECT_REPLY("DEBUG RELOAD NOSAVE NOFLUSH", "-ERR Error trying to load the RDB dump...");
  EXPECT_REPLY("DEBUG RELOAD NOSAVE NOFLUSH MERGE", "+OK");
  EXPECT_REPLY("MGET a b", "['saved', 'new']");
  run("DEL a");
  run("WATCH a");
  run("DEBUG RELOAD NOSAVE");
  run("MULTI");
  EXPECT_REPLY("EXEC", "nil-array");
}

TEST_F(SnapshotTest, FunctionLibrariesRaiseTheVersionAndComeBack) {
  for (const char* name : {"first", "second"})
    run("FUNCTION LOAD " +
        quote(fmt::format("#!lua name={0}\nredis.register_function('{0}', function() return '{0}' end)",
                          name)));
  run("SAVE");
  run("FUNCTION FLUSH");
  run("DEBUG RELOAD NOSAVE");
  EXPECT_TRUE(read_text("dump.rdb").starts_with("REDIS0010"));
  EXPECT_REPLY("FCALL first 0", "'first'");
  EXPECT_REPLY("FCALL second 0", "'second'");
}

TEST_F(SnapshotTest, AnswersInfoAndRefusesTheRestWhileLoading) {
  run("CONFIG SET loading-process-events-interval-bytes 1024");
  run("DEBUG POPULATE 500");
  TestClient other(core());
  Words seen;
  Listeners listeners;
  listeners.add(
      core().events.loop_held,
      [&] {
        if (seen.empty())
          seen = {other.run("GET key:1"), other.info("loading"), other.info("loading_loaded_bytes")};
      },
      HeldLoopOrder::kClients);
  EXPECT_REPLY("DEBUG RELOAD", "+OK");
  EXPECT_EQ(seen, (Words{"-LOADING Redis is loading the dataset in memory", "1", "1024"}));
  EXPECT_REPLY_TO(other, "GET key:1", "'value:1'");
}

TEST_F(SnapshotTest, BackgroundSaveHoldsTheDataOfItsStart) {
  run("SET k before");
  EXPECT_REPLY("BGSAVE", "+Background saving started");
  EXPECT_TRUE(DictResizeHold::active());
  EXPECT_REPLY("BGSAVE", "-ERR Background save already in progress");
  EXPECT_REPLY("SAVE", "-ERR Background save already in progress");
  run("SET k after");
  clock.now += 3000;
  await_child();
  EXPECT_FALSE(DictResizeHold::active());
  EXPECT_REPLY("LASTSAVE", "1700000003");
  EXPECT_EQ(client.info("rdb_changes_since_last_save"), "1");
  EXPECT_EQ(client.info("total_forks"), "1");
  run("DEBUG RELOAD NOSAVE");
  EXPECT_REPLY("GET k", "'before'");
}

TEST_F(SnapshotTest, BackgroundSaveWaitsForTheEndOfATransaction) {
  run("MULTI");
  run("BGSAVE");
  run("SET k v");
  EXPECT_REPLY("EXEC", "[+Background saving scheduled, +OK]");
  advance(100);
  await_child();
  EXPECT_EQ(client.info("rdb_changes_since_last_save"), "0");
}

TEST_F(SnapshotTest, ARuleNeedsBothItsTimeAndItsChanges) {
  EXPECT_REPLY("CONFIG SET save 10", "-ERR CONFIG SET failed...");
  run("CONFIG SET save '10 2 100 1'");
  EXPECT_REPLY("CONFIG GET save", "['save', '10 2 100 1']");
  run("MSET a 1 b 2");
  advance(9000);
  EXPECT_EQ(client.info("rdb_saves"), "0");
  advance(1000);
  await_child();
  run("SET a 3");
  advance(99'000);
  EXPECT_EQ(client.info("rdb_saves"), "1");
  advance(1000);
  EXPECT_EQ(client.info("rdb_saves"), "2");
}

TEST_F(SnapshotTest, ShutdownSavesAndThenStops) {
  run("CONFIG SET save '1000 1000'");
  run("SET k v");
  EXPECT_REPLY("SHUTDOWN", "");
  EXPECT_TRUE(stopped);
  EXPECT_TRUE(std::filesystem::exists("dump.rdb"));
}

TEST_F(SnapshotTest, AFailedSaveRefusesWritesUntilOneSucceeds) {
  run("CONFIG SET save '1000 1000'");
  run("SET k v");
  std::filesystem::create_directory("dump.rdb");
  EXPECT_REPLY("SAVE", "-ERR The snapshot was not saved: Can't move a file to dump.rdb: Is a directory");
  EXPECT_REPLY("SHUTDOWN", "-ERR Errors trying to SHUTDOWN. Check logs.");
  run("BGSAVE");
  await_child();
  EXPECT_TRUE(files_below(folder.path()).empty());
  EXPECT_EQ(client.info("rdb_last_bgsave_status"), "err");
  EXPECT_REPLY("SET k w", "-MISCONF ...");
  EXPECT_REPLY("GET k", "'v'");

  std::filesystem::remove("dump.rdb");
  advance(5000);
  await_child();
  EXPECT_REPLY("SET k w", "+OK");
}

TEST_F(SnapshotTest, FlushAllCancelsTheChildAndEmptiesTheFile) {
  run("CONFIG SET save '1000 1000' rdb-key-save-delay 100000000");
  run("SET k v");
  run("BGSAVE");
  run("FLUSHALL");
  EXPECT_EQ(client.info("rdb_bgsave_in_progress"), "0");
  EXPECT_EQ(client.info("rdb_last_bgsave_status"), "ok");
  EXPECT_EQ(files_below(folder.path()).size(), 1);
  EXPECT_REPLY("DEBUG RELOAD NOSAVE", "+OK");
  EXPECT_REPLY("DBSIZE", "0");
}

TEST(SnapshotProcessTest, SavesOnSigtermAndShutdownUnlessToldNotTo) {
  const ScratchFolder folder;
  const ServerOptions options{.flags = "--save 1000 1000", .folder = folder.path()};
  for (const std::string stop : {"", "SHUTDOWN", "SHUTDOWN NOSAVE"}) {
    ServerProcess server(options);
    SocketClient client = server.connect();
    client.run("INCR runs");
    if (!stop.empty()) client.send(stop);
    EXPECT_EQ(stop.empty() ? server.process().stop(SIGTERM) : server.process().wait(), 0);
  }
  EXPECT_EQ(ServerProcess(options).connect().run("GET runs"), "'2'");
}

TEST(SnapshotProcessTest, ASettingDecidesHowEachSignalStops) {
  for (const int signal : {SIGTERM, SIGINT}) {
    ServerProcess server({.flags = "--shutdown-on-sigint force save"});
    SocketClient client = server.connect();
    EXPECT_REPLY("CONFIG GET shutdown-on-sigint", "['shutdown-on-sigint', 'save force']");
    EXPECT_REPLY("CONFIG SET shutdown-on-sigterm 'save nosave'", "-ERR CONFIG SET failed...");
    EXPECT_EQ(server.process().stop(signal), 0);
    EXPECT_EQ(std::filesystem::exists(server.folder() + "/dump.rdb"), signal == SIGINT);
  }
}

TEST(SnapshotProcessTest, TheChildHoldsNoSocketAndDiesWithTheServer) {
  ServerProcess server({.flags = "--rdb-key-save-delay 100000000"});
  SocketClient client = server.connect();
  client.run("SET k v");
  client.run("BGSAVE");
  const std::string log = server.process().output();
  const int child = std::stoi(log.substr(log.find("in process ") + 11));
  ASSERT_TRUE(eventually(
      [&] { return std::filesystem::exists(fmt::format("{}/temp-{}.rdb", server.folder(), child)); }));
  Words held;
  for (const auto& link : std::filesystem::directory_iterator(fmt::format("/proc/{}/fd", child))) {
    if (std::stoi(link.path().filename()) > 2) held.push_back(std::filesystem::read_symlink(link).filename());
  }
  EXPECT_EQ(held, Words{fmt::format("temp-{}.rdb", child)});

  server.process().stop(SIGKILL);
  EXPECT_TRUE(eventually([child] {
    std::error_code gone;  // a zombie has no executable either
    return !std::filesystem::exists(fmt::format("/proc/{}/exe", child), gone);
  }));
}

}  // namespace
}  // namespace dunlin
