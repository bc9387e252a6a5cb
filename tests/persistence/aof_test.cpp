#include <filesystem>

#include "dunlin/base/log.h"
#include "dunlin/base/text.h"
#include "dunlin/persistence/aof/manifest.h"
#include "dunlin/persistence/check.h"
#include "dunlin/persistence/persistence.h"
#include "persistence/samples.h"
#include "support/command_test.h"
#include "support/process.h"

namespace dunlin {
namespace {

constexpr const char* kAofManifest = "appendonlydir/appendonly.aof.manifest";
constexpr const char* kFirstIncrement = "appendonlydir/appendonly.aof.1.incr.aof";

std::string as_requests(std::string_view lines) {
  std::string bytes;
  for (const std::string_view line : split(lines, ';')) bytes += encode_request(words_of(line));
  return bytes;
}

class AofTest : public CommandTest {
 public:
  AofTest()
      : CommandTest(
            "appendonly yes\nappendfsync no\nenable-debug-command yes\nauto-aof-rewrite-percentage 0") {}

  void await_child() { await_child_of(instance); }
  /// The error, if any.
  std::string load() {
    const auto loaded = instance.persistence().append_log.load();
    return loaded ? "" : loaded.error().message();
  }
  std::string load_increment(std::string_view bytes) {
    replace_file(kFirstIncrement, bytes);
    return load();
  }
  void expect_same_after_load() {
    const Contents before = read_contents(client);
    EXPECT_REPLY("DEBUG LOADAOF", "+OK");
    EXPECT_EQ(first_difference(before, read_contents(client)), "");
  }
};

TEST_F(AofTest, LogsEffectsInBatchesThatEndWithAChecksum) {
  run("SET k v PX 5");
  run("GET k");
  advance(6);
  const std::string log = read_text(kFirstIncrement);
  EXPECT_TRUE(log.starts_with(as_requests("SELECT 0;SET k v PXAT 1700000000005") + "#CRC:80:")) << log;
  EXPECT_TRUE(log.contains("\r\n" + as_requests("DEL k") + "#CRC:20:")) << log;
  EXPECT_EQ(read_text(kAofManifest),
            "file appendonly.aof.1.base.rdb seq 1 type b\nfile appendonly.aof.1.incr.aof seq 1 type i\n");
}

TEST_F(AofTest, ChecksumsCanBeSwitchedInTheMiddleOfAFile) {
  run("SET a 1");
  EXPECT_REPLY("CONFIG SET aof-checksums no", "+OK");
  run("SET b unchecked");
  EXPECT_TRUE(read_text(kFirstIncrement).ends_with(as_requests("SET b unchecked")));
  EXPECT_REPLY("CONFIG SET aof-checksums yes", "+OK");
  run("SET c 3");
  expect_same_after_load();
  std::string log = read_text(kFirstIncrement);
  log[log.find("unchecked")] = 'U';
  EXPECT_TRUE(load_increment(log).starts_with("Checksum mismatch"));
}

TEST_F(AofTest, KeepsStreamsWithTheirCountersAndGroups) {
  run("XGROUP CREATE empty g $ MKSTREAM");
  for (const char* key : {"whole", "holed"}) {
    for (int i = 1; i <= 5; ++i) run(fmt::format("XADD {} MAXLEN 4 {} f v", key, i));
    run(fmt::format("XGROUP CREATE {} g 0", key));
    run(fmt::format("XREADGROUP GROUP g reader COUNT 2 STREAMS {} >", key));
    run(fmt::format("XREADGROUP GROUP g reader COUNT 1 STREAMS {} 0", key));
    run(fmt::format("XREADGROUP GROUP g idler STREAMS {} 0", key));
  }
  EXPECT_REPLY("XDEL whole 5", "1");
  EXPECT_REPLY("XDEL holed 3", "1");
  expect_same_after_load();
  run("CONFIG SET aof-use-rdb-preamble no");
  run("BGREWRITEAOF");
  await_child();
  expect_same_after_load();
  const std::string base = read_text("appendonlydir/appendonly.aof.2.base.aof");
  EXPECT_TRUE(base.contains(as_requests("XADD whole 2-0 f v")));
  EXPECT_TRUE(base.contains("RESTORE\r\n$5\r\nholed"));
}

TEST_F(AofTest, KeepsEveryEncodingAsCommandsAndInEitherBase) {
  add_sample_keys(client);
  run("SELECT 3");
  run("SET elsewhere v");
  expect_same_after_load();
  for (const std::string preamble : {"yes", "no"}) {
    run("CONFIG SET aof-use-rdb-preamble " + preamble);
    run("SELECT 3");
    EXPECT_REPLY("BGREWRITEAOF", "+Background append only file rewriting started");
    EXPECT_REPLY("BGREWRITEAOF", "-ERR Background append only file rewriting already in progress");
    run("INCR during");
    await_child();
    run("INCR after");
    expect_same_after_load();
  }
  EXPECT_EQ(read_text(kAofManifest),
            "file appendonly.aof.3.base.aof seq 3 type b\nfile appendonly.aof.3.incr.aof seq 3 type i\n");
  EXPECT_EQ(files_below(folder.path()).size(), 3);
}

TEST_F(AofTest, KeepsTheDeadlinesOfFields) {
  run("HSETEX h PX 10 FIELDS 2 brief 1 kept 2");
  run("HGETEX h EX 100 FIELDS 1 kept");
  run("HINCRBYFLOAT h kept 0.5");
  advance(11);
  run("HINCRBY h brief 5");
  expect_same_after_load();
  for (const std::string preamble : {"yes", "no"}) {
    run("CONFIG SET aof-use-rdb-preamble " + preamble);
    run("BGREWRITEAOF");
    await_child();
    expect_same_after_load();
  }
  EXPECT_REPLY("HPTTL h FIELDS 2 brief kept", "[-1, 99989]");
}

TEST_F(AofTest, NoKeyExpiresDuringAReplayAndNothingIsCounted) {
  run("SET n 1 PX 10");
  run("BGREWRITEAOF");
  await_child();
  run("INCR n");
  run("PERSIST n");
  advance(1000);
  run("CONFIG RESETSTAT");
  EXPECT_EQ(load(), "");
  EXPECT_EQ(client.info("cmdstat_incr"), "");
  EXPECT_REPLY("GET n", "'2'");
}

TEST_F(AofTest, CutsATornTailBackToAWholeCommandOrTransaction) {
  const std::string whole = as_requests("INCR n");
  const std::string tail = "#TS:1\r\n" + as_requests("MULTI;INCR n;INCR n;EXEC");
  for (size_t kept = 0; kept < tail.size(); kept += 3) {
    ASSERT_EQ(load_increment(whole + tail.substr(0, kept)), "") << kept;
    EXPECT_EQ(read_text(kFirstIncrement).size(), whole.size() + (kept < 7 ? 0 : 7));
    EXPECT_REPLY("INCR n", "2");
  }
  expect_same_after_load();

  run("CONFIG SET aof-load-truncated no");
  EXPECT_TRUE(load_increment(whole + "*2\r\n").starts_with("Unexpected end of file"));
  EXPECT_EQ(read_text(kFirstIncrement), whole + "*2\r\n");
}

TEST_F(AofTest, AValueThatLooksLikeAChecksumIsOnlyAValue) {
  run("SET a 1");
  client.query_words({"SET", "copy", read_text(kFirstIncrement) + "more"});
  expect_same_after_load();
  const std::string log = read_text(kFirstIncrement);
  EXPECT_EQ(load_increment(log.substr(0, log.rfind("more"))), "");
  EXPECT_REPLY("KEYS *", "['a']");
}

TEST_F(AofTest, AValueThatStatesItsOwnOffsetIsOnlyAValue) {
  for (const std::string value : {"#CRC:25:0123456789abcdef", "\r\n#CRC:27:0123456789abcdef"}) {
    const std::string log = encode_request({"SET", "k", value});
    ASSERT_TRUE(value.contains(fmt::format(":{}:", log.find('#'))));
    EXPECT_EQ(load_increment(log), "");
    EXPECT_EQ(query("GET k").text, value);
  }
}

TEST_F(AofTest, AnArgumentMayBeLongerThanFourGibibytes) {
  EXPECT_EQ(load_increment(as_requests("SET a 1") + "*3\r\n$3\r\nSET\r\n$1\r\nb\r\n$4294967296\r\ntorn"), "");
  EXPECT_REPLY("KEYS *", "['a']");
}

TEST_F(AofTest, ReportsAChangeOfAnyByteBeforeTheLastBatch) {
  run("CONFIG SET aof-timestamp-enabled yes");
  run("SET a " + std::string(100, 'a'));
  for (const char* request : {"MULTI", "INCR n", "SET b 0123456789", "EXEC", "SET c 0123456789"})
    run(request);
  const size_t last_batch = read_text(kFirstIncrement).size();
  run("SET last 0123456789012345678");  // makes a damaged length above end just where the file does
  const std::string good = read_text(kFirstIncrement);
  ASSERT_TRUE(good.starts_with("#TS:1700000000\r\n"));
  for (size_t at = 0; at < last_batch; ++at) {
    const bool is_length =
        good[at] >= '0' && good[at] <= '9' && good[good.find_last_not_of("0123456789", at)] == '$';
    for (const char changed :
         static_cast<char>(good[at] ^ 1) + std::string(is_length ? "0123456789#" : "9#*\n")) {
      if (changed == good[at]) continue;
      std::string bad = good;
      bad[at] = changed;
      const std::string error = load_increment(bad);
      ASSERT_TRUE(error.contains(kFirstIncrement) && error.contains(" offset ")) << at << quote(bad) << error;
      ASSERT_EQ(read_text(kFirstIncrement), bad);
    }
  }
}

TEST_F(AofTest, ReportsAChangeOfAnyByteOfTheManifestOrTheBase) {
  for (const std::string preamble : {"yes", "no"}) {
    run("CONFIG SET aof-use-rdb-preamble " + preamble);
    run("SET k 0123456789");
    run("BGREWRITEAOF");
    await_child();
    const std::string base = "appendonlydir/" + aof::Manifest::parse(read_text(kAofManifest))->base->name;
    for (const std::string& path : {std::string(kAofManifest), base}) {
      const std::string good = read_text(path);
      // The last checksum line of a file has no later one to cover it.
      for (size_t at = 0; at < std::min(good.size(), good.rfind("#CRC")); ++at) {
        for (const char changed : {static_cast<char>(good[at] ^ 1), 'h', '#'}) {
          std::string bad = good;
          bad[at] = changed;
          replace_file(path, bad);
          ASSERT_EQ(load().empty(), bad == good) << quote(bad);
        }
      }
      replace_file(path, good);
    }
    ASSERT_EQ(load(), "");
  }
}

TEST_F(AofTest, RefusesCommandsThatItCannotReplay) {
  EXPECT_TRUE(
      load_increment(as_requests("SET a 1;TS.ADD k 1 1")).starts_with("Unknown command 'TS.ADD' reading"));
  EXPECT_TRUE(load_increment(as_requests("SELECT 16;SET a 1")).contains("'databases'"));
  EXPECT_TRUE(load_increment(as_requests("SET a")).starts_with("Wrong number of arguments for 'set'"));
  EXPECT_TRUE(load_increment("SET a 1\r\n").starts_with("Bad file format"));
  advance(1000);
  EXPECT_EQ(client.info("aof_rewrites"), "0");
}

TEST_F(AofTest, ACommandThatFailsStopsTheLoadingOnlyUnderPanic) {
  const std::string log = as_requests("SET a x;INCR a;SET b 1");
  run("CONFIG SET propagation-error-behavior panic-on-replicas");
  EXPECT_EQ(load_increment(log), "");
  EXPECT_REPLY("GET b", "'1'");
  run("CONFIG SET propagation-error-behavior panic");
  EXPECT_TRUE(load_increment(log).starts_with("'incr' failed"));
  EXPECT_TRUE(load_increment(as_requests("SET a x;MULTI;INCR a;EXEC")).starts_with("'exec' failed"));
  EXPECT_TRUE(load_increment(as_requests("EVAL error() 0")).starts_with("'eval' failed"));
  // An error that someone else is answered with, here the script, is not the log's.
  EXPECT_EQ(load_increment(as_requests("SET a x;EVAL \"redis.pcall('INCR', 'a')\" 0")), "");
}

TEST_F(AofTest, ReplaysAnAdministrativeCommandThatWrites) {
  run("PFADD h a b");
  run("PFDEBUG TODENSE h");
  expect_same_after_load();
}

TEST_F(AofTest, WithoutItsManifestItIsRefusedAndLeftAlone) {
  run("SET k v");
  run("SAVE");
  EXPECT_EQ(load(), "");
  const std::string increment = read_text(kFirstIncrement);
  std::filesystem::remove(kAofManifest);
  EXPECT_TRUE(load().contains("appendonly.aof.manifest is not"));
  EXPECT_EQ(read_text(kFirstIncrement), increment);

  std::filesystem::remove(kFirstIncrement);
  std::filesystem::rename("dump.rdb", "appendonlydir/appendonly.aof.1.base.rdb");
  EXPECT_EQ(load(), "");
  EXPECT_REPLY("GET k", "'v'");
  expect_same_after_load();
}

TEST_F(AofTest, ARewriteMakesTheFolderAgain) {
  run("SET a 1");
  std::filesystem::remove_all("appendonlydir");
  run("BGREWRITEAOF");
  await_child();
  run("SET b 2");
  EXPECT_EQ(load(), "");
  EXPECT_REPLY("MGET a b", "['1', '2']");
}

TEST_F(AofTest, GrowthCountsFromTheBaseAfterALoad) {
  for (int i = 0; i < 100; ++i) run("INCR n");
  EXPECT_EQ(load(), "");
  run("CONFIG SET auto-aof-rewrite-percentage 100 auto-aof-rewrite-min-size 1000");
  advance(100);
  EXPECT_EQ(client.info("aof_rewrites"), "1");
}

TEST_F(AofTest, OnlyTheLastFileMayBeTorn) {
  write_text(kAofManifest, read_text(kAofManifest) + "# a comment\nfile next seq 5 type i later key\n");
  write_text("appendonlydir/next", as_requests("SET b 2"));
  EXPECT_TRUE(load_increment("*2\r\n").contains("later files"));
  EXPECT_FALSE(check_file(system_files(), kAofManifest, true).is_valid);
  std::filesystem::remove(kFirstIncrement);
  EXPECT_TRUE(load().contains("No such file"));
}

TEST_F(AofTest, MovesASingleFileIntoTheFolder) {
  run("SET from-rdb 1");
  run("SAVE");
  std::filesystem::remove_all("appendonlydir");
  write_text("appendonly.aof", read_text("dump.rdb") + as_requests("SET from-tail 2"));
  EXPECT_EQ(load(), "");
  EXPECT_EQ(read_text(kAofManifest),
            "file appendonly.aof seq 1 type b\nfile appendonly.aof.1.incr.aof seq 1 type i\n");
  EXPECT_FALSE(std::filesystem::exists("appendonly.aof"));
  EXPECT_EQ(load(), "");
  EXPECT_REPLY("MGET from-rdb from-tail", "['1', '2']");
}

TEST_F(AofTest, SwitchedOnAgainItLeavesTheOldFilesUntilTheNewBaseIsReady) {
  run("INCR n");
  run("CONFIG SET appendonly no");
  run("INCR n");
  const std::string manifest = read_text(kAofManifest);
  run("CONFIG SET rdb-key-save-delay 100000000 appendonly yes");
  run("INCR n");
  EXPECT_EQ(read_text(kAofManifest), manifest);
  EXPECT_REPLY("SHUTDOWN", "-ERR Errors trying to SHUTDOWN. Check logs.");
  run("CONFIG SET rdb-key-save-delay 0 appendonly no");
  EXPECT_EQ(files_below(folder.path()).size(), 3);

  ASSERT_TRUE(log::set_file(folder / "log"));
  log::set_level(log::Level::kNotice);
  for (const char* request : {"MULTI", "INCR n", "CONFIG SET appendonly yes", "INCR n", "EXEC"}) run(request);
  log::set_level(log::Level::kNothing);
  ASSERT_TRUE(log::set_file(""));
  EXPECT_TRUE(read_text("log").contains("AOF background was scheduled"));
  EXPECT_EQ(client.info("aof_rewrite_scheduled"), "1");
  advance(100);
  run("INCR n");
  await_child();
  EXPECT_EQ(load(), "");
  EXPECT_REPLY("GET n", "'6'");
}

TEST_F(AofTest, ResumingAfterTheDataWasReplacedBeginsANewLog) {
  AppendLog& log = instance.persistence().append_log;
  run("SET old 1");
  log.suspend();
  run("FLUSHALL");
  run("SET new 2");
  log.resume();
  EXPECT_FALSE(log.holds_the_data());
  await_child();
  EXPECT_TRUE(log.holds_the_data());
  expect_same_after_load();
}

TEST_F(AofTest, RewritesByItselfOnceItHasGrown) {
  run("CONFIG SET auto-aof-rewrite-percentage 100 auto-aof-rewrite-min-size 1000");
  for (int i = 0; i < 10; ++i) run("INCR n");
  advance(100);
  EXPECT_EQ(client.info("aof_rewrites"), "0");
  for (int i = 0; i < 10; ++i) run("INCR n");
  advance(100);
  await_child();
  EXPECT_EQ(client.info("aof_rewrites"), "1");
  EXPECT_LT(std::stoi(client.info("aof_current_size")), 200);
  expect_same_after_load();
}

TEST_F(AofTest, AfterThreeFailuresAnUnaskedRewriteWaitsAndSaysSoOnce) {
  const std::string obstacle = "appendonlydir/temp-appendonly.aof.base";
  std::filesystem::create_directory(obstacle);
  ASSERT_TRUE(log::set_file(folder / "log"));
  log::set_level(log::Level::kWarning);
  for (int attempt = 0; attempt < 3; ++attempt) {
    run("BGREWRITEAOF");
    await_child();
  }
  EXPECT_FALSE(read_text("log").contains("triggered the limit"));
  run("CONFIG SET auto-aof-rewrite-percentage 1 auto-aof-rewrite-min-size 1");
  run("SET k v");
  advance(30'000);
  advance(29'000);
  log::set_level(log::Level::kNothing);
  ASSERT_TRUE(log::set_file(""));
  const std::string logged = read_text("log");
  EXPECT_TRUE(logged.contains("triggered the limit; the next starts in 30 seconds"));
  EXPECT_EQ(logged.find("triggered"), logged.rfind("triggered"));
  EXPECT_EQ(client.info("aof_rewrites"), "3");

  std::filesystem::remove(obstacle);
  advance(1000);
  await_child();
  EXPECT_EQ(client.info("aof_last_bgrewrite_status"), "ok");
}

TEST_F(AofTest, RewriteAndSnapshotTakeTurns) {
  run("BGSAVE");
  EXPECT_REPLY("BGREWRITEAOF", "+Background append only file rewriting scheduled");
  await_child();
  advance(100);
  EXPECT_REPLY("BGSAVE", "-ERR Another child process is active...");
  EXPECT_REPLY("BGSAVE SCHEDULE", "+Background saving scheduled");
  await_child();
  advance(100);
  EXPECT_EQ(client.info("rdb_saves") + client.info("aof_rewrites"), "21");
}

TEST_F(AofTest, ASnapshotThatKeepsFailingSlowlyLeavesRoomForARewrite) {
  std::filesystem::create_directory("dump.rdb");
  run("CONFIG SET save '1000 1000'");
  run("BGSAVE");
  EXPECT_REPLY("BGREWRITEAOF", "+Background append only file rewriting scheduled");
  clock.now += 6000;
  await_child();
  advance(100);
  EXPECT_EQ(client.info("aof_rewrites"), "1");
}

TEST_F(AofTest, KeepsReplacedFilesOnRequest) {
  run("CONFIG SET aof-disable-auto-gc yes");
  run("BGREWRITEAOF");
  await_child();
  EXPECT_EQ(load(), "");
  EXPECT_EQ(files_below(folder.path()).size(), 5);
  run("CONFIG SET aof-disable-auto-gc no");
  EXPECT_EQ(files_below(folder.path()).size(), 3);
}

TEST_F(AofTest, CheckTellsTheDamageAndFixCutsItAfterMakingACopy) {
  run("SET a 1");
  const std::string sound = read_text(kFirstIncrement);
  run("SET b damaged");
  run("SET c 3");
  EXPECT_EQ(run_to_end({server_binary(), "--check", folder / kAofManifest}).status, 0);
  std::string bad = read_text(kFirstIncrement);
  bad[bad.find("damaged")] = 'D';
  EXPECT_TRUE(load_increment(bad).contains("--fix"));

  const Finished checked = run_to_end({server_binary(), "--check", folder / kAofManifest});
  EXPECT_EQ(checked.status, 1);
  EXPECT_TRUE(checked.output.contains(fmt::format("after offset {}\n", sound.size()))) << checked.output;
  EXPECT_EQ(read_text(kFirstIncrement), bad);
  EXPECT_EQ(run_to_end({server_binary(), "--check", folder / kAofManifest, "--fix"}).status, 0);
  EXPECT_EQ(read_text(kFirstIncrement), sound);
  EXPECT_EQ(read_text(std::string(kFirstIncrement) + ".backup"), bad);
  EXPECT_EQ(load(), "");
  EXPECT_REPLY("KEYS *", "['a']");
}

TEST_F(AofTest, CheckVerifiesASnapshotButCannotFixIt) {
  run("SET k value");
  for (const std::string compression : {"yes", "lz4"}) {
    run("CONFIG SET rdbcompression " + compression);
    run("SAVE");
    EXPECT_TRUE(check_file(system_files(), "dump.rdb", false).text.contains("1 keys"));
    std::string bad = read_text("dump.rdb");
    bad[bad.find("value")] = 'V';
    replace_file("dump.rdb", bad);
    EXPECT_FALSE(check_file(system_files(), "dump.rdb", true).is_valid);
    EXPECT_EQ(read_text("dump.rdb"), bad);
  }
  EXPECT_FALSE(check_file(system_files(), "missing", false).is_valid);
}

}  // namespace
}  // namespace dunlin
