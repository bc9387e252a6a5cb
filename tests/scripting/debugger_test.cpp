#include <filesystem>
#include <fstream>

#include "scripting/script_test.h"
#include "support/commands_run.h"
#include "support/process.h"

namespace dunlin {
namespace {

constexpr std::string_view kDebugged = R"(local a = {1, x = 'y'}
local function twice(n)
  local z = n * 2.5
  return z
end
redis.call('set', KEYS[1], 'a\nb')
local r = twice(3)
redis.debug(false, nil, 's', {1, {2}})
redis.breakpoint()
return r)";

/// The lines of an answer, separated by '|'.
std::string lines_of(const RespValue& answer) {
  Words lines;
  for (const RespValue& line : answer.elements) lines.push_back(line.text);
  return answer.kind == '*' ? join(lines, "|") : answer.show();
}

class DebuggerTest : public testing::Test {
 public:
  std::string start(const std::string& mode, std::string_view source = kDebugged) {
    user = server.connect();
    EXPECT_REPLY_TO(user, "SCRIPT DEBUG " + mode, "+OK");
    return ask(eval(source, "1 k"));
  }
  std::string ask(std::string_view command) { return lines_of(user.query(command)); }

  /// The /proc folder of the latest forked session.
  std::string session_process() {
    constexpr std::string_view kMark = " in process ";
    EXPECT_REPLY("PING", "+PONG");  // the server has logged the fork by now
    const std::string log = server.process().output();
    return "/proc/" + std::to_string(std::stoi(log.substr(log.rfind(kMark) + kMark.size())));
  }

