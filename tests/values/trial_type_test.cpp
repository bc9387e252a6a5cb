// What a new type gets for its own file and one line.

#include "dunlin/server/core.h"
#include "support/command_test.h"
#include "support/process.h"
#include "values/tally.h"

namespace dunlin {
namespace {

struct TraitsWithoutADigest : trial::TallyTraits {
  static void digest() {}
};
static_assert(ValueTraits<trial::TallyTraits> && !ValueTraits<TraitsWithoutADigest>);

class TrialTypeTest : public CommandTest {
 public:
  TrialTypeTest() : CommandTest("aof-use-rdb-preamble no\nenable-debug-command yes") {
    declare_value_type<trial::TallyTraits>();
    core().commands.add(Group::kGeneric, trial::kTallyCommands);
    for (int mark = 0; mark < 100; ++mark) run(fmt::format("TALLY.ADD t {}", mark));
    digest = run("DEBUG DIGEST-VALUE t");
  }

  std::string digest;
};

TEST_F(TrialTypeTest, TheCommandsForAnyKeyWorkOnIt) {
  EXPECT_REPLY("TYPE t", "+tally");
  EXPECT_REPLY("OBJECT ENCODING t", "'vector'");
  EXPECT_REPLY("GET t", kWrongTypeReply);
  EXPECT_GT(std::stoi(run("MEMORY USAGE t")), 800);
  run("SET other v");
  EXPECT_EQ(run("SCAN 0 TYPE tally"), run("SCAN 0 MATCH t"));
  EXPECT_REPLY("COPY t copy", "1");
  EXPECT_REPLY("RENAME copy renamed", "+OK");
  EXPECT_EQ(run("DEBUG DIGEST-VALUE renamed"), digest);
  EXPECT_EQ(events_of("TALLY.ADD renamed 5"), "tally.add renamed");
  EXPECT_NE(run("DEBUG DIGEST-VALUE renamed"), digest);
  EXPECT_REPLY("UNLINK renamed", "1");
  EXPECT_EQ(client.info("lazyfree_pending_objects"), "1");
  EXPECT_REPLY("PEXPIRE t 10", "1");
  advance(20);
  EXPECT_REPLY("DBSIZE", "1");
}

TEST_F(TrialTypeTest, ItSurvivesASnapshotAPayloadAndARewrittenAof) {
  EXPECT_REPLY("DEBUG RELOAD", "+OK");
  EXPECT_EQ(run("DEBUG DIGEST-VALUE t"), digest);
  EXPECT_EQ(client.query_words({"RESTORE", "restored", "0", query("DUMP t").text}).show(), "+OK");
  EXPECT_EQ(run("DEBUG DIGEST-VALUE restored"), digest);

  EXPECT_REPLY("CONFIG SET appendonly yes", "+OK");
  EXPECT_TRUE(eventually([&] {
    advance(100);
    background.finish_all();
    return client.info("aof_rewrite_in_progress") == "0" && client.info("aof_rewrite_scheduled") == "0";
  }));
  EXPECT_REPLY("DEBUG LOADAOF", "+OK");
  EXPECT_EQ(run("DEBUG DIGEST-VALUE t"), digest);
}

TEST_F(TrialTypeTest, ASecondTypeCannotTakeItsTag) {
  ValueKind rival = kind_of(trial::Tally::kType);
  rival.name = "rival";
  EXPECT_THROW(declare_value_kind(rival), std::logic_error);
}

}  // namespace
}  // namespace dunlin
