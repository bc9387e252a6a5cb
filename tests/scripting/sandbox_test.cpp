#include "dunlin/base/memory.h"
#include "scripting/script_test.h"

namespace dunlin {
namespace {

using SandboxTest = CommandTest;

TEST_F(SandboxTest, NothingReachesOutside) {
  for (const std::string name :
       {"io", "package", "require", "module", "debug", "ffi", "dofile", "loadfile", "print", "newproxy"}) {
    EXPECT_LUA(
        "return " + name,
        "-ERR user_script:1: Script attempted to access nonexistent global variable '" + name + "'...");
  }
  EXPECT_LUA("local names = {} for name in pairs(os) do names[#names + 1] = name end return names",
             "['clock']");
}

TEST_F(SandboxTest, SourceLoadsAndBytecodeDoesNot) {
  EXPECT_LUA("return loadstring('return 1 + ...')(2)", "3");
  EXPECT_LUA(
      "local parts = {'4', 'return '} return load(function() collectgarbage() return table.remove(parts) "
      "end)()",
      "4");
  EXPECT_LUA("return select(2, loadstring(string.dump(function() end)))", "'bytecode cannot be loaded'");
  EXPECT_LUA(
      "local parts = {string.dump(function() end)} return select(2, load(function() return "
      "table.remove(parts) end))",
      "'bytecode cannot be loaded'");
  EXPECT_LUA(query(eval("return string.dump(function() end)")).text,
             "-ERR Error compiling script (new function): bytecode cannot be loaded");
}

TEST_F(SandboxTest, NoSharedTableTakesAWrite) {
  for (const std::string table :
       {"_G", "redis", "server", "string", "table", "math", "os", "coroutine", "bit", "cjson", "cmsgpack",
        "struct", "getfenv(0)", "getfenv(type)", "getmetatable(_G)", "getmetatable('')",
        "getmetatable('').__index", "rawget(_G, '_G')", "select(2, pairs(redis))"}) {
    for (const std::string write : {"t.x = 1", "t[next(t)] = nil", "rawset(t, 'x', 1)", "table.insert(t, 1)",
                                    "table.insert(t, 1, 1)", "setmetatable(t, nil)"}) {
      const std::string reply = run(eval(fmt::format("local t = {} {}", table, write)));
      EXPECT_TRUE(reply.contains("Attempt to modify a readonly table"))
          << table << ": " << write << ": " << reply;
    }
  }
}

TEST_F(SandboxTest, EveryTableThatAScriptCanReachIsReadOnly) {
  EXPECT_LUA(R"(
    local seen, writable = {[KEYS] = true, [ARGV] = true}, {}
    local function visit(value, path)
      if type(value) == 'function' then return visit(getfenv(value), path .. ' environment') end
      if type(value) ~= 'table' or seen[value] then return end
      seen[value] = true
      if pcall(rawset, value, 'x', 1) then writable[#writable + 1] = path end
      visit(getmetatable(value), path .. ' metatable')
      for name, field in pairs(value) do visit(field, path .. '.' .. name) end
    end
    visit(_G, '_G') visit(getmetatable(''), 'strings')
    return {seen[cjson], writable})",
             "[1, []]");
}

TEST_F(SandboxTest, ReadOnlyTablesReadAsUsual) {
  EXPECT_LUA(
      "return {rawget(_G, 'none') == nil, rawget(redis, 'call') == redis.call, (next(os)), ('a'):upper()}",
      "[1, 1, 'clock', 'A']");
  EXPECT_LUA("local t = setmetatable({}, {}) rawset(t, 1, 'a') table.insert(t, 'b') return t", "['a', 'b']");
}

TEST_F(SandboxTest, SettingsDoNotOutlastTheScript) {
  const std::string probe = eval(
      "local r = {cjson.encode(1/3), type(loadstring('return redis')()), collectgarbage('setpause', 200), "
      "tostring(pcall(cjson.encode, {[99] = 1}))} "
      "cjson.encode_number_precision(2) cjson.encode_sparse_array(true) collectgarbage('setpause', 900) "
      "setfenv(0, {}) setfenv(1, {}) return r");
  for (int round = 0; round < 2; ++round) EXPECT_REPLY(probe, "['0.33333333333333', 'table', 200, 'false']");
}

TEST_F(SandboxTest, ASeedGivesRedissSequenceAndIsThenForgotten) {
  std::string draws[2];
  for (std::string& drawn : draws) {
    EXPECT_LUA("math.randomseed(10) return {tostring(math.random()), math.random(100), math.random(5, 10)}",
               "['0.87885112309775', 80, 7]");
    drawn = run(eval("return {math.random(1e9), math.random(1e9)}"));
  }
  EXPECT_NE(draws[0], draws[1]);
}

class BoundsTest : public CommandTest {
 public:
  BoundsTest() : CommandTest("lua-memory-limit 4mb") {}
};

constexpr std::string_view kNeedsMoreMemory = "-ERR Script needs more memory than lua-memory-limit allows...";
constexpr std::string_view kSharedTables = "local t = {'leaf'} for i = 1, 15 do t = {t, t, t, t, t, t} end ";

TEST_F(BoundsTest, RunawayMemoryIsAnErrorAndIsGivenBack) {
  run(eval("return 1"));
  const size_t before = used_memory();
  for (const std::string& source :
       Words{"local t = {} while true do t[#t + 1] = {} end", "local s = 'x' while true do s = s .. s end",
             "return ('x'):rep(2^30)", std::string(kSharedTables) + "return cmsgpack.pack(t)",
             "local s = ('x'):rep(2^19) return struct.pack('sssssssss', s, s, s, s, s, s, s, s, s)",
             "return load(function() return ('x'):rep(9999) end)"}) {
    EXPECT_LUA(source, kNeedsMoreMemory);
    EXPECT_LT(used_memory(), before + (size_t{2} << 20)) << source;
  }
  EXPECT_LUA("return 1", "1");
}

TEST_F(BoundsTest, AFullHeapIsSafeForCoroutinesAndCommands) {
  EXPECT_LUA(
      "local many, full = {} for i = 1, 7000 do many[i] = i end local waiting = coroutine.create(function() "
      "end) "
      "local function resume(...) pcall(function() while true do full = {full} end end) "
      "  for i = 1, 100 do full = full[1] end collectgarbage() coroutine.resume(waiting, ...) end "
      "resume(unpack(many))",
      kNeedsMoreMemory);
  run("SETRANGE big 5000000 x");
  EXPECT_EQ(effects_of(eval("redis.call('incr', 'n') redis.call('getdel', 'big')")),
            "MULTI; incr n; DEL big; EXEC");
  EXPECT_LUA("return redis.call('incr', 'n')", "2");
  run("SADD s member");
  EXPECT_LUA("return redis.call('srandmember', 's', -2^40)", kNeedsMoreMemory);
  EXPECT_LUA("return redis.call('srandmember', 's', -1)", "['member']");
}

TEST_F(BoundsTest, GarbageDoesNotCountAgainstTheLimit) {
  EXPECT_LUA("local s = ('x'):rep(300000) for i = 1, 200 do local garbage = s .. i end return 1", "1");
  for (const std::string start :
       {"coroutine.wrap(f)()", "select(2, coroutine.resume(coroutine.create(f)))"}) {
    EXPECT_LUA(
        "local s = ('x'):rep(300000) local function f() for i = 1, 50 do local garbage = s .. i end return 1 "
        "end return " +
            start,
        "1");
  }
}

TEST_F(BoundsTest, ManyShortCoroutinesCanBeKilled) {
  run("CONFIG SET busy-reply-threshold 1");
  TestClient other(core());
  Listeners listeners;
  listeners.add(core().events.loop_held, [&] { other.run("SCRIPT KILL"); }, HeldLoopOrder::kClients);
  EXPECT_LUA(
      "local function f(depth) for i = 1, depth > 0 and 9 or 0 do coroutine.wrap(f)(depth - 1) end end f(30)",
      "-ERR Script killed by user...");
}

TEST_F(BoundsTest, BigScriptsFromEvalMakeRoomForTheNext) {
  for (char letter = 'a'; letter <= 'z'; ++letter) {
    EXPECT_EQ(client.query_words({"EVAL", "return #'" + std::string(200'000, letter) + "'", "0"}).show(),
              "200000");
  }
  EXPECT_NE(client.info("evicted_scripts"), "0");
}

TEST_F(BoundsTest, ALibrarysDescriptionsCountAgainstTheLimit) {
  EXPECT_REPLY(
      load_library("lib",
                   "local text = ('x'):rep(5e5) for i = 1, 20 do redis.register_function{function_name = 'f' "
                   ".. i, callback = function() end, description = text} end"),
      "-ERR Error registering functions: ERR Script needs more memory...");
}

TEST_F(BoundsTest, NoLibraryLeaksWhenTheHeapIsFull) {
  run(eval("return 1"));
  const size_t before = used_memory();
  for (const std::string_view call :
       {"cjson.encode, text", "json.encode, text", "cjson.decode, quoted", "cmsgpack.pack, text",
        "cmsgpack.unpack, packed", "struct.pack, 's', text", "struct.pack, 'si', text",
        "getmetatable(_G).__index, _G, text"}) {
    const std::string source = fmt::format(R"(
      local text, json = ('x'):rep(3e5), cjson.new()
      local quoted, packed = '"' .. text .. 'q"', cmsgpack.pack(text .. 'p')
      json.encode_keep_buffer(false)
      collectgarbage()
      local ballast = {{}}
      while collectgarbage('count') < 3900 do ballast = {{ballast}} end
      local failures = 0
      for i = 1, 30 do failures = failures + (pcall({}) and 0 or 1) end
      return failures)",
                                           call);
    EXPECT_LUA(source, "30");
    EXPECT_LT(used_memory(), before + (size_t{2} << 20)) << call;
  }
}

TEST_F(BoundsTest, JsonIsBoundedByItsTrueSize) {
  EXPECT_LUA("return #cjson.encode(('x'):rep(1e6))", "1000002");
  EXPECT_LUA("return #cjson.decode('[' .. ('1,'):rep(5e4) .. '1]')", "50001");
  EXPECT_LUA("cjson.decode('[' .. ('{},'):rep(1e5) .. '1]')", kNeedsMoreMemory);
}

TEST_F(BoundsTest, MemoryForAWaitingCoroutineIsRefusedToItsResumer) {
  EXPECT_LUA(R"(
    local many, outer = {} for i = 1, 7000 do many[i] = i end
    local function resume_outer(...)
      local ballast = {}
      while collectgarbage('count') < 4050 do ballast = {ballast} end
      coroutine.resume(outer, ...)
    end
    outer = coroutine.create(function()
      return coroutine.resume(coroutine.create(function() resume_outer(unpack(many)) end))
    end)
    return {coroutine.resume(outer)})",
             "[1, nil, 'not enough memory']");
}

TEST_F(BoundsTest, LuasHeapCountsInUsedMemory) {
  run(load_library("lib", "local kept redis.register_function('f', function() kept = ('x'):rep(1e6) end)"));
  const size_t before = used_memory();
  run("FCALL f 0");
  EXPECT_GT(used_memory(), before + 900'000);
  EXPECT_GT(std::stoll(client.info("used_memory_vm_functions")), 1'000'000);
}

TEST_F(BoundsTest, RunawayRecursionIsAnError) {
  EXPECT_LUA("local function f() return 1 + f() end f()", "-ERR user_script:1: stack overflow...");
  EXPECT_LUA("local function f() ('a'):gsub('a', f) end f()", "-ERR C stack overflow...");
  EXPECT_LUA("return ('a'):rep(3e5):find(('a?'):rep(3e5))", "-ERR user_script:1: pattern too complex...");
  EXPECT_LUA("return ('-'):rep(6000):find(('-'):rep(6000), 1, true)", "1");
  EXPECT_LUA("return unpack({}, -2^31, 2^31 - 1)", "-ERR user_script:1: too many results to unpack...");
  EXPECT_LUA("return cmsgpack.unpack(('\\145'):rep(1e5))",
             "-ERR user_script:1: Input is nested too deeply....");
  EXPECT_LUA("return cjson.decode(('['):rep(1e4))",
             "-ERR user_script:1: Found too many nested data structures...");
}

TEST_F(BoundsTest, EndlessRepliesAndJsonAreCutOff) {
  EXPECT_TRUE(
      run(eval("local t = {} t[1] = t t[2] = t return t")).ends_with("-ERR reached lua stack limit]"));
  EXPECT_LUA(std::string(kSharedTables) + "return t",
             "-ERR Script's reply is larger than lua-memory-limit allows");
  constexpr std::string_view kTooLarge =
      "-ERR user_script:1: Cannot serialise, the result would be too large...";
  EXPECT_LUA(std::string(kSharedTables) + "return cjson.new().encode(t)", kTooLarge);
  EXPECT_LUA("cjson.encode_sparse_array(false, 0) return cjson.encode({[2e9] = 1})", kTooLarge);
  EXPECT_LUA("cjson.encode_sparse_array(true, 2^31 - 1, 0) return cjson.encode({1, [2^31 - 1] = 1})",
             kTooLarge);
  EXPECT_LUA("local t = {} t[1] = t t[2] = t cjson.encode(t)",
             "-ERR user_script:1: Cannot serialise, excessive nesting (1001)...");
}

}  // namespace
}  // namespace dunlin
