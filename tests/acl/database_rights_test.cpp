// Valkey's rules for databases, and the categories of Redis 8.

#include <fmt/format.h>

#include "support/command_test.h"
#include "support/process.h"

namespace dunlin {
namespace {

constexpr std::string_view kNoDatabaseReply = "-NOPERM No permissions to access database";

class DatabaseRightsTest : public CommandTest {
 public:
  void grant(const std::string& rules) {
    EXPECT_REPLY("ACL SETUSER app reset on nopass " + rules, "+OK");
    EXPECT_REPLY_TO(app, "AUTH app any", "+OK");
  }

  TestClient app{core()};
};

TEST_F(DatabaseRightsTest, HoldsAUserToItsDatabases) {
  grant("~* &* +@all db=1,2");
  for (const char* request : {"GET k", "DBSIZE", "KEYS *", "FLUSHDB", "EVAL return 0", "WATCH k", "SELECT 3",
                              "MOVE k 1", "SWAPDB 1 0"}) {
    EXPECT_REPLY_TO(app, request, kNoDatabaseReply);
  }
  EXPECT_REPLY_TO(app, "PUBLISH c m", "0");
  EXPECT_REPLY_TO(app, "SWAPDB 1 2", "+OK");
  EXPECT_REPLY_TO(app, "SELECT 1", "+OK");
  EXPECT_REPLY_TO(app, "SET db v", "+OK");
  EXPECT_REPLY_TO(app, "COPY db 3", "1");
  EXPECT_REPLY_TO(app, "MOVE 3 2", "1");
  for (const char* request : {"FLUSHALL", "MOVE db 0", "COPY db c DB 0", "COPY db c REPLACE DB 2 db 0"})
    EXPECT_REPLY_TO(app, request, kNoDatabaseReply);
  EXPECT_TRUE(app.run("EVAL \"redis.call('SELECT', 0)\" 0").contains("No permissions to access database"));
  EXPECT_REPLY("DBSIZE", "0");
  EXPECT_EQ(client.info("acl_access_denied_db"), "14");
  EXPECT_REPLY("ACL LOG 1", "[['count', 1, 'reason', 'database', 'context', 'lua', 'object', '0'...");
}

TEST_F(DatabaseRightsTest, FollowsASelectInATransactionOrScript) {
  grant("+multi +exec +eval +select (db=0 +get ~*) (db=1 +set ~*) resetdbs db=0,1");
  for (const char* request : {"MULTI", "SELECT 1", "SET k v", "SELECT 0", "SET k v"}) app.run(request);
  EXPECT_REPLY_TO(app, "EXEC", "[+OK, +OK, +OK, -NOPERM ACLs rules changed...");
  EXPECT_REPLY_TO(app, "EVAL \"redis.call('SELECT', 1) return redis.call('SET', 'k', 'w')\" 0", "+OK");
  EXPECT_TRUE(app.query("EVAL \"return redis.call('SET', 'k', 'w')\" 0").is_error());
  EXPECT_REPLY("DBSIZE", "0");
}

TEST_F(DatabaseRightsTest, LimitingTheDefaultUserClosesTheGate) {
  run("ACL SETUSER default db=1");
  EXPECT_REPLY("GET k", kNoDatabaseReply);
  run("ACL SETUSER default alldbs");
  EXPECT_REPLY("GET k", "nil");
}

TEST_F(DatabaseRightsTest, TakesTheCategoriesOfRedis8) {
  grant("~* +@json -@search +@array");
  EXPECT_REPLY_TO(app, "GET k", "-NOPERM User app has no permissions to run the 'get' command");
  EXPECT_EQ(query("ACL GETUSER app").elements.at(5).text, "-@all +@json -@search +@array");
}

TEST_F(DatabaseRightsTest, AgreesWithValkey) {
  if (valkey9_server().empty()) GTEST_SKIP() << "DUNLIN_VALKEY9 is not set";
  const ServerProcess valkey({.program = valkey9_server()});
  SocketClient theirs = valkey.connect();
  const auto last_fields = [](Requester& server) {
    RespValue user = server.query("ACL GETUSER u");
    user.elements.erase(user.elements.begin(), user.elements.begin() + 4);
    return user.show();
  };
  for (const char* rules : {"db=1", "db=", "db=a", "db=1,", "db=,1", "db=-1", "db=99999999999", "resetdbs",
                            "DB=2,1,1 (db=3 +get)", "reset ~* &* +@all db=1,2"}) {
    const std::string request = fmt::format("ACL SETUSER u {}", rules);
    EXPECT_EQ(run(request), theirs.run(request));
    EXPECT_EQ(last_fields(client), last_fields(theirs)) << rules;
  }
  for (const RespValue& command : theirs.query("COMMAND").elements) {
    Words request = {"ACL", "DRYRUN", "u", command.elements[0].text};
    request.resize(3 + std::abs(command.elements[1].integer()), "3");
    const RespValue ours = client.query_words(request);
    // Valkey lets COPY work in a forbidden database.
    if (!ours.is_error() && request[3] != "lolwut" && request[3] != "copy") {
      EXPECT_EQ(ours.text, theirs.query_words(request).text);
    }
  }
}

}  // namespace
}  // namespace dunlin
