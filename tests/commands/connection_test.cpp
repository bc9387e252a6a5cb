#include "support/command_test.h"

namespace dunlin {
namespace {

using ConnectionTest = CommandTest;

TEST_F(ConnectionTest, PingAndEcho) {
  EXPECT_REPLY("PING", "+PONG");
  EXPECT_REPLY("pInG hi", "'hi'");
  EXPECT_REPLY("PING a b", "-ERR wrong number of arguments for 'ping' command");
  EXPECT_REPLY("ECHO ''", "''");
}

TEST_F(ConnectionTest, HelloSwitchesProtocolOnlyWhenAllIsWell) {
  EXPECT_REPLY("HELLO 4", "-NOPROTO unsupported protocol version");
  EXPECT_REPLY("HELLO 3 SETNAME 'a b'", "-ERR Client names cannot contain spaces...");
  EXPECT_REPLY("HELLO 3 AUTH nobody x", "-WRONGPASS...");
  EXPECT_EQ(query("HELLO")["proto"].integer(), 2);
  EXPECT_REPLY("HELLO 3 AUTH default any SETNAME app",
               "{'server': 'redis', 'version': '7.4.1', 'proto': 3, 'id': " + run("CLIENT ID") +
                   ", 'mode': 'standalone', 'role': 'master', 'modules': [{'name': ...");
  EXPECT_REPLY("CLIENT GETNAME", "'app'");
}

TEST_F(ConnectionTest, ResetStartsOver) {
  run("SET k v");
  run("HELLO 3 SETNAME app");
  run("SELECT 2");
  EXPECT_REPLY("RESET", "+RESET");
  EXPECT_REPLY("EXISTS k", "1");
  EXPECT_REPLY("CLIENT GETNAME", "nil");
  EXPECT_EQ(query("HELLO")["proto"].integer(), 2);
}

TEST_F(ConnectionTest, QuitAnswersAndCloses) {
  EXPECT_REPLY("QUIT", "+OK");
  EXPECT_TRUE(client.is_closing());
}

TEST_F(ConnectionTest, UnknownRequestsGetAnErrorAndNothingWorse) {
  EXPECT_REPLY("NOPE a \"b\\r\\n\"", "-ERR unknown command 'NOPE', with args beginning with: 'a' 'b  ' ");
  EXPECT_REPLY("client nope", "-ERR unknown subcommand 'nope'. Try CLIENT HELP.");
  EXPECT_REPLY("CLIENT", "-ERR wrong number of arguments for 'client' command");
  EXPECT_REPLY("CLIENT ID 1", "-ERR wrong number of arguments for 'client|id' command");
  EXPECT_REPLY("client|id", "-ERR unknown command...");
  EXPECT_FALSE(client.is_closing());
}

}  // namespace
}  // namespace dunlin
