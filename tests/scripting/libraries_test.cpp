#include "scripting/script_test.h"

namespace dunlin {
namespace {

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

TEST_F(LuaLibraryTest, ReplacedBasicFunctionsAreLuas) {
  EXPECT_LUA(
      "return {tonumber(7), tonumber('1.5e1'), tonumber(' 3 '), tonumber('1x') == nil, tostring('a', 1)}",
      "[7, 15, 3, 1, 'a']");
  EXPECT_LUA(
      "local t = {1, 2, 3} return {{unpack(t)}, {unpack(t, 2)}, {unpack(t, nil, 2)}, {unpack(t, 3, 1)}}",
      "[[1, 2, 3], [2, 3], [1, 2], []]");
  EXPECT_LUA(
      "return {{pcall(unpack, {1, 2})}, {pcall(error, 'x')}, {pcall(error, {5})}, {pcall(error, {err = "
      "'e'})}}",
      "[[1, 1, 2], [nil, 'x'], [nil, [5]], [nil, 'e']]");
}

TEST_F(LuaLibraryTest, ACollectionKeepsTheRegistersOfALargeFunction) {
  std::string source = "local n = string.len(string.rep('x', 3e6)) return redis.call('hset', 'h'";
  for (int field = 0; field < 100; ++field) source += fmt::format(", 'f{}', n", field);
  EXPECT_LUA(source + ")", "100");
  EXPECT_REPLY("HGET h f99", "'3000000'");
}

// Keys with one hash come out of pairs() in an order that depends only on when they went in.
TEST_F(LuaLibraryTest, EveryByteOfALongStringCountsInItsHash) {
  EXPECT_LUA(R"(
    local function order(size, place, first_byte)
      local keys, seen = {}, {}
      for i = 1, 32 do
        keys[('x'):rep(place - 1) .. string.char(first_byte + i * 5) .. ('x'):rep(size - place)] = i
      end
      for _, i in pairs(keys) do seen[#seen + 1] = i end
      return table.concat(seen, ' ')
    end
    for _, size in ipairs{32, 128, 129, 300} do for place = 1, size do
      if order(size, place, 0) == order(size, place, 1) then return {size, place} end
    end end
    return 'all')",
             "'all'");
}

TEST_F(LuaLibraryTest, EqualLongStringsAreOneWhileTheCollectorRuns) {
  EXPECT_LUA(R"(
    local padding, kept = ('x'):rep(200), {}
    for i = 1, 20000 do
      kept[i % 7] = padding .. i % 500
      local age = math.min(i - 1, 6)
      assert(kept[(i - age) % 7] == padding .. (i - age) % 500)
    end
    return 1)",
             "1");
}

TEST_F(LuaLibraryTest, LongKeysHaveTheOrderThatTheyHaveInRedis) {
  EXPECT_LUA(
      "local t, order = {}, {} for i = 1, 8 do t[redis.sha1hex(i)] = i end "
      "for _, i in pairs(t) do order[#order + 1] = i end return order",
      "[6, 1, 4, 7, 5, 2, 8, 3]");
}

TEST_F(LuaLibraryTest, JsonEscapesNumbersAndKeys) {
  EXPECT_LUA(R"(return cjson.encode('\0\31\127\b\t\n\f\r"\\') == [["\u0000\u001f\u007f\b\t\n\f\r\"\\"]])",
             "1");
  EXPECT_LUA("return cjson.encode({1e14 - 1, 1e14, 0.1, -1e-7, true})",
             "'[99999999999999,1e+14,0.1,-1e-07,true]'");
  EXPECT_LUA("return cjson.encode({{1, nil, 3}, {[2^31] = 1}, {[1.5] = 1}})",
             R"('[[1,null,3],{"2147483648":1},{"1.5":1}]')");
  EXPECT_LUA("cjson.encode({[11] = 1})",
             "-ERR user_script:1: Cannot serialise table: excessively sparse array...");
  EXPECT_LUA("cjson.encode({[true] = 1})",
             "-ERR user_script:1: Cannot serialise boolean: table key must be...");
  EXPECT_LUA("cjson.encode(type)", "-ERR user_script:1: Cannot serialise function: type not supported...");
  EXPECT_LUA("cjson.encode(1/0)", "-ERR user_script:1: Cannot serialise number: must not be NaN or Inf...");
}

TEST_F(LuaLibraryTest, EachJsonInstanceHasItsOwnSettings) {
  EXPECT_LUA(
      "local json = cjson.new() json.encode_number_precision(3) "
      "return {json.encode_invalid_numbers('null'), json.encode({1234, 1/0}), cjson.encode(1234), "
      "{json.encode_sparse_array('on', nil, 5)}}",
      "['null', '[1.23e+03,null]', '1234', [1, 2, 5]]");
  EXPECT_LUA("cjson.encode_number_precision(15)",
             "-ERR user_script:1: bad argument #1 to 'encode_number_precision' (expected integer between 1 "
             "and 14)...");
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
