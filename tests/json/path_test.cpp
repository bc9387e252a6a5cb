#include "json/json_test.h"

namespace dunlin {
namespace {

class JsonPathTest : public JsonTest {
 public:
  JsonPathTest() {
    store(
        R"({"n":[0,1,2,3,4,5],"top":2,"like":"^b","it's":{"a b":1,"å":2},"rows":[)"
        R"({"id":1,"s":"ash","t":[1,2],"ok":true},{"id":2.0,"s":"Birch","t":[2],"x":null},{"id":3,"s":"box","t":[2]}]})");
  }
};

TEST_F(JsonPathTest, NamesIndexesAndUnions) {
  EXPECT_EQ(get(R"($['it\'s']["a b",'none','å'])"), "[1,2]");
  EXPECT_EQ(get(R"($["it's"].å)"), "[2]");
  EXPECT_EQ(get("$.n[ -1, 0,0 ,6,-7,99999999999999999999]"), "[5,0,0]");
  EXPECT_EQ(get("$.top.x"), "[]");
  EXPECT_EQ(get("$.rows.*.id"), "[1,2.0,3]");
}

TEST_F(JsonPathTest, Slices) {
  EXPECT_EQ(get("$.n[1:3]"), "[1,2]");
  EXPECT_EQ(get("$.n[-100:-4]"), "[0,1]");
  EXPECT_EQ(get("$.n[1::2]"), "[1,3,5]");
  EXPECT_EQ(get("$.n[2::9223372036854775807]"), "[2]");
  EXPECT_EQ(get("$.n[4:2]"), "[]");
}

TEST_F(JsonPathTest, DescentGivesAValuesChildrenBeforeTheirs) {
  store("[[1,[2]],3]");
  EXPECT_EQ(get("$..*"), "[[1,[2]],3,1,[2],2]");
  EXPECT_EQ(get("$..[0]"), "[[1,[2]],1,2]");
}

TEST_F(JsonPathTest, Filters) {
  for (const auto& [filter, ids] :
       std::vector<std::pair<std::string, std::string>>{{"@.id==2", "[2.0]"},
                                                        {"$.top<@.id", "[3]"},
                                                        {"@.s>='b'", "[3]"},
                                                        {"@.s>1", "[]"},
                                                        {"@.x", "[2.0]"},
                                                        {"@.x!=null", "[1,3]"},
                                                        {"@.ok==true", "[1]"},
                                                        {"@.id<=-1e-3", "[]"},
                                                        {"@.t==$.rows[2].t", "[2.0,3]"},
                                                        {"@.t[*]==1", "[1]"},
                                                        {"@.t[?(@>0)]", "[1,2.0,3]"},
                                                        {"@.id==1||@.id==2&&@.s=='x'", "[1]"},
                                                        {"( @.id==1 || @.id==2 ) && @.s!='ash'", "[2.0]"},
                                                        {"@.s=~$.like", "[3]"},
                                                        {R"(@.s=~"(?i)^b\w+h$")", "[2.0]"},
                                                        {"@.s=~'('", "[]"}}) {
    EXPECT_EQ(get("$.rows[?(" + filter + ")].id"), ids) << filter;
  }
}

TEST_F(JsonPathTest, LargeIntegersCompareExactly) {
  store("[9007199254740992,9007199254740993,18446744073709551615]");
  EXPECT_EQ(get("$[?@>9007199254740992.0]"), "[9007199254740993,18446744073709551615]");
}

TEST_F(JsonPathTest, ALegacyPathGivesItsFirstMatch) {
  EXPECT_EQ(get("rows[1].s"), "\"Birch\"");
  EXPECT_EQ(get("..id"), "1");
  EXPECT_EQ(get("['n'].[2]"), "2");
  EXPECT_EQ(get("none"), "ERR Path '$.none' does not exist");
  EXPECT_EQ(query("JSON.GET k top .n[0] top").text, R"({"top":2,".n[0]":0})");
  EXPECT_EQ(query("JSON.GET k top $.none").text, R"({"top":[2],"$.none":[]})");
}

TEST_F(JsonPathTest, BadPathsAreRefused) {
  for (const char* path :
       {"", "$.", "$..", "$...a", "$[", "$[]", "$[a]", "$[1.5]", "$[0,'a']", "$['a", "$[::0]", "$[1:2:3:4]",
        "$[?()]", "$[?(@.a=1)]", "$[?(@.a==)]", "$[?(@.a]", "$[?(@=={})]", "$.a b", "$.\xff"}) {
    EXPECT_TRUE(get(path).starts_with("ERR invalid path")) << path;
  }
}

TEST_F(JsonPathTest, PatternsThatAreSlowToCompileAreRefused) {
  const std::string refusal = "ERR the regular expression is too large";
  const auto found_by = [this](const std::string& pattern) { return get("$[?@=~'" + pattern + "']"); };
  store(R"(["a"])");
  const std::string optional = repeated("a?", 20);
  for (const std::string& pattern :
       {repeated("a{0,1000}", 30), repeated("a?", 16'000), '[' + repeated(R"(\PL)", 1000) + ']',
        repeated(R"(\p{L}{0})", 1000), '(' + optional + "){1000}", '(' + optional + "[](]){1000}",
        '(' + optional + "[[:alpha:](]){1000}", '(' + optional + R"(\(\Q(\E){1000})",
        '(' + optional + R"()(?i)\Q\E{1000})"})
    EXPECT_EQ(found_by(pattern), refusal) << pattern.substr(0, 80);
  for (const std::string& pattern :
       {std::string(R"(^[\pL\p{Nd}]{1,30}$)"), std::string("^[a-z0-9._%+-]{1,1000}$"),
        repeated(R"(\x{9999}|)", 100) + 'a', repeated("word|", 6000) + 'a', std::string("b{99999|a")})
    EXPECT_EQ(found_by(pattern), R"(["a"])") << pattern.substr(0, 80);
  EXPECT_EQ(get("$[?" + repeated("@=~'b{1000}'||", 10) + "@]"), refusal);

  store('[' + numbered(R"("b{{1000}}{}")", 200) + ']');
  EXPECT_EQ(get("$[?@=~@]"), "ERR the path takes too many steps on this document");
}

TEST_F(JsonPathTest, SearchingAnArrayTakesOnePass) {
  const std::string numbers = '[' + numbered("{}", 50'000) + ']';
  store('[' + repeated("[],", 50'000) + numbers + R"(,{"a":1,"b":[2]}])");
  EXPECT_EQ(ask({"JSON.ARRINDEX", "k", ".", numbers}), "50000");
  EXPECT_EQ(ask({"JSON.ARRINDEX", "k", ".", R"({"b":[2],"a":1})"}), "50001");
  for (const char* other :
       {R"({"a":1})", R"({"a":1,"c":[2]})", R"({"a":1,"b":[2,3]})", R"({"a":1,"b":[2],"c":3})"})
    EXPECT_EQ(ask({"JSON.ARRINDEX", "k", ".", other}), "-1") << other;
  const std::string indexes = ask({"JSON.ARRINDEX", "k", "$[" + repeated("-2,", 10'000) + "0]", "49999"});
  EXPECT_EQ(std::ranges::count(indexes, '4'), 10'000);
  EXPECT_TRUE(indexes.contains("-1"));
}

TEST_F(JsonPathTest, NoPathCanExhaustTheStackOrHangTheServer) {
  EXPECT_EQ(get("$[?" + repeated("(", 100'000)), "ERR the path is too complex");
  EXPECT_EQ(get('$' + repeated("[?@", 100'000)), "ERR the path is too complex");
  EXPECT_EQ(get("$..[?@=~'((a{100}){100}){100}']"), "ERR the regular expression is too large");
  store("[\"" + std::string(5000, 'a') + "!\"]");
  EXPECT_EQ(get("$[?@=~'^(a+)+$']"), "[]");
  store(nested_arrays(100));
  EXPECT_EQ(get('$' + repeated("..*", 20)), "ERR the path takes too many steps on this document");
}

}  // namespace
}  // namespace dunlin
