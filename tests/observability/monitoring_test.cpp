#include <algorithm>

#include "dunlin/config/config.h"
#include "dunlin/engine/rate_meter.h"
#include "dunlin/observability/metrics_page.h"
#include "dunlin/server/core.h"
#include "support/command_test.h"
#include "support/process.h"

namespace dunlin {
namespace {

class MonitoringTest : public CommandTest {
 public:
  MonitoringTest() : CommandTest("enable-debug-command yes\nslowlog-log-slower-than 0") {}

  /// The words that SLOWLOG keeps of `line`.
  std::string slow_logged(std::string_view line) {
    run(line);
    return query("SLOWLOG GET 1").elements.at(0).elements.at(3).show();
  }
  void spike(std::string_view event, int64_t millis) {
    core().latency.report(event, micros_to_ticks(millis * 1000));
  }
};

TEST_F(MonitoringTest, TheSlowLogKeepsTheNewestWithTheirClients) {
  run("CLIENT SETNAME app");
  run("CONFIG SET slowlog-max-len 0");
  run("CONFIG SET slowlog-max-len 2");
  run("SET k v");
  const RespValue log = query("SLOWLOG GET -1");
  ASSERT_EQ(log.elements.size(), 2U);
  const auto& newest = log.elements[0].elements;
  EXPECT_EQ(newest.at(0).integer(), 2);
  EXPECT_EQ(newest.at(1).integer(), FakeClock::kStart / 1000);
  EXPECT_EQ(newest.at(3).show(), "['SET', 'k', 'v']");
  EXPECT_EQ(newest.at(5).text, "app");
  EXPECT_REPLY("SLOWLOG GET -2", "-ERR count should be greater than or equal to -1");
  run("CONFIG SET slowlog-log-slower-than -1");
  EXPECT_REPLY("SLOWLOG RESET", "+OK");
  EXPECT_REPLY("SLOWLOG LEN", "0");
}

TEST_F(MonitoringTest, TheSlowLogShortensLongRequests) {
  EXPECT_EQ(slow_logged("ECHO " + std::string(130, 'x')),
            "['ECHO', '" + std::string(128, 'x') + "... (2 more bytes)']");
  std::string line = "DEL";
  for (int i = 1; i <= 32; ++i) line += ' ' + std::to_string(i);
  EXPECT_TRUE(slow_logged(line).ends_with("'30', '... (2 more arguments)']"));
}

TEST_F(MonitoringTest, TheSlowLogHasQueuedCommandsAndBlockedOnesOnceTheyEnd) {
  TestClient waiter(core());
  waiter.run("BLPOP list 0");
  EXPECT_REPLY("SLOWLOG LEN", "0");
  run("MULTI");
  run("RPUSH list a");
  run("EXEC");
  const RespValue log = query("SLOWLOG GET 2");
  EXPECT_EQ(log.elements.at(0).elements.at(3).show(), "['BLPOP', 'list', '0']");
  EXPECT_EQ(log.elements.at(1).elements.at(3).show(), "['RPUSH', 'list', 'a']");
}

TEST_F(MonitoringTest, CredentialsReachNeitherTheSlowLogNorAMonitor) {
  std::string password;
  core().config.add({.name = "a-password", .value = bind_text(password), .flags = kSecret});
  TestClient monitor(core());
  monitor.run("MONITOR");
  for (const char* line :
       {"AUTH s3cret", "AUTH s3cret s3cret", "HELLO 9 SETNAME n auth s3cret s3cret", "HELLO 2 AUTH s3cret",
        "MIGRATE 127.0.0.1 1 missing 0 10 AUTH s3cret",
        "MIGRATE 127.0.0.1 1 missing 0 10 COPY AUTH2 s3cret s3cret", "CONFIG SET hz 10 A-Password s3cret",
        "CONFIG SET a-pasword s3cret", "CONFIG SET a-password s3cret s3cret"}) {
    const std::string kept = slow_logged(line);
    EXPECT_FALSE(kept.contains("s3cret")) << kept;
    EXPECT_FALSE(monitor.received().contains("s3cret")) << line;
  }
  EXPECT_EQ(slow_logged("HELLO 2 AUTH u p"), "['HELLO', '2', 'AUTH', '(redacted)', '(redacted)']");
  EXPECT_EQ(slow_logged("CONFIG SET hz 10"), "['CONFIG', 'SET', 'hz', '10']");
}

TEST_F(MonitoringTest, AMonitorSeesCommandsInOrderButNotAdministration) {
  TestClient monitor(core());
  EXPECT_REPLY_TO(monitor, "MONITOR", "+OK");
  const std::string source = " [0 " + client.state().link->peer_address() + "] ";
  run(R"(SET k "a\r\n\xff")");
  EXPECT_EQ(monitor.received(), "+1700000000.000000" + source + R"("SET" "k" "a\r\n\xff")");
  run("CONFIG GET hz");
  run("NOSUCH");
  EXPECT_EQ(monitor.received(), "");
  for (const char* line : {"MULTI", "GET k", "EXEC"}) run(line);
  const std::string seen = monitor.received();
  EXPECT_LT(seen.find("MULTI"), seen.find("GET"));
  EXPECT_TRUE(seen.ends_with("\"EXEC\""));
  EXPECT_TRUE(query("CLIENT LIST").text.contains(" flags=O "));
}

TEST_F(MonitoringTest, AMonitorSeesAScriptAheadOfItsCalls) {
  TestClient monitor(core());
  monitor.run("MONITOR");
  for (int round = 0; round < 2; ++round) {
    run("EVAL \"redis.call('ping') redis.call('time')\" 0");
    const std::string seen = monitor.received();
    EXPECT_EQ(std::ranges::count(seen, '+'), 3) << seen;
    EXPECT_LT(seen.find("\"EVAL\""), seen.find("[0 lua] \"ping\""));
    EXPECT_TRUE(seen.ends_with("[0 lua] \"time\""));
  }
}

TEST_F(MonitoringTest, AMonitorIsKeptFromKeysAndFromTheIdleTimeoutUntilItResets) {
  run("CONFIG SET timeout 1");
  run("MONITOR");
  advance(5000);
  EXPECT_FALSE(client.is_closing());
  EXPECT_REPLY("GET k", "-ERR Replica can't interact with the keyspace");
  EXPECT_REPLY("RESET", "+RESET");
  EXPECT_REPLY("GET k", "nil");
  run("MULTI");
  run("MONITOR");
  EXPECT_REPLY("EXEC", "[-ERR MONITOR isn't allowed for DENY BLOCKING client]");
}

TEST_F(MonitoringTest, LatencyKeepsTheWorstSpikeOfEachSecond) {
  spike("fork", 900'000);
  EXPECT_TRUE(query("LATENCY DOCTOR").text.contains("is off"));
  run("CONFIG SET latency-monitor-threshold 100000");
  for (const int64_t millis : {99'000, 300'000, 200'000}) spike("fork", millis);
  advance(2000);
  spike("fork", 150'000);
  EXPECT_REPLY("LATENCY HISTORY fork", "[[1700000000, 300000], [1700000002, 150000]]");
  EXPECT_REPLY("LATENCY LATEST", "[['fork', 1700000002, 150000, 300000]]");
  EXPECT_TRUE(query("LATENCY GRAPH fork").text.starts_with("fork - high 300000 ms, low 150000 ms"));
  EXPECT_TRUE(query("LATENCY DOCTOR").text.contains("225000 ms on average"));
  EXPECT_REPLY("LATENCY GRAPH other", "-ERR No samples available for event 'other'");
  for (int second = 0; second < 200; ++second) {
    advance(1000);
    spike("fork", 100'001);
  }
  EXPECT_EQ(query("LATENCY HISTORY fork").elements.size(), 160U);
  EXPECT_REPLY("LATENCY RESET other fork", "1");
  EXPECT_REPLY("LATENCY HISTORY fork", "[]");
}

TEST_F(MonitoringTest, CommandsExpiryEvictionForksAndTheAofReportTheirDurations) {
  core().latency.set_spike_threshold(0);
  run("CONFIG SET appendonly yes appendfsync always");
  ASSERT_TRUE(eventually([this] {
    advance(100);
    return client.info("aof_rewrite_in_progress") == "0";
  }));
  run("SET k v PX 1");
  run("SET other v");
  advance(10);
  run("CONFIG SET maxmemory-policy allkeys-random maxmemory 1");
  run("PING");
  const std::string events = run("LATENCY LATEST");
  for (const char* event :
       {"'command'", "'fast-command'", "'expire-cycle'", "'eviction-cycle'", "'fork'", "'aof-fsync-always'"})
    EXPECT_TRUE(events.contains(event)) << event << " is not in " << events;
}

TEST_F(MonitoringTest, HistogramsCountEachCommandUntilTrackingIsOff) {
  for (const char* line :
       {"SET k v", "SET k v", "CLIENT ID", "CONFIG SET latency-tracking-info-percentiles '0.0 99.90'"})
    run(line);
  const RespValue histograms = query("LATENCY HISTOGRAM SET client get nosuch");
  EXPECT_EQ(histograms.elements.size(), 4U);
  EXPECT_EQ(histograms["set"]["calls"].integer(), 2);
  EXPECT_EQ(histograms["set"]["histogram_usec"].elements.back().integer(), 2);
  EXPECT_EQ(histograms["client|id"]["calls"].integer(), 1);
  const std::string percentiles = client.info("latency_percentiles_usec_set");
  EXPECT_TRUE(percentiles.starts_with("p0=") && percentiles.contains(",p99.9=")) << percentiles;
  EXPECT_TRUE(run("CONFIG SET latency-tracking-info-percentiles 101").contains("between [0.0,100.0]"));
  run("CONFIG SET latency-tracking no");
  run("CONFIG RESETSTAT");
  EXPECT_REPLY("LATENCY HISTOGRAM", "[]");
}

TEST(DurationHistogramTest, APercentileIsWithinASixteenthAboveTheTruth) {
  for (Ticks duration = 0; duration < Ticks{1} << 39; duration += duration / 7 + 1) {
    DurationHistogram histogram;
    for (const Ticks each : {Ticks{0}, duration, duration, UINT64_MAX}) histogram.add(each);
    EXPECT_GE(histogram.percentile(50), duration);
    EXPECT_LE(histogram.percentile(75), duration + duration / 16);
    EXPECT_EQ(histogram.percentile(0), 0U);
  }
  DurationHistogram histogram;
  for (const int64_t micros : {3, 3, 12}) histogram.add(micros_to_ticks(micros));
  EXPECT_EQ(histogram.counts_up_to_powers(), (std::vector<uint64_t>{0, 0, 2, 2, 3}));
}

TEST(RateMeterTest, ItFollowsTheRecentPastOnly) {
  RateMeter meter;
  EXPECT_EQ(meter.per_second(), 0);
  for (int tick = 0; tick <= 10; ++tick) meter.sample(int64_t{100} * tick, uint64_t{5} * tick);
  EXPECT_EQ(meter.per_second(), 50);
  for (int tick = 11; tick <= 30; ++tick) meter.sample(int64_t{100} * tick, 50);
  EXPECT_EQ(meter.per_second(), 0);
  meter.sample(3100, 1);
  meter.sample(3200, 2);
  EXPECT_EQ(meter.per_second(), 10);
}

TEST_F(MonitoringTest, InfoTellsTheRecentRateOfCommands) {
  advance(100);
  for (int i = 0; i < 7; ++i) run("PING");
  advance(100);
  EXPECT_EQ(client.info("instantaneous_ops_per_sec"), "70");
  EXPECT_FALSE(query("INFO everything").text.contains("# Debug"));
  EXPECT_TRUE(query("INFO debug").text.contains("eventloop_duration_cron_sum:"));
}

TEST_F(MonitoringTest, TheMetricsPageHasTheFiguresOfInfoAndEscapesLabels) {
  for (const char* line : {"SELECT 3", "SET k v EX 100", "GET k", R"(DEBUG ERROR "A\"\\\xff} 1")"}) run(line);
  const std::string page = instance.metrics_page().render();
  for (const char* line :
       {"redis_up 1", "redis_db_keys{db=\"db0\"} 0", "redis_db_keys_expiring{db=\"db3\"} 1",
        "# TYPE redis_keyspace_hits_total counter\nredis_keyspace_hits_total 1",
        "redis_rdb_last_bgsave_status 1", "redis_commands_total{cmd=\"get\"} 1",
        R"(redis_commands_latencies_usec_bucket{cmd="set",le="+Inf"} 1)", "redis_slowlog_length 4",
        R"(redis_errors_total{err="A\"\\x5c\\xff}"} 1)"})
    EXPECT_TRUE(page.contains(fmt::format("\n{}\n", line))) << line;
  EXPECT_FALSE(page.contains("master_link_up"));

  run("CONFIG SET latency-tracking-info-percentiles '50 50'");
  const std::string repeated = instance.metrics_page().render();
  const std::string_view series = R"({cmd="get",quantile="50"})";
  EXPECT_TRUE(repeated.contains(series));
  EXPECT_EQ(repeated.find(series), repeated.rfind(series));
}

TEST_F(MonitoringTest, NoModuleCanBeLoadedAndThereIsABird) {
  for (const char* line : {"MODULE LOAD a.so", "MODULE LOADEX a.so", "MODULE UNLOAD a"})
    EXPECT_REPLY(line, "-ERR MODULE command not allowed...");
  EXPECT_TRUE(query("LOLWUT").text.contains("Dunlin ver. "));
  EXPECT_REPLY("LOLWUT VERSION x", kNotIntegerReply);
}

TEST_F(MonitoringTest, DebugSendsSamplesOfEachType) {
  EXPECT_REPLY("DEBUG PROTOCOL map", "[0, 0, 1, 1, 2, 0]");
  EXPECT_REPLY("DEBUG PROTOCOL push", "-ERR RESP2 is not supported by this command");
  EXPECT_REPLY("DEBUG ERROR 'MY error'", "-MY error");
  run("HELLO 3");
  EXPECT_REPLY("DEBUG PROTOCOL map", "{0: #f, 1: #t, 2: #f}");
  EXPECT_REPLY("DEBUG PROTOCOL push", "'Some real reply following the push reply' >['server-cpu-usage', 42]");
}

TEST_F(MonitoringTest, DebugObjectDoesNotReadAUseCountAsAnIdleTime) {
  run("CONFIG SET maxmemory-policy allkeys-lfu");
  run("SET k v");
  EXPECT_TRUE(run("DEBUG OBJECT k").ends_with(" lru_seconds_idle:0"));
}

TEST_F(MonitoringTest, DebugCanGiveShortListElementsNodesOfTheirOwn) {
  EXPECT_REPLY("DEBUG QUICKLIST-PACKED-THRESHOLD 1b", "+OK");
  run("CONFIG SET list-max-listpack-size 3");
  run("RPUSH short a b c");
  EXPECT_REPLY("OBJECT ENCODING short", "'listpack'");
  run("RPUSH list a b c d");
  EXPECT_TRUE(run("DEBUG OBJECT list").contains(" ql_nodes:4 "));
  EXPECT_REPLY("LRANGE list 0 -1", "['a', 'b', 'c', 'd']");
  EXPECT_REPLY("DEBUG QUICKLIST-PACKED-THRESHOLD 0", "+OK");
  run("RPUSH other a b c d");
  EXPECT_TRUE(run("DEBUG OBJECT other").contains(" ql_nodes:2 "));
  EXPECT_REPLY("DEBUG QUICKLIST-PACKED-THRESHOLD 5gb", "-ERR argument must be a memory value...");
}

TEST_F(MonitoringTest, DebugTellsHowTablesAreFilled) {
  EXPECT_REPLY("DEBUG HTSTATS 0", "''");
  run("CONFIG SET hash-max-listpack-entries 0 set-max-listpack-entries 0 zset-max-listpack-entries 0");
  for (const char* line : {"HSET h a 1 b 2 c 3", "SADD s a b c", "ZADD z 1 a 2 b 3 c"}) run(line);
  const std::string brief = "Hash table 0 stats (main hash table):\n table size: 1\n number of elements: 3\n";
  for (const std::string table : {"HTSTATS 0", "HTSTATS-KEY h", "HTSTATS-KEY s", "HTSTATS-KEY z"}) {
    EXPECT_EQ(query("DEBUG " + table).text, brief);
    EXPECT_EQ(query("DEBUG " + table + " full").text, brief + " different slots: 1\n max chain length: 3\n");
  }
  for (int member = 3; member <= 64 * 8; ++member) run(fmt::format("SADD s m{}", member));
  EXPECT_TRUE(query("DEBUG HTSTATS-KEY s")
                  .text.ends_with("(rehashing target):\n table size: 128\n number of elements: 0\n"));
  run("SADD integers 1");
  EXPECT_REPLY("DEBUG HTSTATS-KEY integers", "-ERR The value stored at the specified key is not...");
  EXPECT_REPLY("DEBUG HTSTATS-KEY missing", "-ERR no such key");
  EXPECT_REPLY("DEBUG HTSTATS 16", "-ERR Out of range database");
  EXPECT_REPLY("DEBUG HTSTATS 0 other", kSyntaxReply);
}

TEST_F(MonitoringTest, TooManyErrorCodesStopTheirCountingUntilReset) {
  for (int code = 1; code <= 128; ++code) run(fmt::format("DEBUG ERROR 'E{} text'", code));
  EXPECT_EQ(client.info("errorstat_E128"), "count=1");
  run("DEBUG ERROR 'E129 text'");
  run("GET");
  EXPECT_EQ(query("INFO errorstats").text, "# Errorstats\r\nerrorstat_ERRORSTATS_DISABLED:count=1\r\n");
  EXPECT_EQ(client.info("total_error_replies"), "130");
  run("CONFIG RESETSTAT");
  run("GET");
  EXPECT_EQ(client.info("errorstat_ERR"), "count=1");
}

}  // namespace
}  // namespace dunlin
