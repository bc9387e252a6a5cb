#include <bit>
#include <cmath>

#include "dunlin/base/random.h"
#include "dunlin/json/parse.h"
#include "dunlin/json/print.h"
#include "json/json_test.h"

namespace dunlin {
namespace {

using JsonTextTest = JsonTest;

TEST_F(JsonTextTest, IntegersKeep64Bits) {
  const std::string edges =
      "[0,95,96,-1,127,128,-32768,32768,2147483648,9007199254740993,-9223372036854775808,"
      "18446744073709551615]";
  EXPECT_EQ(reprinted(edges), edges);
}

TEST_F(JsonTextTest, LargerIntegersAndMinusZeroAreDoubles) {
  EXPECT_EQ(
      reprinted(R"([18446744073709551616,"\"-0,",-9223372036854775809,-0 ,1e-0,0,"99999999999999999999"])"),
      R"([1.8446744073709552e19,"\"-0,",-9.223372036854776e18,-0.0,1.0,0,"99999999999999999999"])");
  EXPECT_EQ(reprinted("-0"), "-0.0");
}

TEST_F(JsonTextTest, DoublesArePrintedAsInRedis) {
  EXPECT_EQ(reprinted("[1e2,-2.50,1e15,1e16,1.5e20,0.00001,0.000001,1.25e-10,5e-324,1e-400]"),
            "[100.0,-2.5,1000000000000000.0,1e16,1.5e20,0.00001,1e-6,1.25e-10,5e-324,0.0]");
}

TEST(JsonNumberTest, EveryDoubleSurvivesStoringAndPrinting) {
  Random random(1);
  for (int round = 0; round < 5000; ++round) {
    const double decimal = static_cast<int32_t>(random.next()) / std::pow(2, random.below(32));
    for (const double value :
         {std::bit_cast<double>(random.next()), std::trunc(decimal) / std::pow(10, random.below(17))}) {
      if (!std::isfinite(value)) continue;
      json::Buffer flat;
      const auto read = json::parse_text(json::to_text(json::EncodedNumber(value).value()), flat);
      ASSERT_TRUE(read && read->kind() == json::Kind::kReal) << value;
      ASSERT_EQ(std::bit_cast<uint64_t>(read->real()), std::bit_cast<uint64_t>(value)) << value;
    }
  }
}

TEST_F(JsonTextTest, OnlyWhatMustBeEscapedIs) {
  for (const size_t size : {0, 120, 3000}) {
    const std::string start = '"' + std::string(size, 'x');
    EXPECT_EQ(reprinted(start + R"(\u00e5\/\u0000\u001f\b\f\n\r\t\"\\\ud83d\udc26")"),
              start + R"(å/\u0000\u001f\b\f\n\r\t\"\\🐦")");
  }
}

TEST_F(JsonTextTest, ARepeatedNameKeepsItsFirstPlaceAndLastValue) {
  EXPECT_EQ(reprinted(R"({"a":1,"b":{"":1,"":2},"\u0061":[3]})"), R"({"a":[3],"b":{"":2}})");
  const std::string members = numbered(R"("m{0}":{0})", 500);
  EXPECT_EQ(reprinted('{' + numbered(R"("m{}":null)", 500) + ',' + members + '}'), '{' + members + '}');
}

TEST_F(JsonTextTest, BadTextChangesNothing) {
  store("1");
  for (const std::string& bad : Words{"",
                                      " ",
                                      "nul",
                                      "[1,]",
                                      "{a:1}",
                                      "01",
                                      "1.",
                                      "+1",
                                      "NaN",
                                      "1e999",
                                      "1 2",
                                      "[1]]",
                                      "\"\n\"",
                                      "\"\xff\"",
                                      R"("\ud800")",
                                      R"("\udc00")",
                                      R"("\x")",
                                      "[099999999999999999999999]",
                                      repeated("9", 400),
                                      std::string("1\0", 2),
                                      "\xef\xbb\xbf{}"}) {
    EXPECT_TRUE(ask({"JSON.SET", "k", "$", bad}).starts_with("-ERR invalid JSON")) << quote(bad);
  }
  EXPECT_EQ(get(), "1");
}

