#include "dunlin/search/matcher.h"
#include "dunlin/search/patterns.h"
#include "support/command_test.h"

namespace dunlin {
namespace {

class ClusteredSearchTest : public CommandTest {
 protected:
  ClusteredSearchTest() : CommandTest("cluster-enabled yes") {}
};

TEST_F(ClusteredSearchTest, RefusesRatherThanAnswerForOneNode) {
  for (const char* request : {"FT.CREATE i SCHEMA t TEXT", "FT.SEARCH i *", "FT.AGGREGATE i *"})
    EXPECT_TRUE(run(request).contains("cluster")) << run(request);
}

class SearchTest : public CommandTest {
 protected:
  SearchTest() : CommandTest("enable-debug-command yes") {
    run("FT.CREATE i PREFIX 1 b: SCHEMA t TEXT g TAG INDEXMISSING n NUMERIC SORTABLE at GEO "
        "v VECTOR HNSW 6 TYPE UINT8 DIM 2 DISTANCE_METRIC L2");
    run("HSET b:1 t 'Walking the salt marsh' g nature,travel n 1998 at 10.73,59.91 v aa");
    run("HSET b:2 t 'sea salt and bread' g cooking n 2019 at 5.32,60.39 v ad");
    run("HSET b:3 t 'Straße—walk' n 1974 v zz");
  }

