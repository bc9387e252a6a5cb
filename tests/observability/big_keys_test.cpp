#include "dunlin/base/random.h"
#include "dunlin/base/text.h"
#include "dunlin/observability/metrics_page.h"
#include "support/command_test.h"

namespace dunlin {
namespace {

class BigKeysTest : public CommandTest {
 public:
  explicit BigKeysTest(const std::string& settings = "")
      : CommandTest("enable-debug-command yes\n" + settings) {}

  /// The lines of INFO keysizes after `line`, separated by spaces.
  std::string sizes_after(std::string_view line) {
    run(line);
    std::string lines;
    const std::string text = query("INFO keysizes").text;
    for (const std::string_view each : split(text, '\n')) {
      if (each.contains(':')) lines.append(lines.empty() ? "" : " ").append(trim(each));
    }
    return lines;
  }
  /// The amount and the words of each record, the newest first.
  std::string logged(std::string_view log) {
    std::string text;
    const RespValue records = query(fmt::format("COMMANDLOG GET -1 {}", log));
    for (const RespValue& record : records.elements)
      text += fmt::format("{} {};", record.elements.at(2).show(), record.elements.at(3).elements.at(0).text);
    return text;
  }
};

TEST_F(BigKeysTest, AStringMovesBetweenBinsInEveryForm) {
  EXPECT_EQ(sizes_after("SET s ''"), "db0_distrib_strings_sizes:0=1");
  EXPECT_EQ(sizes_after("SET s 9"), "db0_distrib_strings_sizes:1=1");
  EXPECT_EQ(sizes_after("INCR s"), "db0_distrib_strings_sizes:2=1");
  EXPECT_EQ(sizes_after("SET s -100"), "db0_distrib_strings_sizes:4=1");
  EXPECT_EQ(sizes_after("APPEND s abcd"), "db0_distrib_strings_sizes:8=1");
  EXPECT_EQ(sizes_after("SETRANGE s 2047 x"), "db0_distrib_strings_sizes:2K=1");
  EXPECT_EQ(sizes_after("SETRANGE t 1048575 x"), "db0_distrib_strings_sizes:2K=1,1M=1");
  EXPECT_EQ(sizes_after("DEL s t"), "");
  EXPECT_FALSE(query("INFO").text.contains("Keysizes"));
}

TEST_F(BigKeysTest, TheSizesFollowKeysThatMoveExpireAndAreLoaded) {
  run("XADD stream * f v");
  run("RPUSH l a b c d");
  EXPECT_EQ(sizes_after("HSET h f 1 g 2"), "db0_distrib_lists_items:4=1 db0_distrib_hashes_items:2=1");
  EXPECT_EQ(sizes_after("MOVE l 3"), "db0_distrib_hashes_items:2=1 db3_distrib_lists_items:4=1");
  run("HPEXPIRE h 10 FIELDS 1 f");
  advance(20);
  EXPECT_EQ(sizes_after("SWAPDB 0 3"), "db0_distrib_lists_items:4=1 db3_distrib_hashes_items:1=1");
  EXPECT_EQ(sizes_after("DEBUG RELOAD"), "db0_distrib_lists_items:4=1 db3_distrib_hashes_items:1=1");
  run("PEXPIRE l 10");
  advance(20);
  EXPECT_EQ(sizes_after("PING"), "db3_distrib_hashes_items:1=1");
  EXPECT_EQ(sizes_after("FLUSHALL"), "");
}

TEST_F(BigKeysTest, TheSizesStayTrueUnderRandomWrites) {
  constexpr std::string_view kWrites[] = {"INCRBY n{0} {2}{2}",
                                          "SET n{0} {2} EX 100",
                                          "APPEND n{0} {2}",
                                          "SETBIT b{0} {2}0 1",
                                          "PFADD p{0} {2}",
                                          "PFMERGE p{0} p{1}",
                                          "PFCOUNT p{0}",
                                          "RPUSH l{0} {2} {2}",
                                          "LMOVE l{0} l{1} LEFT RIGHT",
                                          "LMPOP 2 l{0} l{1} LEFT COUNT 2",
                                          "SADD s{0} {2} {1}",
                                          "SMOVE s{0} s{1} {1}",
                                          "SPOP s{0} 2",
                                          "SUNIONSTORE s{0} s{0} s{1}",
                                          "ZADD z{0} 1 {2}",
                                          "ZPOPMIN z{0}",
                                          "HSET h{0} {1} {2}",
                                          "HPEXPIRE h{0} {2} FIELDS 1 {1}",
                                          "PEXPIRE l{0} {2}",
                                          "PERSIST l{0}",
                                          "RENAME s{0} s{1}",
                                          "COPY z{0} z{1} REPLACE"};
  EXPECT_REPLY("DEBUG KEYSIZES-HIST-ASSERT 1", "+OK");
  Random random(5);
  for (int i = 0; i < 4000; ++i) {
    const auto write = fmt::runtime(kWrites[random.below(std::size(kWrites))]);
    const std::string line = fmt::format(write, random.below(6), random.below(6), 1 + random.below(99));
    ASSERT_NO_THROW(run(line)) << line;
    advance(1);
  }
}

class KeyMemoryTest : public BigKeysTest {
 public:
  KeyMemoryTest() : BigKeysTest("key-memory-histograms yes") {}
};

TEST_F(KeyMemoryTest, ACollectionIsInTheBinOfItsMemoryUntilTheSettingIsOff) {
  run("RPUSH l a");
  EXPECT_EQ(sizes_after("RPUSH l " + std::string(5000, 'x')),
            "db0_distrib_lists_items:2=1 db0_distrib_lists_sizes:4K=1");
  run("RENAME l m");
  run("DEBUG RELOAD");
  EXPECT_EQ(sizes_after("SWAPDB 0 1"), "db1_distrib_lists_items:2=1 db1_distrib_lists_sizes:4K=1");
  run("SELECT 1");
  run("COPY m n");
  EXPECT_EQ(sizes_after("SET m v"),
            "db1_distrib_strings_sizes:1=1 db1_distrib_lists_items:2=1 db1_distrib_lists_sizes:4K=1");
  EXPECT_EQ(sizes_after("CONFIG SET key-memory-histograms no"),
            "db1_distrib_strings_sizes:1=1 db1_distrib_lists_items:2=1");
  EXPECT_TRUE(
      run("CONFIG SET key-memory-histograms yes").ends_with("memory tracking cannot be enabled at runtime"));
  EXPECT_REPLY("CONFIG GET key-memory-histograms", "['key-memory-histograms', 'no']");
}

TEST_F(BigKeysTest, TheMetricsPageHasTheSizesAndNoNames) {
  for (const char* line : {"SET secret abc", "SET other abcde", "SELECT 2", "SADD secrets a b"}) run(line);
  const std::string page = instance.metrics_page().render();
  for (const char* line : {R"(redis_db_string_size_bytes_bucket{db="db0",type="string",le="1"} 0)",
                           R"(redis_db_string_size_bytes_bucket{db="db0",type="string",le="3"} 1)",
                           R"(redis_db_string_size_bytes_bucket{db="db0",type="string",le="7"} 2)",
                           R"(redis_db_string_size_bytes_sum{db="db0",type="string"} 8)",
                           R"(redis_db_collection_items_bucket{db="db2",type="set",le="+Inf"} 1)",
                           R"(redis_commandlog_entries_total{type="large-reply"} 0)"})
    EXPECT_TRUE(page.contains(fmt::format("\n{}\n", line))) << line;
  EXPECT_FALSE(page.contains("secret"));
}

TEST_F(BigKeysTest, RequestsAndRepliesAreLoggedFromTheirThresholdsOn) {
  run("CONFIG SET commandlog-request-larger-than 1029 commandlog-reply-larger-than 1009");
  run("SET k " + std::string(999, 'v'));
  run("GET k");
  EXPECT_EQ(logged("large-request") + logged("large-reply"), "");
  run("SET k " + std::string(1000, 'v'));
  run("GET k");
  EXPECT_EQ(logged("large-request"), "1029 SET;");
  EXPECT_EQ(logged("LARGE-REPLY"), "1009 GET;");
  EXPECT_REPLY("COMMANDLOG RESET large-reply", "+OK");
  EXPECT_REPLY("COMMANDLOG LEN large-reply", "0");
  EXPECT_REPLY("COMMANDLOG LEN large-request", "1");
  run("CONFIG SET commandlog-reply-larger-than -1");
  run("GET k");
  EXPECT_EQ(logged("large-reply"), "");
}

TEST_F(BigKeysTest, LargeRepliesAreSeenInTransactionsScriptsAndAfterAWait) {
  run("CONFIG SET commandlog-reply-larger-than 1000");
  const std::string value(1000, 'v');
  TestClient waiter(core());
  waiter.run("BLPOP q 0");
  run("RPUSH q " + value);
  run("SET k " + value);
  for (const char* line : {"MULTI", "GET k", "EXEC", R"x(EVAL "return #redis.call('get', 'k')" 0)x"})
    run(line);
  EXPECT_EQ(logged("large-reply"), "1009 get;1013 EXEC;1009 GET;1020 BLPOP;");
}

TEST_F(BigKeysTest, ALargeRequestKeepsNoPassword) {
  run("CONFIG SET commandlog-request-larger-than 0");
  run("AUTH somebody sesame");
  const std::string log = run("COMMANDLOG GET -1 large-request");
  EXPECT_TRUE(log.contains("'AUTH'") && !log.contains("sesame")) << log;
}

TEST_F(BigKeysTest, TheSlowCommandLogIsTheSlowLog) {
  run("CONFIG SET commandlog-execution-slower-than 0 commandlog-slow-execution-max-len 1");
  EXPECT_REPLY("CONFIG GET slowlog-max-len", "['slowlog-max-len', '1']");
  run("PING");
  EXPECT_TRUE(logged("slow").ends_with(" PING;"));
  EXPECT_REPLY("COMMANDLOG LEN quick",
               "-ERR type should be one of the following: slow, large-request, large-reply");
  EXPECT_REPLY("COMMANDLOG GET -2 slow", "-ERR count should be greater than or equal to -1");
}

}  // namespace
}  // namespace dunlin
