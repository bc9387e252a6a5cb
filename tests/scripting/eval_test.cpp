#include "dunlin/engine/call.h"
#include "dunlin/server/core.h"
#include "scripting/script_test.h"
#include "support/commands_run.h"
#include "support/process.h"

namespace dunlin {
namespace {

class EvalTest : public CommandTest {
 public:
  EvalTest() : CommandTest("enable-debug-command yes") {}
};

constexpr std::string_view kShaOfReturnOne = "e0e1f9fabfc9d4800c877a703b823ac0578ff8db";

TEST_F(EvalTest, KeysAndArgumentsArriveAsStrings) {
  EXPECT_REPLY(eval("return {KEYS, ARGV, type(ARGV[1])}", R"(2 a "b\x00" 7)"),
               std::string("[['a', 'b\0'], ['7'], 'string']", 30));
  EXPECT_LUA("return #KEYS + #ARGV", "0");
  EXPECT_REPLY("EVAL return 2 a", "-ERR Number of keys can't be greater than number of args");
  EXPECT_REPLY("EVAL return -1", "-ERR Number of keys can't be negative");
  EXPECT_REPLY("EVAL return x", kNotIntegerReply);
}

TEST_F(EvalTest, ValuesBecomeReplies) {
  EXPECT_LUA("return {42.9, -42.9, 'a', true, false, {ok='fine'}, {err='MY bad'}, {}, nil, 1}",
             "[42, -42, 'a', 1, nil, +fine, -MY bad, []]");
  EXPECT_LUA("return {1e300, 0/0}", "[-9223372036854775808, -9223372036854775808]");
  EXPECT_LUA("return 101 .. ''", "'101'");
  EXPECT_LUA("return {err='MY a\\nb\\r\\n'}", "-MY a b");
  EXPECT_LUA("return {ok='a\\r\\nb'}", "+a  b");
  constexpr std::string_view kTyped =
      "return {{map={k=1}}, {set={m=1}}, {double=1.5}, {big_number='1\\n2'}, {verbatim_string={format='md', "
      "string='x'}}}";
  EXPECT_LUA(kTyped, "[['k', 1], ['m'], '1.5', '1 2', 'x']");
  run("HELLO 3");
  EXPECT_LUA(kTyped, "[{'k': 1}, ~['m'], ,1.5, (1 2, ='md :x']");
  EXPECT_LUA("return {true, false}", "[1, nil]");
  EXPECT_LUA("redis.setresp(3) return {true, false}", "[#t, #f]");
}

TEST_F(EvalTest, RepliesBecomeValues) {
  run("HSET h f v");
  run("ZADD z 1.5 m");
  run("SADD s m");
  EXPECT_LUA("return {redis.call('get', 'none') == false, redis.call('ping').ok, redis.call('hgetall', 'h')}",
             "[1, 'PONG', ['f', 'v']]");
  EXPECT_LUA(
      "redis.setresp(3) return {tostring(redis.call('get', 'none')), redis.call('hgetall', 'h').map.f, "
      "tostring(redis.call('zscore', 'z', 'm').double), tostring(redis.call('smembers', 's').set.m), "
      "redis.call('info', 'cpu').verbatim_string.format}",
      "['nil', 'v', '1.5', 'true', 'txt']");
  EXPECT_LUA("return redis.call('zscore', 'z', 'm')", "'1.5'");
}

TEST_F(EvalTest, EveryTypeOfReplySurvivesTheRoundTrip) {
  const std::string relay = "redis.setresp(3) return redis.call('debug', 'protocol', ARGV[1])";
  EXPECT_REPLY(eval(relay, "0 null"), "-ERR This Redis command is not allowed from script...");
  run("DEBUG SET-DISABLE-DENY-SCRIPTS 1");
  run("HELLO 3");
  for (const std::string type :
       {"string", "integer", "double", "bignum", "null", "array", "verbatim", "true", "false"})
    EXPECT_REPLY(eval(relay, "0 " + type), run("DEBUG PROTOCOL " + type));
  EXPECT_EQ(query(eval(relay, "0 set")).sorted().show(), "~[0, 1, 2]");
  EXPECT_EQ(query(eval(relay, "0 map")).sorted(2).show(), "{0: #f, 1: #t, 2: #f}");
  EXPECT_REPLY(eval(relay, "0 attrib"), "'Some real reply following the attribute'");
  EXPECT_LUA("redis.call('script', 'flush')", "-ERR This Redis command is not allowed from script...");
}

TEST_F(EvalTest, LargeRepliesArriveWhole) {
  EXPECT_LUA(
      "local big = ('ab'):rep(50000) redis.call('set', 'k', big) "
      "for i = 1, 9000 do redis.call('rpush', 'l', 'element' .. i) end "
      "return {redis.call('get', 'k') == big, redis.call('lrange', 'l', 0, -1)[9000], redis.call('llen', "
      "'l')}",
      "[1, 'element9000', 9000]");
}

TEST_F(EvalTest, NumbersKeepAllTheirDigitsAsArguments) {
  EXPECT_LUA(
      "local r = {} for i, n in ipairs{2^53 - 1, 1/3, 1e20, -0.0, 2e8} do r[i] = redis.call('echo', n) end "
      "return r",
      "['9007199254740991', '0.3333333333333333', '1e+20', '0', '200000000']");
}

TEST_F(EvalTest, ErrorsTellTheScriptAndTheLine) {
  run("SET k v");
  const std::string sha1 = query("SCRIPT LOAD " + quote("local a\nreturn redis.call('lpop', 'k')")).text;
  EXPECT_REPLY("EVALSHA " + sha1 + " 0",
               std::string(kWrongTypeReply) + " script: " + sha1 + ", on @user_script:2.");
  EXPECT_LUA("return redis.pcall('lpop', 'k')", kWrongTypeReply);
  EXPECT_LUA("return select(2, pcall(redis.call, 'nope'))", "'ERR Unknown Redis command called from script'");
  EXPECT_LUA("redis.call('get')", "-ERR Wrong number of args calling Redis command from script...");
  EXPECT_LUA("redis.call('multi')", "-ERR This Redis command is not allowed from script...");
  EXPECT_LUA("redis.call('get', {})", "-ERR Lua redis lib command arguments must be strings or integers...");
  EXPECT_LUA("error('x')", "-ERR user_script:1: x script: ...");
  EXPECT_LUA("error({})", "-ERR unknown error script: ...");
  EXPECT_LUA("error()", "-ERR nil script: ...");
  EXPECT_LUA("x x", "-ERR Error compiling script (new function): user_script:1: '=' expected near 'x'");
}

TEST_F(EvalTest, AnErrorIsCountedOnce) {
  run(eval("redis.call('select', 99)"));
  run(eval("return redis.pcall('select', 99)"));
  run(eval("return redis.error_reply('MINE own')"));
  EXPECT_EQ(client.info("total_error_replies"), "3");
  EXPECT_EQ(client.info("errorstat_MINE"), "count=1");
  EXPECT_TRUE(client.info("cmdstat_eval").ends_with("failed_calls=3"));
}

TEST_F(EvalTest, TheHelpersOfTheRedisTable) {
  EXPECT_LUA("return {redis.sha1hex('return 1')}", "['" + std::string(kShaOfReturnOne) + "']");
  EXPECT_LUA("return {redis.error_reply('word'), redis.error_reply('-MY own'), redis.status_reply('FINE')}",
             "[-ERR word, -MY own, +FINE]");
  EXPECT_LUA("return {redis.replicate_commands(), redis.REDIS_VERSION, redis.REDIS_VERSION_NUM}",
             "[1, '7.4.1', 459777]");
  EXPECT_LUA("redis.log(9, 'x')", "-ERR Invalid log level....");
  EXPECT_LUA("redis.setresp(4)", "-ERR RESP version must be 2 or 3....");
  EXPECT_LUA("redis.set_repl(4)", "-ERR Invalid replication flags....");
  EXPECT_LUA("return redis.acl_check_cmd('nope')", "-ERR Invalid command passed to redis.acl_check_cmd()...");
}

TEST_F(EvalTest, SelectLastsOnlyForTheScript) {
  run("SELECT 2");
  run("SET k two");
  EXPECT_LUA("local v = redis.call('get', 'k') redis.call('select', 3) return {v, redis.call('get', 'k')}",
             "['two', nil]");
  EXPECT_REPLY("GET k", "'two'");
  EXPECT_LUA("return redis.call('get', 'k')", "'two'");
}

TEST_F(EvalTest, BlockingCommandsDoNotBlockAndWaitersAreServedAfterwards) {
  EXPECT_LUA("return redis.call('blpop', 'l', 0)", "nil");
  TestClient waiter(core());
  waiter.run("BLPOP l 0");
  EXPECT_LUA("redis.call('lpush', 'l', 'a') return redis.call('lpush', 'l', 'b')", "2");
  EXPECT_EQ(waiter.received(), "['l', 'b']");
}

TEST_F(EvalTest, EffectsArePassedOnAsOne) {
  EXPECT_EQ(effects_of(eval("return redis.call('get', 'a')")), "");
  EXPECT_EQ(effects_of(eval("redis.call('set', 'a', 1)")), "set a 1");
  EXPECT_EQ(effects_of(eval("redis.call('incr', 'a') redis.call('expire', 'a', 1) error('late')")),
            "MULTI; incr a; PEXPIREAT a 1700000001000; EXEC");
  EXPECT_EQ(effects_of(eval("redis.set_repl(redis.REPL_REPLICA) redis.call('set', 'b', 1) "
                            "redis.set_repl(redis.REPL_AOF) redis.call('set', 'c', 1) redis.set_repl(0)")),
            "set c 1");
  EXPECT_EQ(effects_of("SET d 1"), "SET d 1");
}

TEST_F(EvalTest, TimeStandsStill) {
  Listeners listeners;
  listeners.add(core().events.call_done, [&](Call& /*call*/, Ticks /*duration*/) { clock.now += 5000; });
  EXPECT_LUA(
      "local before = redis.call('time')[1] redis.call('set', 'k', 'v', 'px', 1) "
      "return {redis.call('time')[1] - before, redis.call('pttl', 'k')}",
      "[0, 1]");
}

TEST_F(EvalTest, ReadOnlyScriptsCannotWrite) {
  constexpr std::string_view kRefused = "-ERR Write commands are not allowed from read-only scripts....";
  const std::string sha1 = query("SCRIPT LOAD " + quote("return redis.call(ARGV[1], 'k')")).text;
  EXPECT_REPLY("EVALSHA_RO " + sha1 + " 0 get", "nil");
  EXPECT_REPLY("EVALSHA_RO " + sha1 + " 0 del", kRefused);
  EXPECT_REPLY(R"(EVAL_RO "redis.call('publish', 'c', 'm') " 0)", kRefused);
  EXPECT_LUA("#!lua flags=no-writes\nredis.call('del', 'k')", kRefused);
  EXPECT_REPLY("EVAL_RO " + quote("#!lua\nreturn 1") + " 0",
               "-ERR Can not execute a script with write flag using *_ro command.");
}

TEST_F(EvalTest, TheFirstLineIsChecked) {
  EXPECT_LUA("#!lua flags=no-cluster,allow-cross-slot-keys\nerror('x')", "-ERR user_script:2: x...");
  EXPECT_LUA("#!lua", "-ERR Invalid script shebang");
  EXPECT_LUA("#!perl\n", "-ERR Unexpected engine in script shebang: #!perl");
  EXPECT_LUA("#!lua a=b\n", "-ERR Unknown lua shebang option: a=b");
  EXPECT_LUA("#!lua flags=fast\n", "-ERR Unexpected flag in script shebang: fast");
}

TEST_F(EvalTest, FlagsDecideWhichGatesApply) {
  run("CONFIG SET maxmemory 1");
  EXPECT_LUA("#!lua\nreturn 1", "-OOM ...");
  EXPECT_LUA("#!lua flags=no-writes\nreturn 1", "1");
  EXPECT_LUA("#!lua flags=allow-oom\nreturn redis.call('incr', 'n')", "1");
  EXPECT_LUA("return redis.call('incr', 'n')",
             "-OOM command not allowed when used memory > 'maxmemory'. script: ...");
  EXPECT_LUA("redis.call('del', 'other') return redis.call('incr', 'n')", "2");
  EXPECT_REPLY("EVALSHA " + query("SCRIPT LOAD " + quote("#!lua\nreturn 1")).text + " 0", "-OOM ...");

  Listeners gates;
  gates.add(
      core().events.gates,
      [](Call& call) { return (call.flags() & kStale) == 0 ? Error("MASTERDOWN gone") : Status(); },
      GateOrder::kStale);
  EXPECT_LUA("return 1", "-MASTERDOWN gone");
  EXPECT_LUA("#!lua flags=no-writes,allow-stale\nreturn redis.call('echo', 1)", "'1'");
  EXPECT_LUA("#!lua flags=no-writes,allow-stale\nredis.call('get', 'n')",
             "-ERR Can not execute the command on a stale replica...");
}

TEST_F(EvalTest, PermissionsAreTheCallers) {
  Listeners gates;
  const auto no_get = [&](Call& call) {
    return call.name() == "get" && call.client().caller == &client.state() ? Error("NOPERM no get")
                                                                           : Status();
  };
  gates.add(core().events.gates, no_get, GateOrder::kAcl);
  EXPECT_LUA("return {redis.acl_check_cmd('get', 'k'), redis.acl_check_cmd('del', 'k')}", "[nil, 1]");
  EXPECT_LUA("return redis.pcall('get', 'k')", "-ERR ACL failure in script: no get");
}

TEST_F(EvalTest, TheCacheKnowsScriptsBySha1) {
  const std::string sha1(kShaOfReturnOne);
  EXPECT_REPLY("EVALSHA " + sha1 + " 0", "-NOSCRIPT No matching script. Please use EVAL.");
  run(eval("return 1"));
  EXPECT_REPLY("EVALSHA " + to_upper(sha1) + " 0", "1");
  EXPECT_REPLY("SCRIPT EXISTS " + sha1 + " other", "[1, 0]");
  EXPECT_REPLY("SCRIPT FLUSH now", "-ERR SCRIPT FLUSH only support SYNC|ASYNC option");
  EXPECT_REPLY("SCRIPT FLUSH ASYNC", "+OK");
  EXPECT_REPLY("SCRIPT EXISTS " + sha1, "[0]");
  EXPECT_EQ(client.info("used_memory_lua"), "0");
  EXPECT_EQ(client.info("lazyfree_pending_objects"), "1");
}

TEST_F(EvalTest, OnlyScriptsFromEvalAreEvicted) {
  run(eval("return 'kept'"));
  const std::string kept = query("SCRIPT LOAD " + quote("return 'kept'")).text;
  for (int i = 0; i < 600; ++i) {
    run(eval("return " + std::to_string(i + 2)));
    if (i % 100 == 0) run(eval("return 1"));
  }
  EXPECT_REPLY("SCRIPT EXISTS " + kept + " " + std::string(kShaOfReturnOne), "[1, 1]");
  EXPECT_EQ(client.info("number_of_cached_scripts"), "501");
  EXPECT_EQ(client.info("evicted_scripts"), "101");
}

/// A real server, in which `script` has been running for too long.
class BusyServer {
 public:
  explicit BusyServer(const std::string& request, const std::string& preparation = "PING") {
    other.run(preparation);
    caller.send(request);
    EXPECT_TRUE(eventually([&] { return other.run("PING").starts_with("-BUSY "); }));
  }

