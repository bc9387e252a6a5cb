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