  ServerProcess server{{.flags = "--appendonly yes --save 3600 1 --enable-debug-command yes"}};
  SocketClient client = server.connect();
  SocketClient user = server.connect();
};

TEST_F(DebuggerTest, SwitchedOffAgainItLetsScriptsRun) {
  EXPECT_REPLY("SCRIPT DEBUG YES", "+OK");
  EXPECT_REPLY("SCRIPT DEBUG NO", "+OK");
  EXPECT_REPLY("EVAL 'return 7' 0", "7");
  note_commands_run(client);
}

TEST_F(DebuggerTest, StepsAndStopsAtBreakpoints) {
  EXPECT_EQ(start("SYNC"), "* Stopped at 1, stop reason = step over|-> 1   local a = {1, x = 'y'}");
  EXPECT_EQ(
      ask("b 4 99 x"),
      "   3     local z = n * 2.5|  #4     return z|   5   end|Wrong line number.|Invalid argument:'x'");
  EXPECT_EQ(ask("break"), "1 breakpoints set:|  #4     return z");
  EXPECT_EQ(ask("s"), "* Stopped at 5, stop reason = step over|-> 5   end");
  ask("next");
  EXPECT_EQ(
      ask("STEP"),
      R"(<redis> set k a b|<reply> "+OK"|* Stopped at 7, stop reason = step over|-> 7   local r = twice(3))");
  EXPECT_EQ(ask("c"), "* Stopped at 4, stop reason = break point|->#4     return z");
  EXPECT_EQ(ask("t"), "In twice:|->#4     return z|From top level:|   7   local r = twice(3)");
  EXPECT_EQ(ask("p"), "<value> n = 3|<value> z = 7.5");
  EXPECT_EQ(ask("p a"), R"(<value> {[1]=1; ["x"]="y"})");
  EXPECT_EQ(ask("p KEYS"), R"(<value> {"k"})");
  EXPECT_EQ(ask("p none"), "No such variable.");
  EXPECT_EQ(ask("b -4 -4 0"),
            "Breakpoint removed.|No breakpoint in the specified line.|All breakpoints removed.");
  EXPECT_EQ(
      ask("c"),
      R"(<debug> line 8: false, nil, "s", {1; {2}}|* Stopped at 10, stop reason = redis.breakpoint() called|-> 10  return r)");
  EXPECT_EQ(ask("l 0 1"), "   9   redis.breakpoint()|-> 10  return r");
  EXPECT_EQ(user.query("whole").elements.size(), 10U);
  EXPECT_EQ(ask("c"), "<endsession>");
  EXPECT_EQ(user.read().show(), "7");
  EXPECT_EQ(user.read_to_end(), "");
  EXPECT_EQ(client.query("GET k").text, "a\nb");
  EXPECT_REPLY(eval(kDebugged, "1 k"), "7");
}

TEST_F(DebuggerTest, RunsCodeAndCommandsAtAStop) {
  start("YES");
  EXPECT_EQ(ask("e 1 + 1"), "<retval> 2");
  EXPECT_EQ(ask("e x x"), "<error> ldb_eval:1: '=' expected near 'x'");
  EXPECT_EQ(ask("e " + quote("redis.call('none')")),
            "<redis> none|<error> -ERR Unknown Redis command called from script|"
            "<reply> \"-ERR Unknown Redis command called from script\"|<error> ERR Unknown Redis command "
            "called from script");
  EXPECT_EQ(ask("r hset h a 1"), "<redis> hset h a 1|<reply> 1");
  EXPECT_EQ(ask("r hmget h a b"), R"(<redis> hmget h a b|<reply> ["1",NULL])");
  ask("e redis.setresp(3)");
  EXPECT_EQ(ask("r hgetall h"), R"(<redis> hgetall h|<reply> {"a" => "1"})");
  EXPECT_EQ(ask("m 1"), "<value> replies are truncated at 60 bytes.");
  EXPECT_EQ(ask("e local t = {} for i = 1, 50 do t[i] = t end return t").size(), 64U);
  EXPECT_TRUE(ask("help").contains("[a]bort"));
  EXPECT_EQ(ask("r"), "<error> Unknown Redis Lua debugger command or wrong number of arguments.");
}

TEST_F(DebuggerTest, AbortGetsPastPcallAndKeepsEarlierWrites) {
  start("SYNC",
        "redis.call('set', 'k', 1) pcall(coroutine.wrap(function()\nredis.breakpoint()\nreturn\nend)) "
        "redis.call('set', 'k', 2)");
  EXPECT_TRUE(ask("c").ends_with("-> 3   return"));
  EXPECT_EQ(ask("abort"), "<endsession>");
  EXPECT_TRUE(user.read().text.starts_with("ERR script aborted for user request"));
  EXPECT_REPLY("DEBUG LOADAOF", "+OK");
  EXPECT_REPLY("GET k", "'1'");
}

TEST_F(DebuggerTest, EndlessLoopsComeBackToTheUser) {
  client.run("CONFIG SET busy-reply-threshold 20");
  start("SYNC", "while true do end");
  EXPECT_TRUE(ask("c").starts_with("* Stopped at 1, stop reason = timeout reached, infinite loop?"));
  EXPECT_TRUE(ask("e while true do end").ends_with("<endsession>"));
  EXPECT_TRUE(user.read().text.starts_with("ERR script aborted, since eval took too long"));
}

TEST_F(DebuggerTest, ASynchronousScriptRunsOnWithoutItsUser) {
  start("SYNC");
  user.close();
  EXPECT_REPLY("EXISTS k", "1");
  client.run("CONFIG SET busy-reply-threshold 1");
  start("SYNC", "while true do end");
  user.close();
  EXPECT_REPLY("SCRIPT KILL", "+OK");
}

TEST_F(DebuggerTest, AForkedSessionLeavesNoTrace) {
  client.run(eval("for i = 1, 999 do redis.call('sadd', 'big', 'm' .. i) end"));
  client.run("SAVE");
  const std::string snapshot = read_text(server.folder() + "/dump.rdb");
  start("YES",
        "redis.call('unlink', 'big') redis.call('flushall') redis.call('set', 'k', 1)\nreturn "
        "redis.call('keys', '*')");
  const std::string process = session_process();
  for (const auto& file : std::filesystem::directory_iterator(process + "/fd"))
    EXPECT_FALSE(std::filesystem::read_symlink(file).string().starts_with("anon_inode"))
        << "a loop or a ring";
  client.send("QUIT");
  EXPECT_EQ(client.read_to_end(), "+OK\r\n");  // the child does not hold the socket open
  client = server.connect();

  EXPECT_TRUE(ask("r migrate 127.0.0.1 " + std::to_string(server.port()) + " big 1 10")
                  .contains("cannot be rolled back"));
  EXPECT_EQ(ask("c"), "<endsession>");
  EXPECT_EQ(user.read().show(), "['k']");
  EXPECT_TRUE(eventually([&] { return !std::filesystem::exists(process); }));
  EXPECT_EQ(read_text(server.folder() + "/dump.rdb"), snapshot);
  EXPECT_REPLY("KEYS *", "['big']");
  EXPECT_REPLY("DEBUG LOADAOF", "+OK");
  EXPECT_REPLY("KEYS *", "['big']");
}

TEST_F(DebuggerTest, AForkedSessionEndsWithItsUserOrTheServer) {
  start("YES", "while true do end");
  const std::string process = session_process();
  user.close();
  EXPECT_TRUE(eventually([&] { return !std::filesystem::exists(process); }));
  start("YES");
  server.process().stop(SIGKILL);
  EXPECT_EQ(user.read_to_end(), "");
}

TEST_F(DebuggerTest, ForkedSessionsAreBounded) {
  std::vector<SocketClient> users;
  while (users.size() < 16) {
    EXPECT_TRUE(start("YES").starts_with("* Stopped"));
    users.push_back(std::move(user));
  }
  EXPECT_EQ(start("YES"), "-ERR Too many debugging sessions are open");
}

TEST_F(DebuggerTest, RefusesWhatItCannotDebug) {
  EXPECT_EQ(start("SYNC", "x x"), "<endsession>");
  EXPECT_TRUE(user.read().text.starts_with("ERR Error compiling script"));
  start("SYNC");
  user.send_bytes("*x\r\n");
  EXPECT_TRUE(lines_of(user.read()).starts_with("<error> ERR Protocol error"));
  EXPECT_TRUE(user.read().text.starts_with("ERR protocol error"));

  EXPECT_REPLY("SCRIPT DEBUG MAYBE", "-ERR Use SCRIPT DEBUG YES/SYNC/NO");
  EXPECT_REPLY("SCRIPT DEBUG YES", "+OK");
  EXPECT_REPLY("EVALSHA " + std::string(40, 'a') + " 0",
               "-ERR Please use EVAL instead of EVALSHA for debugging");
  for (const char* line : {"MULTI", "SCRIPT DEBUG SYNC", "EVAL return 0"}) client.run(line);
  EXPECT_REPLY("EXEC",
               "[-ERR SCRIPT DEBUG must be called outside a pipeline, -ERR A script cannot be debugged "
               "inside a transaction]");
  EXPECT_REPLY("SCRIPT DEBUG NO", "+OK");
  EXPECT_LUA("redis.debug(1) return tostring(redis.breakpoint())", "'false'");
}

TEST_F(DebuggerTest, RedisCliDrivesBothModes) {
  std::ofstream(server.folder() + "/script.lua") << "local n = redis.call('incr', 'n')\nreturn n + 41";
  for (const char* mode : {"--ldb", "--ldb-sync-mode"}) {
    const std::string shell = fmt::format(
        R"(printf 's\np n\nc\n' | redis-cli -h 127.0.0.1 -p {} {} --eval script.lua)", server.port(), mode);
    const std::string output = run_to_end({"sh", "-c", shell}, server.folder()).output;
    for (const char* part : {"<redis> incr n", "<value> 1", "42", "session ended"})
      EXPECT_TRUE(output.contains(part)) << output;
  }
  EXPECT_REPLY("GET n", "'1'");
}

}  // namespace
}  // namespace dunlin
