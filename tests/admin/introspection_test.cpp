#include <algorithm>

#include "dunlin/admin/command_history.h"
#include "dunlin/admin/syntax.h"
#include "dunlin/base/text.h"
#include "dunlin/server/core.h"
#include "support/command_test.h"

namespace dunlin {
namespace {

using IntrospectionTest = CommandTest;

TEST_F(IntrospectionTest, CommandInfoTellsWhereTheKeysAre) {
  EXPECT_REPLY(
      "COMMAND INFO get nope",
      "[['get', 2, [+readonly, +fast], 1, 1, 1, [+@read, +@string, +@fast], [], [['flags', [+RO, +access], "
      "'begin_search', ['type', 'index', 'spec', ['index', 1]], 'find_keys', ['type', 'range', 'spec', "
      "['lastkey', 0, 'keystep', 1, 'limit', 0]]]], []], nil]");
  EXPECT_REPLY("COMMAND INFO mset", "[['mset', -3, [+write, +denyoom], 1, -1, 2, ...");
  EXPECT_EQ(std::ssize(query("COMMAND").elements), query("COMMAND COUNT").integer());
  EXPECT_REPLY("COMMAND LIST FILTERBY PATTERN GETR*", "['getrange']");
  EXPECT_REPLY("COMMAND LIST FILTERBY ACLCAT nope", "[]");
}

TEST_F(IntrospectionTest, CommandPicksKeysOutOfARequest) {
  EXPECT_REPLY("COMMAND GETKEYS MSET a 1 b 2", "['a', 'b']");
  EXPECT_REPLY("COMMAND GETKEYSANDFLAGS SET k v", "[['k', [+OW, +update]]]");
  EXPECT_REPLY("COMMAND GETKEYSANDFLAGS SET k v GET", "[['k', [+RW, +access, +update]]]");
  EXPECT_REPLY("COMMAND GETKEYS PING x", "-ERR The command has no key arguments");
  EXPECT_REPLY("COMMAND GETKEYS GET a b", "-ERR Invalid number of arguments specified for command");
  EXPECT_REPLY("COMMAND GETKEYS PFMERGE d", "['d']");
}

TEST_F(IntrospectionTest, KeysAreFoundInTheShortestRequestOfEachCommand) {
  for (const RegisteredCommand& command : core().commands.all()) {
    const KeySpec& spec = command.keys[0];
    if (spec.kind == KeySpec::Kind::kNone || !spec.keyword.empty() || (spec.flags & kNotKey) != 0) continue;
    Words request{"COMMAND", "GETKEYS"};
    for (const std::string_view word : split(command.name, '|')) request.emplace_back(word);
    request.resize(2 + std::abs(command.arity), "1");
    const size_t keys = client.query_words(request).elements.size();
    EXPECT_EQ(keys == 0, (command.flags & kNoMandatoryKeys) != 0) << command.name;
  }
}

TEST_F(IntrospectionTest, EveryCommandHasDocsAndEveryParentHasHelp) {
  const RespValue docs = query("COMMAND DOCS");
  for (const RegisteredCommand& command : core().commands.all()) {
    EXPECT_TRUE(command.summary.ends_with('.')) << command.name;
    EXPECT_NE(first_version_with(command.name), "") << command.name;
    if (command.subcommands.empty()) continue;
    EXPECT_EQ(docs[command.name]["subcommands"].elements.size(), 2 * command.subcommands.size());
    if (command.name == "cluster") continue;  // a standalone server refuses its HELP too
    EXPECT_EQ(query(std::string(command.name) + " HELP").elements.size(), 1 + 2 * command.subcommands.size());
  }
  EXPECT_EQ(docs["get"]["arguments"].show(), "[['name', 'key', 'type', 'key', 'display_text', 'key']]");
}

TEST_F(IntrospectionTest, DocsTellTheTypesOfArguments) {
  const auto types_of = [this](const std::string& name) {
    const RespValue docs = query("COMMAND DOCS " + name);
    std::string types;
    for (const RespValue& argument : docs[name]["arguments"].elements) types += argument["type"].text + " ";
    return types;
  };
  EXPECT_EQ(types_of("setex"), "key integer string ");
  EXPECT_EQ(types_of("smove"), "key key string ");
  EXPECT_EQ(types_of("expireat"), "key unix-time oneof ");
  EXPECT_EQ(types_of("keys"), "pattern ");
  EXPECT_TRUE(types_of("georadius").starts_with("key double double double oneof pure-token "));
}

TEST_F(IntrospectionTest, DocsTellWhenACommandCame) {
  const RespValue docs = query("COMMAND DOCS get getex client|list client|id");
  EXPECT_EQ(docs["get"]["since"].text, "1.0.0");
  EXPECT_EQ(docs["getex"]["since"].text, "6.2.0");
  EXPECT_EQ(docs["client|list"]["since"].text, "2.4.0");
  EXPECT_EQ(docs["client|id"]["since"].text, "5.0.0");
}

TEST_F(IntrospectionTest, KeySpecsThatAreNotExactHaveANote) {
  const RespValue commands = query("COMMAND INFO set sort eval");
  for (const RespValue& command : commands.elements)
    EXPECT_EQ(command.elements.at(8).elements.back().elements.at(0).text, "notes");
}

TEST(SyntaxTest, FoldsRepetitionsAndTokens) {
  const auto nodes =
      parse_syntax("key [NX|EX seconds] [GET pattern [GET pattern ...]] field value [field value ...]");
  ASSERT_EQ(nodes.size(), 4U);
  EXPECT_TRUE(nodes[1].optional && nodes[1].kind == SyntaxNode::Kind::kChoice);
  EXPECT_EQ(nodes[1].children.at(1), (SyntaxNode{.name = "seconds", .token = "EX"}));
  EXPECT_EQ(
      nodes[2],
      (SyntaxNode{
          .name = "pattern", .token = "GET", .optional = true, .repeats = true, .token_repeats = true}));
  EXPECT_TRUE(nodes[3].repeats && !nodes[3].optional && nodes[3].children.size() == 2);
}

TEST_F(IntrospectionTest, ClientsDescribeThemselves) {
  EXPECT_REPLY("CLIENT SETNAME app", "+OK");
  EXPECT_REPLY("CLIENT SETINFO lib-name py", "+OK");
  EXPECT_REPLY("CLIENT SETINFO lib-ver 'a b'", "-ERR lib-ver cannot contain spaces...");
  const std::string line = query("CLIENT INFO").text;
  EXPECT_TRUE(line.contains(" name=app ") && line.contains(" cmd=client|info ") &&
              line.contains(" lib-name=py "))
      << line;
  const TestClient other(core());
  EXPECT_EQ(std::ranges::count(query("CLIENT LIST").text, '\n'), 2);
  EXPECT_REPLY("CLIENT LIST TYPE pubsub", "''");
  EXPECT_REPLY("CLIENT LIST ID 999", "''");
}

TEST_F(IntrospectionTest, InfoCountsUntilReset) {
  run("SET k v EX 10");
  run("MGET k missing");
  run("INCR k");
  run("GET");
  EXPECT_EQ(client.info("redis_version"), "7.4.1");
  EXPECT_TRUE(client.info("db0").starts_with("keys=1,expires=1,avg_ttl=10000"));
  EXPECT_EQ(client.info("keyspace_misses"), "1");
  EXPECT_EQ(client.info("errorstat_ERR"), "count=2");
  EXPECT_TRUE(client.info("cmdstat_incr").ends_with("rejected_calls=0,failed_calls=1"));
  EXPECT_TRUE(client.info("cmdstat_get").ends_with("rejected_calls=1,failed_calls=0"));
  EXPECT_FALSE(query("INFO").text.contains("cmdstat"));
  EXPECT_REPLY("CONFIG RESETSTAT", "+OK");
  EXPECT_EQ(client.info("total_commands_processed"), "1");
  EXPECT_REPLY("INFO nope", "''");
  EXPECT_REPLY("TIME", "['1700000000', '0']");
}

TEST_F(IntrospectionTest, SettingsAnswerToBothSpellings) {
  EXPECT_REPLY("CONFIG SET hash-max-ziplist-entries 5 hz 9999", "+OK");
  EXPECT_REPLY("CONFIG GET hash-max-*list*-entries",
               "['hash-max-listpack-entries', '5', 'hash-max-ziplist-entries', '5']");
  EXPECT_REPLY("CONFIG GET hz databases nope", "['databases', '16', 'hz', '500']");
  EXPECT_REPLY("CONFIG SET nope 1", "-ERR Unknown option or number of arguments for CONFIG SET - 'nope'");
}

TEST_F(IntrospectionTest, DebugIsOffByDefault) {
  EXPECT_REPLY("DEBUG HELP", "-ERR DEBUG command not allowed...");
}

class DebugEnabledTest : public CommandTest {
 public:
  DebugEnabledTest() : CommandTest("enable-debug-command local") {}
};

TEST_F(DebugEnabledTest, ActiveExpiryCanBeSwitchedOff) {
  EXPECT_REPLY("DEBUG SET-ACTIVE-EXPIRE 0", "+OK");
  run("SET k v PX 1");
  advance(10);
  EXPECT_REPLY("DBSIZE", "1");
  EXPECT_REPLY("DEBUG SLEEP",
               "-ERR unknown subcommand or wrong number of arguments for 'SLEEP'. Try DEBUG HELP.");
}

}  // namespace
}  // namespace dunlin
