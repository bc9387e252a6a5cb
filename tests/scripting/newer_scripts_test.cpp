#include "support/command_test.h"

namespace dunlin {
namespace {

using NewerScriptTest = CommandTest;

TEST_F(NewerScriptTest, ShowGivesTheSourceOfACachedScript) {
  const std::string sha1 = query(R"(SCRIPT LOAD "#!lua\nreturn 1")").text;
  EXPECT_EQ(query("SCRIPT SHOW " + sha1).text, "#!lua\nreturn 1");
  run("SCRIPT FLUSH");
  EXPECT_REPLY("SCRIPT SHOW " + sha1, "-NOSCRIPT No matching script.");
}

TEST_F(NewerScriptTest, MarkedArraysSurviveARoundTrip) {
  const auto round_trip = [&](const std::string& json, const std::string& setting) {
    const std::string script = setting + " return cjson.encode(cjson.decode(ARGV[1]))";
    return client.query_words({"EVAL", script, "0", json}).text;
  };
  const std::string marking = "cjson.decode_array_with_array_mt(true)";
  for (const char* json : {"[]", "{}", "7", R"([[],{},[null,[]],{"1":[]},"]","\\",["["],"\"]"])"})
    EXPECT_EQ(round_trip(json, marking), json);
  EXPECT_EQ(round_trip("[ [\n] ]", marking), "[[]]");
  EXPECT_TRUE(round_trip("[[],]", marking).contains("at character 5"));
  EXPECT_EQ(round_trip("[]", ""), "{}");
  EXPECT_TRUE(
      round_trip("[]", marking + " getmetatable(cjson.decode('[]')).x = 1").contains("readonly table"));
}

}  // namespace
}  // namespace dunlin
