#include "dunlin/acl/acl_file.h"
#include "dunlin/base/random.h"
#include "dunlin/base/text.h"
#include "dunlin/config/config_rewrite.h"
#include "dunlin/server/core.h"
#include "support/command_test.h"
#include "support/commands_run.h"
#include "support/process.h"

namespace dunlin {
namespace {

constexpr std::string_view kNoKeyReply = "-NOPERM No permissions to access a key";
constexpr std::string_view kNoChannelReply = "-NOPERM No permissions to access a channel";
constexpr std::string_view kWrongPassReply = "-WRONGPASS invalid username-password pair or user is disabled.";

class AclTest : public CommandTest {
 public:
  using CommandTest::CommandTest;

  /// Gives the user `app` just these rules, and logs the client of that name in.
  void grant(const std::string& rules) {
    EXPECT_REPLY("ACL SETUSER app reset on nopass " + rules, "+OK");
    EXPECT_REPLY_TO(app, "AUTH app any", "+OK");
  }
  RespValue newest_denial() { return query("ACL LOG 1").elements.at(0); }

  TestClient app{core()};
};

TEST_F(AclTest, TheGatesAreOffUntilSomethingIsRestricted) {
  const auto is_gated = [&] { return core().events.gates.has_listeners(); };
  EXPECT_FALSE(is_gated());
  for (const auto& [restrict, lift] : {std::pair("ACL SETUSER other", "ACL DELUSER other"),
                                       {"ACL SETUSER default -get", "ACL SETUSER default +@all"},
                                       {"ACL SETUSER default off", "ACL SETUSER default on"},
                                       {"CONFIG SET requirepass x", "CONFIG SET requirepass ''"}}) {
    run(restrict);
    EXPECT_TRUE(is_gated()) << restrict;
    run(lift);
    EXPECT_FALSE(is_gated()) << lift;
  }
}

TEST_F(AclTest, APasswordBindsOnlyNewConnections) {
  EXPECT_REPLY("AUTH secret", "-ERR AUTH <password> called without any password...");
  run("CONFIG SET requirepass secret");
  EXPECT_REPLY("PING", "+PONG");
  TestClient late(core());
  EXPECT_REPLY_TO(late, "PING", "-NOAUTH Authentication required.");
  EXPECT_REPLY_TO(late, "HELLO 3", "-NOAUTH HELLO must be called...");
  EXPECT_REPLY_TO(late, "AUTH secre", kWrongPassReply);
  EXPECT_REPLY_TO(late, "AUTH a b c", kSyntaxReply);
  EXPECT_REPLY_TO(late, "AUTH secret", "+OK");
  EXPECT_REPLY_TO(late, "ACL WHOAMI", "'default'");
  late.run("RESET");
  EXPECT_REPLY_TO(late, "PING", "-NOAUTH...");
  EXPECT_REPLY_TO(late, "HELLO 3 AUTH default secret", "{'server'...");
}

TEST_F(AclTest, PasswordsAreKeptAsHashes) {
  const std::string hash_of_abc = "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad";
  run("ACL SETUSER app >abc >other");
  EXPECT_EQ(query("ACL GETUSER app")["passwords"].elements.at(0).text, hash_of_abc);
  EXPECT_REPLY_TO(app, "AUTH app abc", kWrongPassReply);
  run("ACL SETUSER app on");
  EXPECT_REPLY_TO(app, "AUTH app abc", "+OK");
  run("ACL SETUSER app !" + hash_of_abc);
  EXPECT_REPLY_TO(app, "AUTH app abc", kWrongPassReply);
  EXPECT_REPLY_TO(app, "AUTH app other", "+OK");
  EXPECT_REPLY_TO(app, "AUTH nobody other", kWrongPassReply);
}

TEST_F(AclTest, AWrongRuleChangesNothing) {
  for (const std::string rule :
       {"bogus", "+nope", "+@nope",   "-select|0", "+config|nope",  "+config|get|x", "+get|",   "%~k",
        "%X~k",  "%R",    "'~a b'",   "'&a b'",    "'+select|a b'", "#abc",          "<absent", "~* ~k",
        "&* &c", "(on)",  "((+get))", ")"}) {
    EXPECT_REPLY("ACL SETUSER app on " + rule, "-ERR Error in ACL SETUSER modifier...");
  }
  EXPECT_REPLY("ACL SETUSER app (+get", "-ERR Unmatched parenthesis in acl selector starting at '(+get'.");
  EXPECT_REPLY("ACL SETUSER 'a b'", "-ERR Usernames can't contain spaces or null characters");
  EXPECT_REPLY("ACL USERS", "['default']");
}

TEST_F(AclTest, LaterCommandRulesOverrideEarlierOnes) {
  grant("~* +@string -set +config|get +client -client|kill +select|1");
  EXPECT_REPLY_TO(app, "GET k", "nil");
  EXPECT_REPLY_TO(app, "SET k v", "-NOPERM User app has no permissions to run the 'set' command");
  EXPECT_REPLY_TO(app, "CONFIG GET nothing", "[]");
  EXPECT_REPLY_TO(app, "CONFIG SET hz 5",
                  "-NOPERM User app has no permissions to run the 'config|set' command");
  EXPECT_REPLY_TO(app, "CLIENT GETNAME", "nil");
  EXPECT_REPLY_TO(app, "CLIENT KILL ID 1", "-NOPERM...");
  EXPECT_REPLY_TO(app, "SELECT 1", "+OK");
  EXPECT_REPLY_TO(app, "SELECT 2", "-NOPERM...");
  run("ACL SETUSER app -CLIENT +SET");
  EXPECT_EQ(query("ACL GETUSER app")["commands"].text, "-@all +@string +config|get +select|1 -client +set");
}

TEST_F(AclTest, KeysNeedTheRightsThatTheCommandUses) {
  grant("+@all %R~r* %W~w*");
  EXPECT_REPLY_TO(app, "SET w 1", "+OK");
  EXPECT_REPLY_TO(app, "STRLEN w", "1");
  EXPECT_REPLY_TO(app, "COPY r w", "0");
  for (const auto* request : {"GET w", "SET r 1", "SET w 1 GET", "MGET r other", "COPY w r", "EVAL '' 1 r",
                              "SORT r STORE w STORE other"})
    EXPECT_REPLY_TO(app, request, kNoKeyReply);
}

TEST_F(AclTest, OneSelectorMustPermitTheWholeRequest) {
  grant("(+mget ~a) '(+mget ~b ~c)'");
  EXPECT_REPLY_TO(app, "MGET b c", "[nil, nil]");
  EXPECT_REPLY_TO(app, "MGET a b", kNoKeyReply);
  EXPECT_REPLY("ACL DRYRUN app MGET b c d", "'User app has no permissions to access the 'd' key'");
  EXPECT_REPLY("ACL DRYRUN app MGET a", "+OK");
  EXPECT_REPLY("ACL DRYRUN app MGET", "-ERR wrong number of arguments for 'mget' command");
}

TEST_F(AclTest, SortReachesOtherKeysOnlyIfAllAreReadable) {
  grant("+sort ~list ~w*");
  EXPECT_REPLY_TO(app, "SORT list BY w*",
                  "-ERR BY option of SORT denied due to insufficient ACL permissions.");
  EXPECT_REPLY_TO(app, "SORT list GET w*",
                  "-ERR GET option of SORT denied due to insufficient ACL permissions.");
  EXPECT_REPLY_TO(app, "SORT list BY nosort", "[]");
  grant("+sort %R~*");
  EXPECT_REPLY_TO(app, "SORT list BY w* GET w*", "[]");
}

TEST_F(AclTest, LosingAChannelClosesItsSubscribers) {
  grant("+@all &news:* &jobs");
  EXPECT_REPLY_TO(app, "SPUBLISH jobs hi", "0");
  for (const auto* request :
       {"PUBLISH other hi", "SUBSCRIBE jobs other", "SSUBSCRIBE other", "PSUBSCRIBE news:a*"})
    EXPECT_REPLY_TO(app, request, kNoChannelReply);
  EXPECT_REPLY_TO(app, "PSUBSCRIBE news:*", "['psubscribe', 'news:*', 1]");
  run("ACL SETUSER app resetchannels (&news:*)");
  EXPECT_FALSE(app.is_closing());
  run("ACL SETUSER app clearselectors &n*");
  EXPECT_TRUE(app.is_closing());
}

TEST_F(AclTest, TransactionsScriptsAndWaitsAreJudgedWhenTheyRun) {
  grant("+@all ~k");
  app.run("MULTI");
  app.run("SET k v");
  run("ACL SETUSER app -set");
  EXPECT_REPLY_TO(app, "EXEC", "[-NOPERM ACLs rules changed between...");
  EXPECT_EQ(newest_denial()["context"].text, "multi");

  EXPECT_REPLY_TO(app, R"x(EVAL "return redis.call('get', 'x')" 0)x",
                  "-ERR ACL failure in script: No permissions to access a key...");
  EXPECT_REPLY_TO(app, R"x(EVAL "return redis.acl_check_cmd('get', 'y')" 0)x", "nil");
  EXPECT_EQ(newest_denial()["context"].text, "lua");
  EXPECT_EQ(newest_denial()["object"].text, "x");

  app.run("BLPOP k 0");
  run("ACL SETUSER app resetkeys");
  run("RPUSH k v");
  EXPECT_EQ(app.received(), kNoKeyReply);
  EXPECT_EQ(core().commands.find_by_name("blpop")->stats.ticks, 0);
}

TEST_F(AclTest, RemovingAUserClosesItsClients) {
  grant("");
  EXPECT_REPLY("ACL DELUSER app default", "-ERR The 'default' user cannot be removed");
  EXPECT_REPLY("ACL DELUSER app absent", "1");
  EXPECT_TRUE(app.is_closing());
}

TEST_F(AclTest, AUserThatRemovesItselfCannotFinishItsTransaction) {
  grant("+@all ~*");
  for (const auto* request : {"MULTI", "ACL DELUSER app", "SET k v"}) app.run(request);
  EXPECT_REPLY_TO(app, "EXEC", "[1, -NOPERM...");
  EXPECT_TRUE(app.is_closing());
  EXPECT_FALSE(core().events.gates.has_listeners());
}

TEST_F(AclTest, TheLogJoinsRepeatsWithinAMinute) {
  grant("+get");
  for (const auto* request : {"GET k", "PING", "AUTH who ever", "GET k"}) app.run(request);
  EXPECT_EQ(query("ACL LOG").elements.size(), 3);
  EXPECT_EQ(newest_denial()["count"].integer(), 2);
  EXPECT_EQ(newest_denial()["entry-id"].integer(), 0);
  EXPECT_TRUE(newest_denial()["client-info"].text.contains("cmd=get user=app"));
  advance(60'001);
  run("CONFIG SET acllog-max-len 2");
  app.run("GET k");
  EXPECT_EQ(newest_denial()["entry-id"].integer(), 3);
  EXPECT_EQ(query("ACL LOG").elements.size(), 2);
  EXPECT_EQ(client.info("acl_access_denied_key"), "3");
  EXPECT_EQ(client.info("acl_access_denied_auth"), "1");
  run("ACL LOG RESET");
  run("CONFIG RESETSTAT");
  EXPECT_REPLY("ACL LOG", "[]");
  EXPECT_EQ(client.info("acl_access_denied_cmd"), "0");
}

TEST_F(AclTest, CategoriesAndRandomPasswords) {
  EXPECT_EQ(query("ACL CAT").elements.size(), 28);
  EXPECT_EQ(run_sorted("ACL CAT Transaction"), "['discard', 'exec', 'multi', 'unwatch', 'watch']");
  EXPECT_REPLY("ACL CAT nope", "-ERR Unknown category 'nope'");
  EXPECT_EQ(query("ACL GENPASS").text.size(), 64);
  EXPECT_EQ(query("ACL GENPASS 5").text.size(), 2);
  EXPECT_NE(run("ACL GENPASS"), run("ACL GENPASS"));
  EXPECT_REPLY("ACL GENPASS 4097", "-ERR ACL GENPASS argument must be...");
  EXPECT_REPLY("ACL LOAD", "-ERR This Redis instance is not configured to use an ACL file...");
}

TEST_F(AclTest, TheListedRulesBuildAUserWithTheSamePermissions) {
  const Words rules = words_of(
      "on >p nopass +@all -@all +@read -@slow +@slow -get +get +client -client +client|id -client|id "
      "+select|1 "
      "-select ~a* %R~b %W~b %R~* %W~* resetkeys &c resetchannels '(+set ~b)' clearselectors");
  const std::vector<std::vector<std::string_view>> requests = {{"get", "a"},      {"get", "b"},
                                                               {"set", "b", "v"}, {"client", "id"},
                                                               {"select", "1"},   {"publish", "c", "m"}};
  const RuleContext context{core().commands};
  Random random(7);
  User user(context);
  KeyUses keys;
  for (int step = 0; step < 400; ++step) {
    ASSERT_TRUE(user.apply({&rules[random.below(rules.size())], 1}, context, RuleSource::kCommand));
    const std::string line = describe_user("u", user);
    const auto copy = parse_users(line, "", {core().commands, true});
    ASSERT_TRUE(copy) << line;
    for (const auto& args : requests) {
      const Request request{.args = args, .command = core().commands.find(args)};
      ASSERT_TRUE(copy->at("u").judge(request, 0, keys) == user.judge(request, 0, keys)) << line;
    }
  }
}

class AclDirectiveTest : public AclTest {
 public:
  AclDirectiveTest()
      : AclTest(
            "user ann on >pw ~a* +config (+get ~b)\nacl-pubsub-default allchannels\n"
            "rename-command CONFIG tune\nrename-command flushall ''") {}
};

TEST_F(AclDirectiveTest, UsersAreReadAndRewritten) {
  EXPECT_EQ(query("ACL GETUSER ann")["channels"].text, "&*");
  run(R"(ACL SETUSER ann nopass "~it's")");
  run("TUNE SET requirepass secret");
  const std::string text = rewritten_config(instance.config(), "user ann off\nuser gone on\n");
  EXPECT_TRUE(text.starts_with(
      "user ann on nopass sanitize-payload ~a* \"~it's\" &* -@all +config \"(~b &* -@all +get)\"\n#"))
      << text;
  EXPECT_FALSE(text.contains("user default"));
}

TEST_F(AclDirectiveTest, RenamedCommandsKeepTheirNamesInRules) {
  EXPECT_REPLY("CONFIG GET hz", "-ERR unknown command 'CONFIG'...");
  EXPECT_REPLY("FLUSHALL", "-ERR unknown command 'FLUSHALL'...");
  EXPECT_REPLY("COMMAND LIST FILTERBY PATTERN flush*", "['flushdb']");
  app.run("AUTH ann pw");
  EXPECT_REPLY_TO(app, "TUNE GET hz", "['hz', '10']");
  for (const RegisteredCommand& command : core().commands.all()) {
    const bool was_renamed = command.name.starts_with("config") || command.name == "flushall";
    EXPECT_EQ(core().commands.find_by_name(command.name), was_renamed ? nullptr : &command);
  }
}

TEST(AclStartTest, MistakesStopTheServerWithoutShowingPasswords) {
  const ScratchFolder folder;
  write_text(folder / "users.acl", "user a on\nuser b hunter2\n");
  for (const auto& [flags, message] : {std::pair("--user a >hunter2 +nope", "'+nope': Unknown command"),
                                       {"--user a on --user a on", "Duplicate user"},
                                       {"--user a on --aclfile users.acl", "one or the other"},
                                       {"--aclfile users.acl", "users.acl:2: Error in rule number 1"},
                                       {"--aclfile absent.acl", "absent.acl"},
                                       {"--requirepas hunter2", "The nearest is 'requirepass'"},
                                       {"--requirepass=hunter2", "'requirepass=(redacted)'"},
                                       {"--'requirepass' hunter2 two", "wrong number of arguments"},
                                       {"-->hunter2 +get", "Bad directive"},
                                       {"--rename-command nope hunter2", "No such command in rename-command"},
                                       {"--rename-command get set", "Target command name already exists"}}) {
    const auto [status, output] =
        run_to_end(words_of(server_binary() + " --bind 127.0.0.1 --port 0 " + flags), folder.path());
    EXPECT_EQ(status, 1);
    EXPECT_TRUE(output.contains(message) && !output.contains("hunter2")) << output;
  }
}

TEST(AclFileTest, LoadingIsAllOrNothingAndSavingReadsBack) {
  const ScratchFolder folder;
  const std::string path = folder / "users.acl";
  write_text(path, "\xEF\xBB\xBF# caf\xE9\r\nUSER\tann on  nopass ~* +get\r\n\r\nuser bob on nopass +ping");
  const ServerProcess server({.flags = "--aclfile " + path});
  SocketClient client = server.connect();
  SocketClient bob = server.connect();
  EXPECT_REPLY_TO(bob, "AUTH bob x", "+OK");
  const std::string listed = client.run("ACL LIST");
  EXPECT_TRUE(listed.starts_with("['user ann on nopass sanitize-payload ~* resetchannels -@all +get', "))
      << listed;

  write_text(path, "user ann on\nuser ann off\n");
  EXPECT_REPLY("ACL LOAD", "-ERR " + path + ":2: Duplicate user 'ann' found...");
  EXPECT_REPLY("ACL SAVE", "+OK");
  client.run("ACL SETUSER odd '(~a) +get)'");
  EXPECT_REPLY("ACL SAVE", "-ERR There was an error trying to save the ACLs...");
  EXPECT_REPLY("ACL LOAD", "+OK");
  EXPECT_REPLY("ACL LIST", listed);
  note_commands_run(client);
  EXPECT_REPLY_TO(bob, "PING", "+PONG");

  write_text(path, "");
  EXPECT_REPLY("ACL LOAD", "+OK");
  EXPECT_EQ(bob.read_to_end(), "");
}

TEST(AclFileTest, AnInvisibleCharacterIsNamedInTheErrorOrElseInTheLog) {
  const ScratchFolder folder;
  write_text(folder / "users.acl", "# a\u00a0comment\nuser ann on ~a\u00a0+get\n");
  write_text(folder / "a.conf", "aclfile users.acl\nmasterauth a\u200b\n");
  ServerProcess server({.flags = folder / "a.conf", .folder = folder.path()});
  const std::string log = server.process().output();
  EXPECT_TRUE(log.contains("Line 2 of users.acl has an invisible character")) << log;
  EXPECT_TRUE(log.contains("a.conf has an invisible character")) << log;
  EXPECT_FALSE(log.contains("Line 1 "));

  write_text(folder / "users.acl", "user ann on\u00a0nopass\n");
  const std::string error = server.connect().run("ACL LOAD");
  EXPECT_TRUE(error.contains("U+00A0 (no-break space) at column 12")) << error;
}

TEST(AclFileTest, ARewriteOverridesIncludedUsersOnlyWhereTheyChanged) {
  const ScratchFolder folder;
  write_text(folder / "users.conf", "user same on >a +get\nuser changed on >b\nuser removed on >c +@all\n");
  write_text(folder / "main.conf", "user own on\ninclude " + folder / "users.conf");
  const ServerOptions options{.flags = folder / "main.conf", .folder = folder.path()};
  for (const bool is_first_start : {true, false}) {
    const ServerProcess server(options);
    SocketClient client = server.connect();
    if (is_first_start) {
      EXPECT_REPLY("ACL SETUSER changed resetpass >new", "+OK");
      EXPECT_REPLY("ACL DELUSER removed", "1");
    }
    EXPECT_REPLY("CONFIG REWRITE", "+OK");
    EXPECT_FALSE(read_text(folder / "main.conf").contains("user same"));
    EXPECT_REPLY("AUTH removed c", kWrongPassReply);
    EXPECT_REPLY("AUTH changed b", kWrongPassReply);
    EXPECT_REPLY("AUTH changed new", "+OK");
    EXPECT_REPLY("AUTH same a", "+OK");
  }
}

TEST(AclSocketTest, AFailedConfigSetLeavesThePasswordsAsTheyWere) {
  const ServerProcess server;
  const ServerProcess other;
  SocketClient client = server.connect();
  client.run("ACL SETUSER default >old");
  EXPECT_REPLY("CONFIG SET requirepass new port " + std::to_string(other.port()),
               "-ERR CONFIG SET failed...");
  SocketClient late = server.connect();
  EXPECT_REPLY_TO(late, "PING", "-NOAUTH...");
  EXPECT_REPLY_TO(late, "AUTH old", "+OK");
}

TEST(AclSocketTest, LimitsAreSmallUntilLogin) {
  const ServerProcess server({.flags = "--requirepass secret"});
  const std::string big = encode_request({"SET", "k", std::string(20'000, 'x')});
  SocketClient stranger = server.connect();
  stranger.send_bytes(big.substr(0, 100));
  EXPECT_EQ(stranger.read_to_end(), "-ERR Protocol error: unauthenticated bulk length\r\n");
  SocketClient member = server.connect();
  member.send_bytes(encode_request({"AUTH", "secret"}) + big);
  EXPECT_EQ(member.read().show(), "+OK");
  EXPECT_EQ(member.read().show(), "+OK");
}

TEST(AclSocketTest, HttpIsDroppedBeforeItsBodyRuns) {
  ServerProcess server;
  for (const std::string head : {"POST / HTTP/1.1\r\n", "PUT / HTTP/1.1\r\nhost: localhost\r\n"}) {
    SocketClient browser = server.connect();
    browser.send_bytes(head + "\r\nSET k v\r\n");
    EXPECT_EQ(browser.read_to_end(), "");
  }
  EXPECT_EQ(server.connect().run("EXISTS k"), "0");
  EXPECT_TRUE(server.process().output().contains("which spoke HTTP"));
}

}  // namespace
}  // namespace dunlin
