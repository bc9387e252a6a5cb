#include "json/json_test.h"

namespace dunlin {
namespace {

constexpr std::string_view kOfEachKind = R"({"i":7,"f":2.5,"s":"ab","t":true,"a":[1,"b"],"o":{"p":null}})";

class JsonCommandTest : public JsonTest {
 public:
  JsonCommandTest() { store(kOfEachKind); }
};

TEST_F(JsonCommandTest, SetReplacesOrAddsOneMember) {
  store(R"({"a":[1],"b":{"a":2}})");
  EXPECT_REPLY("JSON.SET k $..a 0", "+OK");
  EXPECT_REPLY("JSON.SET k $.b.c [] NX", "+OK");
  for (const char* rest : {"$.b.c 1 NX", "$.z 1 XX", "$.y.z 1", "$.a.z 1", "$ 1 NX"})
    EXPECT_REPLY(std::string("JSON.SET k ") + rest, "nil");
  EXPECT_REPLY("JSON.SET k $.b.c[0] 1", "-ERR array index out of range");
  EXPECT_REPLY("JSON.SET k $.*.z 1", "-ERR wrong static path");
  EXPECT_REPLY("JSON.SET k $ 1 NX XX", kSyntaxReply);
  EXPECT_REPLY("JSON.SET other $.a 1", "-ERR new objects must be created at the root");
  EXPECT_EQ(get(), R"({"a":0,"b":{"a":0,"c":[]}})");
}

TEST_F(JsonCommandTest, ANewRootKeepsTheTtl) {
  run("EXPIRE k 100");
  store('[' + numbered("{}", 5000) + ']');
  store("1");
  EXPECT_REPLY("TTL k", "100");
}

TEST_F(JsonCommandTest, MsetGoesInOrder) {
  EXPECT_EQ(events_of("JSON.MSET k $ {} new $ 1 k $.a [1] k $.a[0] 2 new $ 3"),
            "json.mset k; json.mset new; json.mset k; json.mset k; json.mset new");
  run("SET text 1");
  EXPECT_REPLY("JSON.MGET k new none text $..[0]", "['[2]', '[]', nil, nil]");
  EXPECT_REPLY("JSON.MGET k new a", "['[2]', nil]");
}

TEST_F(JsonCommandTest, AnMsetThatFailsHalfWayChangesNothing) {
  EXPECT_EQ(effects_of("JSON.MSET new $ 1 k $.z 1 k $.a[*] 0 k $ {} k $.a[0] 1"), "");
  EXPECT_REPLY("JSON.MSET k $.i 1 k $.f {", "-ERR invalid JSON...");
  EXPECT_REPLY("JSON.MSET k $.i 1 k", "-ERR wrong number...");
  EXPECT_EQ(get(), kOfEachKind);
  EXPECT_REPLY("DBSIZE", "1");
}

TEST_F(JsonCommandTest, MergeDeletesAddsAndRecurses) {
  store(R"({"a":{"b":1,"c":2},"d":3,"e":4})");
  EXPECT_EQ(ask({"JSON.MERGE", "k", "$", R"({"a":{"b":null,"x":[null]},"d":{"y":null,"z":1},"f":null})"}),
            "+OK");
  EXPECT_REPLY("JSON.MERGE k $.e null", "+OK");
  EXPECT_REPLY("JSON.MERGE k $.g.h 1", "nil");
  EXPECT_EQ(get(), R"({"a":{"c":2,"x":[null]},"d":{"z":1},"e":null})");
}

TEST_F(JsonCommandTest, DelCountsOutermostMatchesAndDropsAnEmptiedRoot) {
  store("[[1,2],3,4,5]");
  EXPECT_REPLY("JSON.DEL k $[3,1,1]", "2");
  EXPECT_EQ(get(), "[[1,2],4]");
  EXPECT_REPLY("JSON.FORGET k $..*", "2");
  EXPECT_REPLY("EXISTS k", "0");
  EXPECT_REPLY("JSON.DEL k", "0");
}

TEST_F(JsonCommandTest, ClearAndToggle) {
  EXPECT_REPLY("JSON.CLEAR k $.*", "4");
  EXPECT_REPLY("JSON.CLEAR k $.*", "0");
  EXPECT_REPLY(R"(JSON.TOGGLE k "$['t','s']")", "[0, nil]");
  EXPECT_REPLY("JSON.TOGGLE k t", "'true'");
  EXPECT_EQ(get(), R"({"i":0,"f":0,"s":"ab","t":true,"a":[],"o":{}})");
}

TEST_F(JsonCommandTest, ArithmeticKeepsIntegersWhereItCan) {
  EXPECT_REPLY(R"(JSON.NUMINCRBY k "$['i','f','s','i']" 100)", "'[107,102.5,null,207]'");
  EXPECT_REPLY("JSON.NUMMULTBY k .i 1.0", "'207.0'");
  EXPECT_REPLY("JSON.NUMINCRBY k .s 1", "-ERR Path '$.s' does not exist...");
  EXPECT_REPLY("JSON.NUMINCRBY k .i true", "-ERR bad input number");
  store("[2,-1]");
  EXPECT_REPLY("JSON.NUMPOWBY k [1] 9223372036854775807", "'-1'");
  run("HELLO 3");
  EXPECT_REPLY("JSON.NUMPOWBY k [0] 3", "[8]");
  EXPECT_REPLY("JSON.NUMPOWBY k [0] -1", "[,0.125]");
}

TEST_F(JsonCommandTest, ArithmeticThatFailsHalfWayChangesNothing) {
  store("[1,0.5,9223372036854775807,1e308]");
  EXPECT_REPLY("JSON.NUMINCRBY k $[*] 1000", "-ERR numeric overflow");
  EXPECT_REPLY("JSON.NUMMULTBY k $[*] 2.0", "-ERR result is not a number");
  EXPECT_REPLY("JSON.NUMPOWBY k $[*] 3", "-ERR numeric overflow");
  EXPECT_EQ(get(), "[1,0.5,9223372036854775807,1e308]");
}

TEST_F(JsonCommandTest, Strings) {
  EXPECT_EQ(ask({"JSON.STRAPPEND", "k", "$..[-1]", R"("å\n")"}), "[4]");
  EXPECT_REPLY("JSON.STRAPPEND k s 5", "-WRONGTYPE...");
  EXPECT_REPLY("JSON.STRLEN k $.a[*]", "[nil, 4]");
  EXPECT_REPLY("JSON.STRLEN k s", "2");
  EXPECT_EQ(get("a"), R"([1,"bå\n"])");
}

TEST_F(JsonCommandTest, Arrays) {
  store("[[1],2]");
  EXPECT_REPLY("JSON.ARRAPPEND k $.* 2 3", "[3, nil]");
  EXPECT_REPLY("JSON.ARRINSERT k [0] -1 7 8.0", "5");
  EXPECT_REPLY("JSON.ARRINDEX k $.* 8.0", "[3, nil]");
  for (const char* rest : {"8", "7 3", "7 0 2"})
    EXPECT_REPLY(std::string("JSON.ARRINDEX k [0] ") + rest, "-1");
  EXPECT_REPLY("JSON.ARRPOP k $.* -100", "['1', nil]");
  EXPECT_REPLY("JSON.ARRTRIM k [0] 1 -2", "2");
  EXPECT_REPLY("JSON.ARRLEN k", "2");
  EXPECT_EQ(get(), "[[7,8.0],2]");
  EXPECT_REPLY("JSON.ARRTRIM k [0] 2 5", "0");
  EXPECT_REPLY("JSON.ARRPOP k [0]", "nil");
}

TEST_F(JsonCommandTest, AnInsertThatFailsHalfWayChangesNothing) {
  store("[[1,2],[],[1,2]]");
  EXPECT_REPLY("JSON.ARRINSERT k $.* 1 0", "-ERR index out of bounds");
  EXPECT_REPLY("JSON.ARRAPPEND k $.* 0 x", "-ERR invalid JSON...");
  EXPECT_EQ(get(), "[[1,2],[],[1,2]]");
}

TEST_F(JsonCommandTest, ManyMatchesCannotMultiplyAValueWithoutBound) {
  run("CONFIG SET proto-max-bulk-len 1mb");
  store('[' + numbered(R"([],"")", 600) + ']');
  const std::string value = '"' + std::string(2000, 'x') + '"';
  for (const char* command : {"JSON.SET", "JSON.MERGE", "JSON.ARRAPPEND", "JSON.STRAPPEND"})
    EXPECT_TRUE(ask({command, "k", "$[*]", value}).starts_with("-ERR the copies")) << command;
}

TEST_F(JsonCommandTest, Descriptions) {
  EXPECT_REPLY("JSON.TYPE k $.*", "['integer', 'number', 'string', 'boolean', 'array', 'object']");
  EXPECT_REPLY(R"(JSON.OBJKEYS k "$['o','a']")", "[['p'], nil]");
  EXPECT_REPLY("JSON.OBJLEN k", "6");
  EXPECT_REPLY(R"(JSON.RESP k "$['f','t','a','o']")", "['2.5', +true, [+[, 1, 'b'], [+{, 'p', nil]]");
  EXPECT_REPLY("JSON.DEBUG MEMORY k s", "3");
  EXPECT_FALSE(query("JSON.DEBUG HELP").is_error());
  run("HELLO 3");
  EXPECT_REPLY("JSON.TYPE k", "['object']");
  EXPECT_REPLY("JSON.TYPE none", "[nil]");
}

TEST_F(JsonCommandTest, AWriteThatFindsNothingIsNoChange) {
  for (const char* request : {"JSON.DEL k $.z", "JSON.NUMINCRBY k $.s 1", "JSON.TOGGLE k $.s",
                              "JSON.ARRPOP k $.o", "JSON.CLEAR k $.s"})
    EXPECT_EQ(effects_of(request), "") << request;
  EXPECT_EQ(effects_of("JSON.NUMINCRBY k $.f 0.1"), "JSON.NUMINCRBY k $.f 0.1");
  EXPECT_EQ(events_of("JSON.FORGET k"), "json.del k");
}

TEST_F(JsonCommandTest, ItIsAKeyLikeAnyOther) {
  store(R"({"rows":[)" + numbered(R"({{"id":{}}})", 2000) + R"(],"text":")" + std::string(5000, 'x') + "\"}");
  const std::string text = get();
  EXPECT_REPLY("SCAN 0 TYPE ReJSON-RL", "['0', ['k']]");
  EXPECT_REPLY("GET k", kWrongTypeReply);
  EXPECT_REPLY("COPY k copy", "1");
  EXPECT_EQ(ask({"RESTORE", "restored", "0", query("DUMP k").text}), "+OK");
  EXPECT_REPLY("JSON.CLEAR k $.rows[*]", "2000");
  EXPECT_REPLY("UNLINK k", "1");
  background.finish_all();
  for (const std::string key : {"copy", "restored"}) EXPECT_EQ(query("JSON.GET " + key).text, text);
  run("SET k 1");
  for (const char* request : {"JSON.GET k", "JSON.SET k $ 1", "JSON.DEL k", "JSON.ARRPOP k"})
    EXPECT_REPLY(request, kWrongTypeReply);
}

TEST_F(JsonCommandTest, AUserWhoMayNotReadCannotAskThroughAFilter) {
  run("ACL SETUSER writer on nopass +@json %W~k");
  run("AUTH writer x");
  EXPECT_REPLY("JSON.SET k $.a[?@==1] 1 XX", "-NOPERM...");
  EXPECT_REPLY("JSON.DEBUG MEMORY k", "-NOPERM...");
}

}  // namespace
}  // namespace dunlin
