#include "dunlin/base/text.h"

#include <gtest/gtest.h>

#include <cmath>

#include "dunlin/base/glob.h"
#include "dunlin/base/number_text.h"
#include "dunlin/base/random.h"

namespace dunlin {
namespace {

TEST(NumberTextTest, IntegersHaveOneSpelling) {
  for (const int64_t value : {int64_t{0}, int64_t{-1}, INT64_MAX, INT64_MIN})
    EXPECT_EQ(parse_integer(NumberText(value)), value);
  for (const char* text : {"", "-", "-0", "+1", "01", " 1", "1 ", "1.0", "9223372036854775808",
                           "-9223372036854775809", "18446744073709551617"}) {
    EXPECT_EQ(parse_integer(text), std::nullopt) << text;
  }
}

TEST(NumberTextTest, DoublesPrintAsRedisPrintsThem) {
  const std::pair<double, std::string_view> cases[] = {{3, "3"},
                                                       {-0.0, "-0"},
                                                       {0.1, "0.1"},
                                                       {1e18, "1000000000000000000"},
                                                       {1e21, "1e+21"},
                                                       {1.5e-7, "1.5e-7"},
                                                       {0.000001, "0.000001"},
                                                       {1234.5678901, "1234.5678901"},
                                                       {12345.6789012, "1.23456789012e+4"},
                                                       {12345678901234567890.0, "12345678901234567000"},
                                                       {-INFINITY, "-inf"}};
  for (const auto& [value, text] : cases) EXPECT_EQ(NumberText(value).view(), text);
}

TEST(NumberTextTest, EveryDoubleReadsBack) {
  Random random(1);
  for (int step = 0; step < 20'000; ++step) {
    const auto value = std::bit_cast<double>(random.next());
    if (std::isnan(value)) continue;
    ASSERT_EQ(parse_double(NumberText(value)), value);
  }
}

TEST(NumberTextTest, DoublesAreWholeAndInRange) {
  EXPECT_EQ(parse_double("+inf"), INFINITY);
  EXPECT_EQ(parse_double("0x10"), 16);
  for (const char* text : {"", " 1", "1 ", "nan", "1e400", "1e-400", "1,5"})
    EXPECT_EQ(parse_double(text), std::nullopt) << text;
}

TEST(GlobTest, MatchesEachKindOfToken) {
  const std::tuple<std::string_view, std::string_view, bool> cases[] = {
      {"", "", true},          {"*", "", true},         {"h?llo", "hello", true}, {"h?llo", "hllo", false},
      {"*a*b", "xaxab", true}, {"*a*b", "xaxa", false}, {"[c-a]x", "bx", true},   {"[^b]", "b", false},
      {"[\\]]", "]", true},    {"\\*", "*", true},      {"\\*", "a", false},      {"[ab", "b", true},
      {"a\\", "a\\", true},    {"A", "a", false}};
  for (const auto& [pattern, text, matches] : cases) EXPECT_EQ(glob_match(pattern, text), matches) << pattern;
  EXPECT_TRUE(glob_match("A[B-D]", "ac", LetterCase::kIgnored));
}

TEST(GlobTest, ManyStarsDoNotExplode) {
  std::string pattern;
  for (int i = 0; i < 1000; ++i) pattern += "a**";
  const std::string text(20'000, 'a');
  EXPECT_FALSE(glob_match(pattern + "b", text));
  EXPECT_TRUE(glob_match(pattern + "a*", text));
  EXPECT_FALSE(glob_match(pattern + "a*a", text));
}

TEST(WordsTest, QuotesAndEscapes) {
  EXPECT_EQ(split_words(R"( a "b \x41\n" 'c\'\n' "" )"),
            (std::vector<std::string>{"a", "b A\n", "c'\\n", ""}));
  for (const char* line : {"\"a", "'a", "\"a\"b", "\"a\\"})
    EXPECT_EQ(split_words(line), std::nullopt) << line;
}

TEST(WordsTest, QuotedBytesReadBack) {
  std::string bytes;
  for (int byte = 0; byte < 256; ++byte) bytes += static_cast<char>(byte);
  EXPECT_EQ(split_words(quote(bytes)), std::vector{bytes});
}

}  // namespace
}  // namespace dunlin