  ServerProcess server{{.flags = "--busy-reply-threshold 1"}};
  SocketClient caller = server.connect();
  SocketClient other = server.connect();
};

TEST(BusyScriptTest, NoLoopOutlastsKill) {
  for (const std::string_view source :
       {"while true do end", "while true do pcall(function() while true do redis.call('ping') end end) end",
        "local function spin() while true do end end while true do xpcall(spin, spin) end",
        "pcall(coroutine.wrap(function() while true do end end)) redis.pcall('set', 'k', 1) return 1"}) {
    BusyServer busy(eval(source));
    EXPECT_REPLY_TO(busy.other, "FUNCTION KILL",
                    "-BUSY Redis is busy running a script. You can only call SCRIPT KILL...");
    EXPECT_REPLY_TO(busy.other, "SCRIPT KILL", "+OK");
    EXPECT_TRUE(busy.caller.read().text.starts_with("ERR Script killed by user with SCRIPT KILL..."))
        << source;
    EXPECT_REPLY_TO(busy.caller, eval("for i = 1, 5000 do end return redis.call('dbsize')"), "0");
    EXPECT_REPLY_TO(busy.other, "SCRIPT KILL", "-NOTBUSY No scripts in execution right now.");
  }
}

TEST(BusyScriptTest, ClientsOfTheSameTurnAreServedToo) {
  ServerProcess server({.flags = "--busy-reply-threshold 1"});
  SocketClient clients[] = {server.connect(), server.connect(), server.connect()};
  for (SocketClient& each : clients) each.run("PING");
  {
    const Frozen frozen(server);  // so that all three are ready at once, in whatever order
    clients[0].send("PING");
    clients[1].send(eval("while true do end"));
    clients[2].send("PING");
  }
  for (const int index : {0, 2}) {
    const std::string reply = clients[index].read().text;
    EXPECT_TRUE(reply == "PONG" || reply.starts_with("BUSY ")) << reply;
    for (int more = 0; more < 3; ++more) EXPECT_REPLY_TO(clients[index], "PING", "-BUSY ...");
  }
}

TEST(BusyScriptTest, AfterAWriteOnlyShutdownNosaveHelps) {
  BusyServer busy(eval("redis.call('set', 'k', 1) while true do end"));
  EXPECT_REPLY_TO(busy.other, "SCRIPT KILL", "-UNKILLABLE ...");
  EXPECT_REPLY_TO(busy.other, "MULTI", "+OK");
  EXPECT_REPLY_TO(busy.other, "EXEC", "-EXECABORT Transaction discarded because of: BUSY ...");
  EXPECT_REPLY_TO(busy.other, "SHUTDOWN", "-BUSY ...");
  busy.other.send("SHUTDOWN NOSAVE");
  EXPECT_EQ(busy.server.process().wait(), 0);
}

TEST(BusyScriptTest, FunctionsHaveTheirOwnKillAndStats) {
  BusyServer busy("FCALL spin 1 k",
                  load_library("l", "redis.register_function('spin', function() while true do end end)"));
  EXPECT_EQ(busy.other.query("FUNCTION STATS")["running_script"]["command"].show(),
            "['FCALL', 'spin', '1', 'k']");
  EXPECT_REPLY_TO(busy.other, "SCRIPT KILL",
                  "-BUSY Redis is busy running a script. You can only call FUNCTION KILL...");
  EXPECT_REPLY_TO(busy.other, "FUNCTION KILL", "+OK");
  EXPECT_TRUE(busy.caller.read().text.ends_with("script: spin, on @user_function:2."));
  note_commands_run(busy.other);
}

}  // namespace
}  // namespace dunlin
