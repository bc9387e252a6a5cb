#include "support/command_test.h"

namespace dunlin {
namespace {

class SuggestionTest : public CommandTest {
 protected:
  SuggestionTest() {
    for (const char* entry :
         {"harbour 3", "'harbour master' 5", "hardtack 0.1", "Harpoon 2 PAYLOAD id7", "herring 4"})
      run(fmt::format("FT.SUGADD s {}", entry));
  }
};

TEST_F(SuggestionTest, CompletesAPrefixInAnyCase) {
  EXPECT_REPLY("FT.SUGGET s HAR", "['harbour master', 'harbour', 'Harpoon', 'hardtack']");
  EXPECT_REPLY("FT.SUGGET s har TRIM", "['harbour master', 'harbour', 'Harpoon']");
  EXPECT_REPLY("FT.SUGGET s harbour MAX 1 WITHSCORES", "['harbour', '2147483648']");
  EXPECT_REPLY("FT.SUGGET s harp WITHSCORES WITHPAYLOADS", "['Harpoon', '1', 'id7']");
  EXPECT_REPLY("FT.SUGGET s herb FUZZY", "['herring', 'harbour master', 'harbour']");
  EXPECT_REPLY("FT.SUGGET s herb", "[]");
  EXPECT_REPLY("FT.SUGGET none a", "[]");
}

TEST_F(SuggestionTest, ChangesAScoreAndKeepsThePayload) {
  EXPECT_REPLY("FT.SUGADD s Harpoon 6 INCR", "5");
  EXPECT_REPLY("FT.SUGGET s harp WITHSCORES WITHPAYLOADS", "['Harpoon', '4', 'id7']");
  EXPECT_REPLY("FT.SUGADD s Harpoon 6 PAYLOAD id8", "5");
  EXPECT_REPLY("FT.SUGGET s harp WITHSCORES WITHPAYLOADS", "['Harpoon', '3', 'id8']");
}

TEST_F(SuggestionTest, TheKeyGoesWithItsLastSuggestion) {
  EXPECT_EQ(effects_of("FT.SUGADD t tide 1"), "FT.SUGADD t tide 1");
  EXPECT_EQ(effects_of("FT.SUGDEL t Tide"), "");
  EXPECT_REPLY("FT.SUGDEL t tide", "1");
  EXPECT_REPLY("EXISTS t", "0");
  EXPECT_REPLY("FT.SUGLEN t", "0");
}

TEST_F(SuggestionTest, SurvivesDumpAndCopy) {
  EXPECT_REPLY("TYPE s", "+trietype0");
  client.query_words({"RESTORE", "restored", "0", query("DUMP s").text});
  run("COPY s copied");
  for (const char* key : {"restored", "copied"})
    EXPECT_EQ(run(fmt::format("FT.SUGGET {} h WITHSCORES WITHPAYLOADS", key)),
              run("FT.SUGGET s h WITHSCORES WITHPAYLOADS"));
}

TEST_F(SuggestionTest, RefusesBadArgumentsAndChangesNothing) {
  run("SET text v");
  run("FT.SUGADD s endless inf");
  EXPECT_REPLY("FT.SUGADD text a 1", kWrongTypeReply);
  EXPECT_REPLY("FT.SUGADD s a x", "-ERR invalid score");
  EXPECT_REPLY("FT.SUGADD s endless -inf INCR", "-ERR invalid score");
  EXPECT_REPLY("FT.SUGADD s a 1 WHAT", "-Unknown argument `WHAT`");
  EXPECT_REPLY("FT.SUGADD s a 1 PAYLOAD", "-Invalid payload: Expected an argument, but none provided");
  EXPECT_REPLY("FT.SUGADD s '' 1", "-ERR a suggestion must have 1 to 255 characters");
  EXPECT_REPLY("FT.SUGADD s " + std::string(256, 'a') + " 1",
               "-ERR a suggestion must have 1 to 255 characters");
  EXPECT_REPLY("FT.SUGGET s a FUZZ", "-Unrecognized argument: FUZZ");
  EXPECT_REPLY("FT.SUGGET s a MAX 0", "-MAX: Value is outside acceptable bounds");
  EXPECT_REPLY("FT.SUGGET s " + std::string(101, 'a'), "-Invalid query");
  EXPECT_REPLY("FT.SUGLEN s", "6");
}

}  // namespace
}  // namespace dunlin