TEST_F(JsonTextTest, NoWriteNestsDeeperThan128) {
  for (const size_t depth : {129, 100'000})
    EXPECT_TRUE(ask({"JSON.SET", "k", "$", nested_arrays(depth)}).starts_with("-ERR recursion limit"));
  const std::string deepest = nested_arrays(126, "[],{}");
  store('[' + deepest + ']');
  const std::string holder = '$' + repeated("[0]", 126);
  for (const Words& request : std::vector<Words>{{"JSON.SET", "k", holder + "[0]", "[[]]"},
                                                 {"JSON.SET", "k", holder + "[1].a", "[]"},
                                                 {"JSON.MSET", "k", holder + "[1].a", "[]"},
                                                 {"JSON.MERGE", "k", holder + "[1]", R"({"a":{}})"},
                                                 {"JSON.ARRAPPEND", "k", "$..*", "1", "[]"}}) {
    EXPECT_TRUE(ask(request).starts_with("-ERR recursion limit")) << request[0];
  }
  EXPECT_EQ(get("[0]"), deepest);
  const std::string long_text = '"' + std::string(3000, 'x') + '"';
  EXPECT_EQ(ask({"JSON.ARRAPPEND", "k", holder + "[0]", long_text}), "[1]");
  EXPECT_EQ(get(), nested_arrays(127, '[' + long_text + "],{}"));
}

TEST_F(JsonTextTest, WhiteSpaceIsAsAsked) {
  store(R"({"a":[1,{}],"b":[]})");
  EXPECT_EQ(query("JSON.GET k INDENT - NEWLINE / NOESCAPE space _").text,
            R"({/-"a":_[/--1,/--{}/-],/-"b":_[]/})");
  EXPECT_REPLY("JSON.GET k $ INDENT", "-ERR wrong number of arguments...");
}

TEST_F(JsonTextTest, FphaRoundsArraysOfNumbers) {
  EXPECT_REPLY("JSON.SET k $ [[0.1,2049],[0.123456789,true],3] FPHA fp16", "+OK");
  EXPECT_EQ(get(), "[[0.1,2048.0],[0.123456789,true],3]");
  EXPECT_REPLY("JSON.SET k $ [0.123456789012] XX FPHA FP32", "+OK");
  EXPECT_REPLY("JSON.SET k $ [65520] FPHA FP16", "-ERR value out of range for FP16");
  EXPECT_REPLY("JSON.SET k $ [1] FPHA FP8", "-ERR invalid FPHA type");
  EXPECT_EQ(get(), "[0.12345679]");
}

/// The text of the value, or "refused".
std::string from_cbor(std::string_view hex) {
  std::string bytes;
  for (size_t at = 0; at < hex.size(); at += 2)
    bytes += static_cast<char>(std::stoi(std::string(hex.substr(at, 2)), nullptr, 16));
  json::Buffer flat;
  const auto value = json::parse_cbor(bytes, flat);
  return value ? json::to_text(*value) : "refused";
}

TEST(JsonCborTest, ReadsEveryKind) {
  EXPECT_EQ(from_cbor("a26162f6616183f4f5620a22"), R"({"b":null,"a":[false,true,"\n\""]})");
  EXPECT_EQ(from_cbor("84171901001bffffffffffffffff3b7fffffffffffffff"),
            "[23,256,18446744073709551615,-9223372036854775808]");
  EXPECT_EQ(from_cbor("84f93c00f90001fa47c35040fb3fb999999999999a"),
            "[1.0,5.960464477539063e-8,100000.5,0.1]");
  EXPECT_EQ(from_cbor("bf7f61616162ff9f01ffff"), R"({"ab":[1]})");
}

TEST(JsonCborTest, ReadsTypedArrays) {
  EXPECT_EQ(from_cbor("d8404201c8"), "[1,200]");
  EXPECT_EQ(from_cbor("d84d44d4fe0200"), "[-300,2]");
  EXPECT_EQ(from_cbor("d84748ffffffffffffffff"), "[18446744073709551615]");
  EXPECT_EQ(from_cbor("d85444003800bc"), "[0.5,-1.0]");
  EXPECT_EQ(from_cbor("da0001000042c03f"), "[1.5]");
}

TEST(JsonCborTest, RefusesWhatIsDamagedOrNoJson) {
  for (const std::string& hex :
       Words{"", "0101", "8201", "9bffffffffffffffff", "7bffffffffffffffff", "61ff", "a10101", "4100", "f7",
             "ff", "1f", "9f", "f97c00", "f97e00", "d84543010203", "c14100", "d84001",
             repeated("81", 128) + "80", repeated("81", 128) + "d84040"}) {
    EXPECT_EQ(from_cbor(hex), "refused") << hex;
  }
}

}  // namespace
}  // namespace dunlin
