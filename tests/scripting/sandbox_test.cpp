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
       {"_G", "redis", "string", "table", "math", "os", "coroutine", "bit", "cjson", "cmsgpack", "struct",
        "getfenv(0)", "getfenv(type)", "getmetatable(_G)", "getmetatable('')", "getmetatable('').__index",
        "rawget(_G, '_G')", "select(2, pairs(redis))"}) {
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
  TestClient other(engine());
  engine().serve_others = [&] { other.run("SCRIPT KILL"); };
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

TEST_F(BoundsTest, JsonHoldsNoBuffersOutsideTheLimit) {
  EXPECT_LUA("local json = cjson.new() return {json.encode({1}), tostring(json.encode_keep_buffer())}",
             "['[1]', 'false']");
  // Lua's own "not enough memory" would mean that the library was left half way.
  EXPECT_LUA("return select(2, pcall(cjson.decode, '[' .. ('{},'):rep(1e5) .. '1]'))",
             "'ERR Script needs more memory than lua-memory-limit allows'");
  EXPECT_LUA("return #cjson.decode('[' .. ('1,'):rep(5e4) .. '1]')", "50001");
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
  EXPECT_LUA("local t = {} t[1] = t t[2] = t cjson.encode(t)",
             "-ERR user_script:1: Cannot serialise, excessive nesting (1001)...");
}

using LuaLibraryTest = CommandTest;

/// Lua source that returns the value of `expression` in hexadecimal.
std::string in_hex(std::string_view expression) {
  return fmt::format("return (({}):gsub('.', function(c) return ('%02x'):format(c:byte()) end))", expression);
}

TEST_F(LuaLibraryTest, TheLanguageIsLua51) {
  EXPECT_LUA("local goto = '\\-' local function f(...) return arg.n end return {goto, f(1, 2)}", "['-', 2]");
  EXPECT_LUA(
      "return {tostring(1e14), tostring(-12), tostring(0.5), tonumber('-12'), tonumber('0x10'), "
      "tonumber('11', 2)}",
      "['1e+14', '-12', '0.5', -12, 16, 3]");
}

TEST_F(LuaLibraryTest, Json) {
  EXPECT_LUA("return cjson.encode({1, 'a/b', {k = cjson.null}, {}})", R"('[1,"a\/b",{"k":null},{}]')");
  EXPECT_LUA("return cjson.decode('{\"a\": [1, \"\\\\u0041\"]}').a", "[1, 'A']");
  EXPECT_LUA("cjson.encode_sparse_array(true) return cjson.encode({[1e9] = 1})", R"('{"1000000000":1}')");
}

TEST_F(LuaLibraryTest, MessagePackUsesTheNarrowestForm) {
  EXPECT_LUA(in_hex("cmsgpack.pack(127, 128, 65536, 2^32, -32, -33, -129, -2^31 - 1)"),
             "'7fcc80ce00010000cf0000000100000000e0d0dfd1ff7fd3ffffffff7fffffff'");
  EXPECT_LUA(in_hex("cmsgpack.pack(1.5, 0.1, true, nil, 'a', {}, {1}, {[2] = 1})"),
             "'ca3fc00000cb3fb999999999999ac3c0a161909101810201'");
  EXPECT_LUA(in_hex("cmsgpack.pack(('x'):rep(32)):sub(1, 2) .. cmsgpack.pack(('x'):rep(256)):sub(1, 3)"),
             "'d920da0100'");
}

TEST_F(LuaLibraryTest, MessagePackReadsBackWhatItWrote) {
  EXPECT_LUA(R"(
    for power = 0, 64 do for _, n in ipairs{2^power - 1, 2^power, -2^power, -2^power - 1, 2^-power} do
      assert(cmsgpack.unpack(cmsgpack.pack(n)) == n, n)
    end end
    for _, size in ipairs{15, 16, 65536} do
      local list, map = {}, {}
      for i = 1, size do list[i] = i map[-i] = i end
      local a, b, c = cmsgpack.unpack(cmsgpack.pack(list, map, ('x'):rep(size)))
      assert(#a == size and b[-size] == size and #c == size, size)
    end
    return {{cmsgpack.unpack_one('\1\2')}, {cmsgpack.unpack_limit('\1\2\3', 5, 1)}})",
             "[[1, 1], [-1, 2, 3]]");
  EXPECT_LUA(R"(cmsgpack.unpack('\221\255\255\255\255'))", "-ERR user_script:1: Missing bytes in input....");
  EXPECT_LUA(R"(cmsgpack.unpack('\193'))", "-ERR user_script:1: Bad data format in input....");
}

TEST_F(LuaLibraryTest, Struct) {
  EXPECT_LUA(in_hex("struct.pack('>I2sc3bxd<!4bi', 1, 'ab', 'abcd', -1, 1.5, 1, -2)"),
             "'0001616200616263ff003ff800000000000001"
             "00feffffff'");
  EXPECT_LUA("return {struct.unpack('dLc0', struct.pack('dLc0', 7, 3, 'abc'))}", "[7, 'abc', 20]");
  EXPECT_LUA(R"(return {struct.unpack('>i3Bs', '.\255\255\254\255a\0', 2)})", "[-2, 255, 'a', 8]");
  EXPECT_LUA("return struct.size('!bdh')", "18");
  EXPECT_LUA("struct.unpack('i', 'abc')",
             "-ERR user_script:1: bad argument #2 to 'unpack' (data string too short)...");
  EXPECT_LUA(R"(struct.unpack('bc0', '\255'))",
             "-ERR user_script:1: bad argument #2 to 'unpack' (data string too short)...");
  EXPECT_LUA("struct.size('c99999999999')", "-ERR user_script:1: integral size overflow...");
}

TEST_F(LuaLibraryTest, Bit) {
  EXPECT_LUA("return {bit.bxor(5, 3), bit.lshift(1, 31), bit.tohex(255, -4), bit.tohex(65535, -2^31)}",
             "[6, -2147483648, '00FF', '0000FFFF']");
}

}  // namespace
}  // namespace dunlin