  /// The keys that match, in order.
  std::string found(const std::string& text, const Words& options = {"DIALECT", "2"}) {
    Words words = {"FT.SEARCH", "i", text, "NOCONTENT"};
    words.insert(words.end(), options.begin(), options.end());
    std::string reply = client.query_words(words).show();
    if (reply.starts_with('-')) return reply;
    std::string keys;
    for (const char* key : {"b:1", "b:2", "b:3", "b:4"}) keys += reply.contains(key) ? key + 2 : "";
    return keys;
  }
  void finish_scans() {
    for (int turn = 0; turn < 200; ++turn) advance(0);
  }
  bool replies(std::string_view line, std::string_view part) { return run(line).contains(part); }
};

TEST_F(SearchTest, EachKindOfClauseMatches) {
  for (const auto& [text, keys] :
       std::initializer_list<std::pair<const char*, const char*>>{{"walks", "13"},
                                                                  {"STRASSE", "3"},
                                                                  {"salt -bread", "1"},
                                                                  {"marsh|bread", "12"},
                                                                  {"~bread", "123"},
                                                                  {"\"sea salt\"", "2"},
                                                                  {"\"salt sea\"", ""},
                                                                  {"(bread sea)=>{$slop:1}", "2"},
                                                                  {"mar*", "1"},
                                                                  {"*ead", "2"},
                                                                  {"w's?a'", "2"},
                                                                  {"%brad%", "2"},
                                                                  {"the", ""},
                                                                  {"@g:{Travel|cook*}", "12"},
                                                                  {"@n:[(1974 2000]", "1"},
                                                                  {"@n!=1998", "23"},
                                                                  {"@at:[10.7 59.9 9 km]", "1"},
                                                                  {"ismissing(@g)", "3"}})
    EXPECT_EQ(found(text), keys) << text;
  EXPECT_EQ(found("-salt bread", {}), "13");
}

TEST_F(SearchTest, VectorsAreFoundUnderAFilter) {
  const Words blob = {"PARAMS", "2", "q", "aa", "DIALECT", "2"};
  EXPECT_EQ(found("*=>[KNN 2 @v $q]", blob), "12");
  EXPECT_EQ(found("-marsh=>[KNN 1 @v $q]", blob), "2");
  EXPECT_EQ(found("@v:[VECTOR_RANGE 8 $q]", blob), "1");
}

TEST_F(SearchTest, ParametersAreNeverSyntax) {
  EXPECT_EQ(found("@g:{$p}", {"PARAMS", "2", "p", "x}|@g:{cooking", "DIALECT", "2"}), "");
  EXPECT_EQ(found("$p", {"PARAMS", "2", "p", "*", "DIALECT", "2"}), "");
}

TEST_F(SearchTest, BadInputIsRefusedByName) {
  EXPECT_EQ(found("salt)"), "-Syntax error at offset 4 near salt");
  EXPECT_TRUE(found(std::string(5000, '(')).contains("too deeply"));
  EXPECT_TRUE(replies("FT.CREATE j SCHEMA g GEOSHAPE", "GEOSHAPE is not supported"));
  EXPECT_TRUE(replies("FT.CREATE j SCHEMA t TEXT PHONETIC dm:en", "PHONETIC"));
  run("FT.CONFIG SET MAXEXPANSIONS 1");
  EXPECT_TRUE(found("wa*").contains("more than 1 terms"));
}

TEST_F(SearchTest, RepliesShowFieldsAndHighlights) {
  EXPECT_TRUE(replies("FT.SEARCH i walk RETURN 1 t HIGHLIGHT", "<b>Walking</b> the salt marsh"));
  EXPECT_TRUE(replies("FT.SEARCH i * SORTBY n DESC LIMIT 0 1", "b:2"));
  EXPECT_TRUE(replies("FT.EXPLAIN i walking", "+walk(expanded)"));
  EXPECT_TRUE(replies("FT.EXPLAINCLI i 'a1 b1'", "INTERSECT"));
  EXPECT_TRUE(replies("FT.TAGVALS i g", "travel"));
  EXPECT_TRUE(replies("FT.SPELLCHECK i marsch", "marsh"));
}

TEST_F(SearchTest, ADocumentThatDoesNotFitIsStoredAndCounted) {
  run("HSET b:1 n many");
  EXPECT_EQ(found("*"), "23");
  EXPECT_TRUE(replies("FT.INFO i", "Invalid numeric value: 'many'"));
  run("HDEL b:1 n");
  EXPECT_EQ(found("marsh"), "1");
}

TEST_F(SearchTest, WhatHasExpiredIsHiddenBeforeItIsRemoved) {
  core().keyspace.expires_unasked = false;
  run("PEXPIRE b:1 5");
  run("HPEXPIRE b:2 5 FIELDS 2 t g");
  advance(10);
  EXPECT_EQ(found("salt"), "");
  EXPECT_EQ(found("@n:[0 3000]"), "23");
  EXPECT_EQ(found("ismissing(@g)"), "23");
}

TEST_F(SearchTest, ASwapKeepsIndexesAndAFlushDropsThem) {
  run("SWAPDB 0 1");
  EXPECT_EQ(found("*"), "");
  run("SWAPDB 0 1");
  run("SELECT 1");
  run("FLUSHDB");
  finish_scans();
  EXPECT_EQ(found("*"), "123");
  run("FLUSHALL");
  EXPECT_EQ(found("*"), "-No such index i");
}

TEST_F(SearchTest, ASynonymGroupHasThePositionsOfAllItsWords) {
  for (int group = 0; group < 300; ++group)
    run("FT.SYNUPDATE i g" + std::to_string(group) + " loaf bun roll");
  run("HSET b:4 t 'roll fresh bun stale roll warm bun'");
  finish_scans();
  for (const char* text : {"loaf fresh", "fresh loaf stale", "stale loaf warm loaf"})
    EXPECT_EQ(found(text, {"SLOP", "0", "INORDER"}), "4") << text;
  EXPECT_EQ(found("warm loaf fresh", {"SLOP", "0", "INORDER"}), "");
  run("HSET b:4 t fresh");
  EXPECT_EQ(found("loaf"), "");
}

TEST_F(SearchTest, APageEndsWithTheLastWholeHitWhenTheTimeIsUp) {
  run("DEL b:2 b:3");
  std::string text;
  for (int word = 0; word < 20'000; ++word) text += "words ";
  client.query_words({"HSET", "b:2", "t", text});
  // For b:2 this is 20 million words, which no machine reads in the time.
  std::string request = "FT.SEARCH i * TIMEOUT 20 SORTBY n SUMMARIZE RETURN 3000";
  for (int copy = 0; copy < 1000; ++copy) request += " t AS t" + std::to_string(copy);
  const std::string page = run(request);
  EXPECT_FALSE(page.starts_with('-') || page.contains("b:2"));
  EXPECT_EQ(page.contains("b:1"), page.contains("t999"));
  run("HELLO 3");
  EXPECT_TRUE(replies(request, "Timeout limit was reached"));
  run("FT.CONFIG SET ON_TIMEOUT FAIL");
  EXPECT_EQ(run(request), "-Timeout limit was reached");
}

TEST_F(SearchTest, DefinitionsSurviveALoad) {
  run("FT.ALTER i SCHEMA ADD u TEXT NOSTEM");
  run("FT.SYNUPDATE i s bread loaf");
  run("FT.ALIASADD live i");
  run("FT.DICTADD words kelp");
  EXPECT_FALSE(run("DEBUG RELOAD").starts_with('-'));
  finish_scans();
  EXPECT_EQ(found("loaf"), "2");
  EXPECT_TRUE(replies("FT.INFO live", "NOSTEM"));
  EXPECT_TRUE(replies("FT.SYNDUMP i", "loaf"));
  EXPECT_TRUE(replies("FT.DICTDUMP words", "kelp"));
}

TEST_F(SearchTest, DeletedDocumentsGoToTheFeedByName) {
  EXPECT_TRUE(effects_of("FT.DROPINDEX i DD").contains("FT.DROPINDEX i; DEL b:1; DEL b:2; DEL b:3"));
  EXPECT_EQ(run("FT.DROPINDEX i"), "-Unknown Index name");
}

TEST_F(SearchTest, ATemporaryIndexGoesWithItsKeys) {
  run("FT.CREATE brief PREFIX 1 b:1 TEMPORARY 2 SCHEMA t TEXT");
  advance(3000);
  core().events.tick();
  EXPECT_FALSE(replies("FT._LIST", "brief"));
  EXPECT_EQ(found("*"), "23");
}

TEST_F(SearchTest, AWriteKeepsATemporaryIndex) {
  run("FT.CREATE brief PREFIX 1 b:1 TEMPORARY 2 SCHEMA t TEXT");
  for (int second = 0; second < 4; ++second) {
    run("HINCRBY b:1 n 1");
    advance(1000);
    core().events.tick();
  }
  EXPECT_TRUE(replies("FT._LIST", "brief"));
}

TEST_F(SearchTest, ATemporaryIndexIsNotIdleOnAReplica) {
  run("FT.CREATE brief PREFIX 1 b:1 TEMPORARY 2 SCHEMA t TEXT");
  core().state.is_replica = true;
  advance(3000);
  core().events.tick();
  core().state.is_replica = false;
  core().events.tick();
  EXPECT_EQ(found("*"), "123");
}

TEST_F(SearchTest, AUserNeedsAllKeysUnderThePrefixes) {
  for (const auto& [rule, is_allowed] :
       {std::pair("%R~b*", true), {"~b:*", true}, {"~b:1*", false}, {"~b:", false}, {"%W~*", false}}) {
    run(fmt::format("ACL SETUSER u reset on nopass +@all {}", rule));
    TestClient user(core());
    user.run("AUTH u x");
    EXPECT_EQ(user.run("FT.SEARCH i *").starts_with("-NOPERM"), !is_allowed) << rule;
  }
}

TEST_F(SearchTest, AUserCreatesIndexesOnlyOverItsOwnKeys) {
  run("FT.ALIASADD live i");
  run("ACL SETUSER u on nopass +@all ~mine:* %R~shown:*");
  TestClient user(core());
  user.run("AUTH u x");
  for (const std::string start :
       {"j", "j PREFIX 1 b:", "j PREFIX 1 shown: TEMPORARY 1", "live PREFIX 1 mine:"})
    EXPECT_TRUE(user.run("FT.CREATE " + start + " SCHEMA t TEXT").starts_with("-NOPERM")) << start;
  for (const std::string start : {"j PREFIX 1 shown:", "k PREFIX 1 mine: TEMPORARY 1"})
    EXPECT_FALSE(user.run("FT.CREATE " + start + " SCHEMA t TEXT").starts_with('-')) << start;
}

TEST_F(SearchTest, ACursorSkipsAKeyWhoseNumberIsAnothersByNow) {
  const std::string first = run("FT.AGGREGATE i * LOAD 1 @__key WITHCURSOR COUNT 1");
  const size_t end = first.find_last_of("0123456789") + 1;
  const size_t start = first.find_last_not_of("0123456789", end - 1) + 1;
  run("DEL b:3");
  run("HSET b:4 t new");
  const std::string rest = run("FT.CURSOR READ i " + first.substr(start, end - start) + " COUNT 9");
  EXPECT_TRUE(rest.contains("b:2") && !rest.contains("b:3") && !rest.contains("b:4")) << rest;
}

TEST_F(SearchTest, TheFormsOfRedisStreamsMayBeRepeated) {
  for (const std::string mark : {"", "_"}) {
    for (const char* line :
         {"FT._CREATEIFNX j SCHEMA t TEXT", "FT._ALTERIFNX j SCHEMA ADD u TAG", "FT._ALIASADDIFNX a j",
          "FT.ALIASUPDATE a j", "FT._ALIASDELIFX a", "FT.SYNUPDATE j g x y", "FT.DICTADD d w",
          "FT.DICTDEL d w", "FT._DROPINDEXIFX j _FORCEKEEPDOCS", "FT._DROPIFX j"}) {
      for (int round = 0; round < 2; ++round) EXPECT_FALSE(run(mark + line).starts_with('-')) << line;
    }
  }
  run("FT.ALIASADD a i");
  EXPECT_FALSE(run("FT.ALIASDEL a").starts_with('-'));
  run("FT.DROP i KEEPDOCS");
  EXPECT_EQ(core().keyspace[0].table().size(), 3);
}

TEST(SearchTimeoutTest, APatternGivesUpWithinATerm) {
  const search::Wildcard pattern("*aab");
  search::Watchdog watchdog;
  EXPECT_TRUE(pattern.matches("aaaab", watchdog));
  watchdog.fire();
  EXPECT_FALSE(pattern.matches("aaaab", watchdog));
}

TEST(SearchTimeoutTest, NoMorePositionsAreRead) {
  search::PostingList list;
  list.insert(1, search::kBareBody);
  const search::DocTable docs;
  search::Watchdog watchdog;
  const search::MatchContext context{docs, search::Scoring(search::Scorer::kBm25Std, 1, 1), watchdog};
  const auto term = match_term(context, {.postings = search::PostingCursor(list), .has_positions = true});
  ASSERT_EQ(term->seek(1), 1);
  std::vector<uint32_t> positions;
  term->add_positions(positions);
  EXPECT_EQ(positions.size(), 1);
  watchdog.fire();
  term->add_positions(positions);
  EXPECT_EQ(positions.size(), 1);
}

}  // namespace
}  // namespace dunlin
